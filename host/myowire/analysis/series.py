"""Small sums over series in which NaN stands for what is missing."""

import numpy as np
from numpy.typing import ArrayLike

from myowire.model.recording import Samples

_LEAST_FOR_A_TREND = 4  # values: two for the line, and two for the scatter about it


def windows_of(row: Samples, size: int) -> Samples:
    """Return a view of the row as (windows, size), without a last partial one."""
    return row[: len(row) // size * size].reshape(-1, size)


def mean_of(values: ArrayLike, axis: int | tuple[int, ...] | None = 0) -> Samples:
    """The mean of what is there; NaN, and no complaint, where nothing is."""
    values = np.asarray(values)
    there = np.isfinite(values)
    if there.size and there.all():
        return np.asarray(values.mean(axis=axis))
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(there, values, 0).sum(axis=axis) / there.sum(axis=axis))


def percentile_of(values: Samples, percent: float) -> Samples:
    """Return `np.percentile` along the last axis, several times as fast. NaN if there is none."""
    ordered = np.sort(values).T
    if not len(ordered):
        return np.full(values.shape[:-1], np.nan)
    whole, part = divmod((len(ordered) - 1) * percent / 100, 1)
    found = ordered[int(whole)]
    if part:
        found = found + part * (ordered[int(whole) + 1] - found)
    return np.where(np.isnan(ordered[-1]), np.nan, found).T


def median_of(values: Samples) -> Samples:
    """Return the median along the last axis, as `percentile_of` does."""
    return percentile_of(values, 50)


def mean_squares(windows: Samples) -> Samples:
    """Return the mean square of each of (windows, samples)."""
    return np.asarray(np.einsum("ij,ij->i", windows, windows) / windows.shape[1])


def parts_of(count: int, parts: int) -> list[slice]:
    """Pooling: equal runs, with the spare ones dropped from the start."""
    size, spare = divmod(count, parts)
    return [slice(spare + k * size, spare + (k + 1) * size) for k in range(parts)]


def slope_of(values: Samples) -> float:
    """The least-squares change from each value to the next."""
    places = np.flatnonzero(np.isfinite(values))
    return float(np.polyfit(places, values[places], 1)[0]) if len(places) > 1 else np.nan


def trend(times: Samples, values: Samples, confidence: float) -> tuple[float, float, float]:
    """The straight line's change from first to last, in per cent of its start, and its interval.

    Residuals that follow each other count as fewer: n (1 - r) / (1 + r), with r their lag-one
    correlation, corrected for its bias in short series.
    """
    from scipy.special import stdtrit

    there = np.isfinite(values)
    x = times[there]
    y = values[there]
    n = len(x)
    if n < _LEAST_FOR_A_TREND:
        return np.nan, np.nan, np.nan
    x = (x - x.mean()) / np.ptp(x)
    slope = x @ y / (x @ x)
    mean = y.mean()
    residuals = y - mean - slope * x
    start = mean + slope * x[0]
    squares = residuals @ residuals
    if not start > 0:
        return np.nan, np.nan, np.nan
    r = residuals[1:] @ residuals[:-1] / squares if squares else 0.0
    r = min(max(r + (2 + 4 * r) / n, 0), 0.99)
    freedom = max(n * (1 - r) / (1 + r) - 2, 1)
    margin = stdtrit(freedom, (1 + confidence) / 2) * np.sqrt(squares / freedom / (x @ x))
    change, low, high = 100 * (slope + np.array([0, -margin, margin])) / start
    return change, low, high


def median_and_mean(hz: Samples, power: Samples) -> tuple[Samples, Samples]:
    """The median and the mean frequency of each spectrum (..., bins), with even power in a bin."""
    running = np.cumsum(power, axis=-1)
    half = running[..., -1:] / 2
    k = np.argmax(running >= half, axis=-1)[..., None]
    above = (np.take_along_axis(running, k, -1) - half) / np.take_along_axis(power, k, -1)
    median = hz[k] + (hz[1] - hz[0]) * (0.5 - above)
    return median[..., 0], np.einsum("...i,i", power, hz) / running[..., -1]


def running_mean(values: Samples, width: int) -> Samples:
    """Return the mean of what is there among an odd `width` of neighbours, along the first axis."""
    margin = np.full((width // 2, *values.shape[1:]), np.nan)
    padded = np.concatenate([margin, values, margin])
    there = np.isfinite(padded)
    padded[~there] = 0
    sums = np.zeros(values.shape)
    counts = np.zeros(values.shape)
    for k in range(width):
        sums += padded[k : k + len(values)]
        counts += there[k : k + len(values)]
    with np.errstate(invalid="ignore"):
        return sums / counts
