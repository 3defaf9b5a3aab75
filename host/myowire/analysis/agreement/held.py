"""Finds where a channel holds one value though the muscle moves: at a rail, or to fill a gap."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from myowire.model.recording import Samples, Scale

Mask = NDArray[np.bool_]

_LEAST_RAILED = 10  # samples at the extremes; any signal has a few
_AROUND = 8  # steps on each side of a run, which show how lively the signal is
_LEAST_RUN = 3
_UNLIKELY = 20  # the logarithm of the odds against a run: half a billion to one


def clipped(row: Samples, scale: Scale | None) -> Mask:
    """Return which samples are at a rail. Without a `scale`, the extremes are taken as rails."""
    low = np.fmin.reduce(row)
    high = np.fmax.reduce(row)
    if scale:
        low = max(low, scale.low + scale.step / 2)
        high = min(high, scale.high - scale.step / 2)
    railed = (row <= low) | (row >= high)
    return np.asarray(railed & (low < high) & (railed.sum() > _LEAST_RAILED))


def filled(row: Samples) -> Mask:
    """Return which samples repeat a value for too long to be chance, away from the extremes."""
    steps = np.nan_to_num(np.abs(np.diff(row)), nan=-1)
    mask = np.zeros(len(row), dtype=bool)
    if not (steps > 0).any():
        return mask
    edges = np.flatnonzero(np.diff(np.concatenate([[0], steps == 0, [0]])))
    starts, stops = edges.reshape(-1, 2).T  # the first and the last sample of each run
    counts = ndimage.uniform_filter1d(np.maximum(steps, 0), _AROUND) / steps[steps > 0].min()
    away = _AROUND // 2 + 2  # past the jump into the run
    lively = np.minimum(
        counts.take(starts - away, mode="clip"), counts.take(stops + away, mode="clip")
    )
    odds = (stops - starts) * np.log(np.maximum(lively, 1))
    inside = (row[starts] > np.nanmin(row)) & (row[starts] < np.nanmax(row))
    found = (odds > _UNLIKELY) & (stops - starts + 1 >= _LEAST_RUN) & inside
    for start, stop in zip(starts[found], stops[found], strict=True):
        mask[start : stop + 1] = True
    return mask
