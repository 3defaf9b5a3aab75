"""Tells the delay of a device's own filters from the delay between the recordings.

A low-pass at 200 Hz holds the waveform back by a millisecond or two, though no clock is wrong. Its
gain shows it, and a causal filter's phase follows from its gain. So Butterworth filters are fitted
to the gain alone, and believed if they also explain the phase.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy import optimize, signal

from myowire.analysis.agreement.held import Mask
from myowire.analysis.agreement.response import Complexes, Response
from myowire.model.recording import Samples

_ORDERS = 0, 1, 2, 3, 4, 6, 8, -1, -2, -3, -4  # below 0, it is the reference that has the filter
_HIGH_EDGES = np.geomspace(1, 120, 80)  # Hz
_LOW_EDGES = np.geomspace(50, 3000, 100)
_BAND_ORDERS = 1, 2, 3, 4
_BAND_EDGES = np.geomspace(5, 70, 20), np.geomspace(90, 1500, 30)
_TRIED = 16  # of the best fits to the gain
_REFINING = np.array([0.5, 0.5, 2])  # how far the edges' logarithms and the delay in ms may move
_PER_ORDER = 1.06  # chance alone improves a fit by less
_LAGS = np.arange(-0.012, 0.012, 2e-5)  # seconds
_CONVINCING = 0.4  # of the misfit that a plain delay leaves
_NO_MISFIT = 1e-4  # radians squared
_LOWEST_HZ = 6
_DIP = 0.7
_NOTCH_HZ = 7
_LEAST_COHERENCE = 0.3


@dataclass(frozen=True)
class Lag:
    """How late the prototype's waveform is, in seconds, its sign, and the phase left over."""

    seconds: float
    polarity: int
    misfit: float


@dataclass(frozen=True, eq=False)
class Filters:
    """The `response` of the filters that only one device has, and a lag that they leave over."""

    response: Complexes | float = 1.0
    late: float = 0.0  # seconds


@dataclass(frozen=True, eq=False)
class _Design:
    """The orders of a high-pass and a low-pass, with `hz` warped if they are digital."""

    hz: Samples
    high: int
    low: int
    as_one: bool = False

    def response(self, lower: float | Samples, upper: float | Samples) -> Complexes:
        if self.as_one:
            detuning = (self.hz**2 - lower * upper) / (self.hz * (upper - lower))
            return _butterworth(self.low, detuning)
        high_pass = _butterworth(self.high, -lower / self.hz)
        return np.asarray(np.multiply(high_pass, _butterworth(self.low, self.hz / upper)))


@dataclass(frozen=True)
class _Fit:
    design: _Design
    edges: tuple[float, float]
    cost: float


class Phases:
    """Fits delays to one response."""

    def __init__(self, response: Response) -> None:
        self._response = response
        # Also below the band, where a high-pass shows best.
        below = (response.hz >= _LOWEST_HZ) & (response.hz < response.hz[response.clear][0])
        weights = response.trust * (response.clear | below)
        weights *= response.coherence > _LEAST_COHERENCE
        weights *= ~_near_a_notch(response)
        self._weights = weights / (weights.sum() or 1)
        self._turns = np.exp(2j * np.pi * np.outer(_LAGS, response.hz))

    def lag(self, filters: Complexes | float = 1.0) -> Lag:
        """Return the plain delay and the sign that best explain the phase which `filters` leave."""
        left = self._weights * np.exp(1j * np.angle(self._response.transfer / filters))
        fits = (self._turns @ left).real
        best = int(np.abs(fits).argmax())
        return Lag(float(_LAGS[best]), 1 if fits[best] > 0 else -1, 2 * (1 - abs(fits[best])))

    def filters(self, rates: tuple[float, float]) -> Filters:
        """Return the causal filters that only one device has, if any show.

        They may be analogue, or digital at either device's rate.
        """
        plain = self.lag()
        if plain.misfit < _NO_MISFIT or not self._weights.any():
            return Filters(1.0, plain.seconds)
        hz = self._response.hz
        scales = [hz, *(rate / np.pi * np.tan(np.pi * hz / rate) for rate in sorted(set(rates)))]
        fits = [fit for each in scales for fit in (*self._in_a_row(each), *self._band_passes(each))]
        refined = [self._refined(fit) for fit in sorted(fits, key=_merit)[:_TRIED]]
        best = min(refined, key=_merit)
        filters = best.design.response(*best.edges)
        lag = self.lag(filters)
        if lag.misfit < _CONVINCING * plain.misfit:
            return Filters(filters, lag.seconds)
        return Filters(1.0, plain.seconds)

    def _in_a_row(self, hz: Samples) -> Iterator[_Fit]:
        """For each two orders, the edges of a high-pass and a low-pass that fit the gain best."""
        measured = self._log_gains(self._response.transfer[None])
        highs = [_Design(hz, order, 0).response(_HIGH_EDGES[:, None], 1) for order in _ORDERS]
        lows = [_Design(hz, 0, order).response(1, _LOW_EDGES[:, None]) for order in _ORDERS]
        lefts = zip(_ORDERS, [measured - self._log_gains(each) for each in highs], strict=True)
        gains = zip(_ORDERS, map(self._log_gains, lows), strict=True)
        for (high, left), (low, gain) in product(lefts, gains):
            costs = (left**2).sum(axis=1)[:, None] - 2 * left @ gain.T + (gain**2).sum(axis=1)
            row, column = np.unravel_index(costs.argmin(), costs.shape)
            edges = float(_HIGH_EDGES[row]), float(_LOW_EDGES[column])
            yield _Fit(_Design(hz, high, low), edges, float(costs[row, column]))

    def _band_passes(self, hz: Samples) -> Iterator[_Fit]:
        """The same for one filter with both edges, whose shape differs if they are close."""
        measured = self._log_gains(self._response.transfer[None])
        low, high = (each.reshape(-1, 1) for each in np.meshgrid(*_BAND_EDGES))
        for order in _BAND_ORDERS:
            design = _Design(hz, order, order, as_one=True)
            costs = ((measured - self._log_gains(design.response(low, high))) ** 2).sum(axis=1)
            best = int(costs.argmin())
            yield _Fit(design, (low.item(best), high.item(best)), float(costs[best]))

    def _refined(self, fit: _Fit) -> _Fit:
        """The edges that best explain the gain and the phase together."""
        lag = self.lag(fit.design.response(*fit.edges))

        def misfits(values: Samples) -> Samples:
            delay = np.exp(-2j * np.pi * self._response.hz * values[2] / 1000)
            model = lag.polarity * delay * fit.design.response(*np.exp(values[:2]))
            left = self._response.transfer / model
            return np.append(self._log_gains(left[None]), np.angle(left) * np.sqrt(self._weights))

        start = np.array([*np.log(fit.edges), 1000 * lag.seconds])
        bounds = start - _REFINING, start + _REFINING
        found = optimize.least_squares(misfits, start, bounds=bounds, max_nfev=8)
        return _Fit(fit.design, (np.exp(found.x[0]), np.exp(found.x[1])), 2 * float(found.cost))

    def _log_gains(self, responses: Complexes) -> Samples:
        """Less their mean and weighted, so that a sum of squares is a misfit of shape."""
        logs = np.log(np.abs(responses) + 1e-300)
        return np.asarray((logs - (logs @ self._weights)[:, None]) * np.sqrt(self._weights))


def _near_a_notch(response: Response) -> Mask:
    """Where either device notches the mains, which is no edge of its band."""
    sizes = np.abs(response.transfer) + 1e-300
    near = np.zeros(len(sizes), dtype=bool)
    for mains in 50, 60:
        away = np.abs(response.hz - mains)
        ratio = sizes[away.argmin()] / np.median(sizes[away < 2 * _NOTCH_HZ])
        if not _DIP < ratio < 1 / _DIP:
            near |= away < _NOTCH_HZ
    return near


def _merit(fit: _Fit) -> float:
    """A steeper filter must fit clearly better, since at the band's end it is mostly a delay."""
    return fit.cost * _PER_ORDER ** (abs(fit.design.high) + abs(fit.design.low))


def _butterworth(order: int, frequencies: Samples) -> Complexes:
    """The response of a low-pass with its edge at 1, or for an order below 0 its inverse."""
    divisor = np.polyval(_polynomial(abs(order)), 1j * frequencies)
    return np.asarray(1 / divisor if order > 0 else divisor)


@cache
def _polynomial(order: int) -> Samples:
    return np.atleast_1d(np.poly(signal.buttap(order)[1]))
