"""A straight line through the logarithm of a measure, pooled in blocks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myowire.model.recording import Samples

LEAST_BLOCKS = 4
# Beyond this, residuals that follow each other show a curved course rather than noise.
_MOST_CORRELATION = 0.4


def per_cent(change: float) -> float:
    """Return a change of the logarithm in per cent."""
    return float(100 * np.expm1(change))


@dataclass(frozen=True)
class Trend:
    """The line's `start`, and its `change` to the end with that change's standard `error`.

    All three are logarithms, and NaN if there were too few blocks.
    """

    start: float = np.nan
    change: float = np.nan
    error: float = np.nan
    freedom: float = np.nan
    blocks: tuple[Samples, Samples, Samples] | None = None  # places, values and weights

    @property
    def abrupt(self) -> bool:
        """Whether one step between two level parts fits far better than the line."""
        return self.blocks is not None and _is_a_step(*self.blocks)

    def margin(self, chance: float) -> float:
        """Return how far the true change may lie to one side, but for this chance."""
        from scipy.special import stdtrit

        return float(stdtrit(self.freedom, 1 - chance) * self.error)

    def falls(self, chance: float, least: float = 0) -> bool:
        """Return whether it falls by `least` or more, and by more than that chance explains."""
        return self.change <= -least and self.change + self.margin(chance) < 0


def fit(places: Samples, values: Samples, weights: Samples) -> Trend:
    """Fit a line to values at places from 0 to 1, each weighted by the windows behind it.

    Residuals that follow each other count as fewer, as in `series.trend`.
    """
    there = np.isfinite(values) & (weights > 0)
    count = int(there.sum())
    if count < LEAST_BLOCKS:
        return Trend()
    x = places[there]
    y = values[there]
    w = weights[there] / weights[there].mean()
    slope, start, residuals = _line(x, y, w)
    squares = float(residuals @ residuals)
    r = residuals[1:] @ residuals[:-1] / squares if squares else 0.0
    r = np.clip(r + 2 / count, 0, _MOST_CORRELATION)  # fitting the line takes about 2 / n from it
    freedom = (count - 2) * (1 - r) / (1 + r)
    variance = squares / freedom
    error = np.sqrt(variance / (w @ (x - np.average(x, weights=w)) ** 2))
    return Trend(start, slope, float(error), float(freedom), (x, y, w))


def _line(x: Samples, y: Samples, w: Samples) -> tuple[float, float, Samples]:
    """The slope, the value at 0, and the weighted residuals."""
    middle = w @ x / w.sum()
    slope = (w * (x - middle)) @ y / (w @ (x - middle) ** 2)
    start = w @ y / w.sum() - slope * middle
    return float(slope), float(start), np.sqrt(w) * (y - start - slope * x)


def _is_a_step(x: Samples, y: Samples, w: Samples) -> bool:
    """Whether some step halves the line's squared residuals, and takes most of its slope away."""
    if len(x) < 2 * LEAST_BLOCKS:
        return False
    slope, _, residuals = _line(x, y, w)
    squares = residuals @ residuals
    after = np.arange(len(x)) >= np.arange(2, len(x) - 1)[:, None]
    rest_x = x - _side_means(x, w, after)
    rest_y = y - _side_means(y, w, after)
    left = rest_y**2 @ w
    best = np.argmin(left)
    within = (rest_x[best] * rest_y[best]) @ w / (rest_x[best] ** 2 @ w)
    return bool(left[best] < squares / 2 and within * slope < slope**2 / 4)


def _side_means(values: Samples, w: Samples, after: NDArray[np.bool_]) -> Samples:
    """For each split, the mean of the side that each value lies on: (splits, values)."""
    late = after @ (w * values) / (after @ w)
    early = ~after @ (w * values) / (~after @ w)
    return np.where(after, late[:, None], early[:, None])
