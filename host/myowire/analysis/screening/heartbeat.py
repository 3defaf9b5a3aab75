"""Finds ECG in EMG: a slow spike of one shape, at the pace of a heart."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.peaks import find_peaks
from myowire.analysis.series import median_of, windows_of
from myowire.metrics.design import butterworth
from myowire.metrics.filters import ZeroPhase
from myowire.model.recording import Samples

STRETCH_S = 8  # holds five beats of the slowest heart
_RATE = 250  # in Hz, roughly: enough for a QRS complex
_QRS_BAND = 8, 35  # in Hz
_BEAT_S = 0.3, 1.6  # from 200 down to 38 beats a minute
_HALF_BEAT_S = 0.1  # to each side of the spike, for comparing shapes
_LEAST_BEATS = 5
_LEAST_HEIGHT = 3.0  # in SDs of the background, which noise reaches about once in a stretch
_SWAY = 0.2  # of the usual interval: how far breathing moves a beat
_LEAST_REGULAR = 0.7  # the share of intervals that keep within that
_LEAST_LIKENESS = 0.65  # a beat's correlation with the others. Bursts of EMG reach about 0.5.


@lru_cache(maxsize=8)
def _filters(rate: float) -> tuple[ZeroPhase, ZeroPhase]:
    narrow = butterworth(2, _QRS_BAND, "band", rate)
    wide = butterworth(2, _QRS_BAND[0], "high", rate)
    return ZeroPhase(narrow), ZeroPhase(wide)


def beating(row: Samples, rate: float, times: Samples) -> NDArray[np.bool_]:
    """Return, for each of these times in seconds, whether a heartbeat shows around it."""
    found = np.zeros(len(times), dtype=bool)
    if rate < 3 * _QRS_BAND[1] or len(row) < rate * STRETCH_S / 2:
        return found
    step = max(round(rate / _RATE), 1)
    rate = rate / step
    slow = np.einsum("ij->i", windows_of(row, step))
    there = np.isfinite(slow)
    if not there.any():
        return found
    if not there.all():
        slow = np.interp(np.arange(len(slow)), np.flatnonzero(there), slow[there])
    narrow = np.empty((1, len(slow)))
    wide = np.empty((1, len(slow)))
    for zero_phase, out in zip(_filters(rate), (narrow, wide), strict=True):
        zero_phase.apply(slow[None], out)
    count = max(int(len(slow) / rate / STRETCH_S), 1)
    edges = np.linspace(0, len(slow), count + 1).astype(int)
    for start, stop in pairwise(edges):
        if _beats(narrow[0, start:stop], wide[0, start:stop], rate):
            found |= (times >= start / rate) & (times < stop / rate)
    return found


def _beats(narrow: Samples, wide: Samples, rate: float) -> bool:
    background = float(median_of(np.abs(narrow))) / 0.6745  # the SD, had it no spikes
    least = _LEAST_HEIGHT * background
    return any(_train(sign * narrow, wide, rate, least) for sign in (1, -1))


def _train(narrow: Samples, wide: Samples, rate: float, least: float) -> bool:
    tall = narrow >= least
    if np.count_nonzero(tall[1:] > tall[:-1]) < _LEAST_BEATS:
        return False
    half = round(_HALF_BEAT_S * rate)
    peaks = find_peaks(narrow, least, distance=half)
    if len(peaks) < _LEAST_BEATS:
        return False
    # T waves and stray spikes are much lower than the beats.
    peaks = peaks[narrow[peaks] > 0.6 * np.sort(narrow[peaks])[-_LEAST_BEATS // 2]]
    peaks = peaks[(peaks >= half) & (peaks < len(narrow) - half)]
    if len(peaks) < _LEAST_BEATS:
        return False
    intervals = np.diff(peaks) / rate
    usual = np.median(intervals)
    regular = np.mean(np.abs(intervals / usual - 1) < _SWAY)
    if not _BEAT_S[0] <= usual <= _BEAT_S[1] or regular < _LEAST_REGULAR:
        return False
    shapes = wide[peaks[:, None] + np.arange(-half, half)]
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    others = shapes.sum(axis=0) - shapes
    likeness = np.einsum("ij,ij->i", shapes, others) / np.linalg.norm(others, axis=1)
    return bool(np.median(likeness) > _LEAST_LIKENESS)
