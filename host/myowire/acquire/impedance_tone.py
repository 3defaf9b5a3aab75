"""Finds the size of a steady tone on each channel, among muscle, mains, drift and lost samples."""

import numpy as np
from numpy.typing import NDArray

from myowire.model.recording import Samples
from myowire.sources.model import BoardInfo
from myowire.wire import cyton

SPAN_S = 1.0  # each is fitted alone, so the tone may change phase between two
_MOST_LOST = 0.2  # of a span that is used
_LONGEST_GAP_S = 0.1  # after a longer one the board may have restarted, with another phase
# Where noise is judged, in Hz from the tone: outside the window's main lobe, and short of mains.
_NEIGHBOURS = np.array([*range(-10, -1), *range(2, 11)])
_NEAR_RAIL = 0.98
# Two standard errors, and a fifth more since the noise, which also sets the weights, is estimated.
_MARGIN = 2.4
_TINY = 1e-12


class Tone:
    """Give it the samples in order with `add`. `spans` counts the spans that could be used."""

    def __init__(self, info: BoardInfo, hertz: float) -> None:
        self._info = info
        self._hertz = hertz
        self._length = round(SPAN_S * info.rate)
        self._waiting: list[Samples] = []
        self._powers: list[Samples] = []  # of the tone, for each span and channel
        self._noises: list[Samples] = []  # the variance of its peak
        self._railed: list[NDArray[np.bool_]] = []

    @property
    def spans(self) -> int:
        """How many have been fitted."""
        return len(self._powers)

    @property
    def clipped(self) -> NDArray[np.bool_]:
        """The channels that were at a rail in every span."""
        return np.asarray(np.all(self._railed, axis=0))

    def add(self, data: Samples) -> None:
        """Take the next (channels, samples), with NaN for those that were lost."""
        self._waiting.append(data)
        while sum(part.shape[1] for part in self._waiting) >= self._length:
            joined = np.hstack(self._waiting)
            self._waiting = [joined[:, self._length :]]
            self._fit(joined[:, : self._length])

    def peaks(self) -> tuple[Samples, Samples]:
        """Return each channel's peak, and the margin that holds it 19 times in 20.

        A quiet span counts for more, so a twitch or a damaged packet does little harm.
        """
        noises = np.array(self._noises) + _TINY
        weights = np.where(np.array(self._railed) & ~self.clipped, 0, 1 / noises)
        # Noise adds its own power to the tone's, from each of the two phases.
        power = np.average(np.array(self._powers) - 2 * noises, axis=0, weights=weights)
        return np.sqrt(np.maximum(power, 0)), _MARGIN / np.sqrt(weights.sum(axis=0))

    def _fit(self, span: Samples) -> None:
        rate = self._info.rate
        kept = np.flatnonzero(~np.isnan(span).any(axis=0))
        if len(kept) < (1 - _MOST_LOST) * self._length:
            return
        if np.diff(kept).max(initial=0) > _LONGEST_GAP_S * rate:
            return
        values = span[:, kept]
        times = kept / rate
        window = np.sin(np.pi * (kept + 0.5) / self._length) ** 2
        angles = 2 * np.pi * self._hertz * times
        basis = np.array([np.cos(angles), -np.sin(angles), np.ones(len(kept)), times])
        fitted = np.linalg.lstsq((basis * window) @ basis.T, (basis * window) @ values.T)[0]
        rest = values - fitted.T @ basis
        probes = np.exp(-2j * np.pi * np.outer(times, self._hertz + _NEIGHBOURS))
        beside = 2 * (rest * window) @ probes / window.sum()
        phasors = fitted[0] + 1j * fitted[1]
        if rate == 4 * self._hertz:
            phasors = _unfolded(phasors)
        self._powers.append(np.abs(phasors) ** 2)
        self._noises.append(np.mean(np.abs(beside) ** 2, axis=1) / 2)
        self._railed.append(self._at_a_rail(values))

    def _at_a_rail(self, values: Samples) -> NDArray[np.bool_]:
        if self._info.scales is None:
            return np.zeros(len(values), dtype=bool)
        low, high = np.array([(scale.low, scale.high) for scale in self._info.scales]).T
        reach = np.abs(values - ((low + high) / 2)[:, None])
        # One sample there is a damaged packet; clipping lasts a good part of each period.
        return np.asarray(np.quantile(reach, 0.9, axis=1) > _NEAR_RAIL * (high - low) / 2)


def _unfolded(seen: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Only a Cyton with a Daisy takes four samples a period, where harmonics fold onto the tone.

    They change it by up to 8 %, by an amount that follows from its phase.
    """
    first, third, fifth = (cyton.harmonic(number, daisy=True) for number in (1, 3, 5))
    tone = seen
    for _ in range(6):  # each round leaves a third of the error
        turn = np.exp(4j * np.angle(tone))
        tone = seen / (1 - third / first / turn + fifth / first * turn)
    return tone
