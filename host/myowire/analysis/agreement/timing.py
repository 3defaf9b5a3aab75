"""The map from the prototype's time to the reference's, and its fit to measured lags."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myowire.model.recording import Samples

_SIGMA_PER_MAD = 1.4826
_STEP_SIGMAS = 6
_SIDE = 6  # lags on each side of a step that is too small to show between two of them


@dataclass(frozen=True)
class Drop:
    """At `time` in the prototype, `samples` are missing and not marked; below 0 they are extra."""

    time: float
    samples: int


@dataclass(frozen=True, eq=False)
class Timing:
    """The reference's time is delay + pace x (the prototype's time + what was dropped before)."""

    method: str  # "waveform" or "envelope"
    delay: float
    pace: float
    drops: list[Drop]
    rate: float  # the prototype's
    delay_error: float  # standard errors
    pace_error: float
    times: Samples  # where a lag was measured, and that lag
    lags: Samples
    doubt: str = ""  # a warning, if the timing rests on little

    def unsure(self, times: Samples) -> NDArray[np.bool_]:
        """Return which of these times lie between the two measured lags around a drop."""
        after_drops = np.searchsorted(self.times, [drop.time for drop in self.drops])
        return np.isin(np.searchsorted(self.times, times), after_drops)

    def reference_time(self, times: ArrayLike) -> Samples:
        """Return the reference's time at these times of the prototype."""
        own = np.asarray(times, dtype=float)
        dropped = np.cumsum([0, *(drop.samples for drop in self.drops)]) / self.rate
        before = np.searchsorted([drop.time for drop in self.drops], own, "right")
        return np.asarray(self.delay + self.pace * (own + dropped[before]))


@dataclass(frozen=True, eq=False)
class Stairs:
    """Lags as lines of one `slope`. Each kept lag has a `stretch`, and each stretch a `level`."""

    times: Samples
    lags: Samples
    stretch: NDArray[np.intp]
    levels: Samples
    slope: float
    slope_error: float

    @property
    def residuals(self) -> Samples:
        """What the lines leave unexplained."""
        return np.asarray(self.lags - self.levels[self.stretch] - self.slope * self.times)


def scatter(values: Samples) -> float:
    """Return a standard deviation about 0 that outliers don't raise."""
    return _SIGMA_PER_MAD * float(np.median(np.abs(values)))


def _fit(times: Samples, lags: Samples, stretch: NDArray[np.intp]) -> Stairs:
    stretch = np.unique(stretch, return_inverse=True)[1]
    sizes = np.bincount(stretch)
    mean_time = np.bincount(stretch, times) / sizes
    mean_lag = np.bincount(stretch, lags) / sizes
    spread = times - mean_time[stretch]
    leverage = float(spread @ spread) or np.inf
    slope = float(spread @ (lags - mean_lag[stretch])) / leverage
    left = lags - mean_lag[stretch] - slope * spread
    variance = left @ left / max(len(times) - len(sizes) - 1, 1)
    error = float(np.sqrt(variance / leverage))
    return Stairs(times, lags, stretch, mean_lag - slope * mean_time, slope, error)


def fit_lines(times: Samples, lags: Samples, stretch: NDArray[np.intp]) -> Stairs:
    """Return the least-squares lines, fitted again without the outliers."""
    stairs = _fit(times, lags, stretch)
    for _ in range(2):
        left = stairs.residuals
        kept = np.abs(left) <= 4 * scatter(left) + 1e-6
        stairs = _fit(stairs.times[kept], stairs.lags[kept], stairs.stretch[kept])
    return stairs


def fit_stairs(times: Samples, lags: Samples, least_step: float) -> Stairs:
    """Return lines of one slope through the lags, with a step wherever they jump and stay."""
    spans = np.diff(times)
    sudden = np.diff(lags) - np.median(np.diff(lags) / spans) * spans
    jumps = np.abs(sudden) > max(least_step / 2, _STEP_SIGMAS * scatter(sudden))
    stretch = np.append(0, np.cumsum(jumps))
    # A lag that stands alone is an outlier, or straddles a step.
    kept = np.bincount(stretch)[stretch] > 1
    if kept.sum() < 3:
        return fit_lines(times, lags, np.zeros(len(times), dtype=np.intp))
    stairs = fit_lines(times[kept], lags[kept], stretch[kept])
    for _ in range(len(times) // _SIDE):
        if (place := _small_step(stairs, least_step)) is None:
            break
        later = np.arange(len(stairs.times)) >= place
        stairs = _fit(stairs.times, stairs.lags, stairs.stretch + later)
    while True:
        real = np.abs(np.diff(stairs.levels)) >= least_step
        if real.all():
            return stairs
        joined = np.append(0, np.cumsum(real))[stairs.stretch]
        stairs = fit_lines(stairs.times, stairs.lags, joined)


def _small_step(stairs: Stairs, least_step: float) -> int | None:
    """The first lag after the clearest step that only an average shows."""
    left = stairs.residuals
    if len(left) < 2 * _SIDE:
        return None
    means = np.convolve(left, np.ones(_SIDE) / _SIDE, "valid")
    one_stretch = stairs.stretch[: 1 - 2 * _SIDE] == stairs.stretch[2 * _SIDE - 1 :]
    steps = np.abs(means[_SIDE:] - means[:-_SIDE]) * one_stretch
    noise = scatter(np.diff(left)) / np.sqrt(_SIDE)
    if steps.max() < max(least_step, _STEP_SIGMAS * noise):
        return None
    return int(steps.argmax()) + _SIDE
