"""Tells dropped samples from a slow clock, down to single ones.

A drop moves the lag by whole samples, so the fraction of a sample in the lag shows the drift alone.
What is left once the drift is taken out counts the drops.
"""

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.agreement.timing import Stairs, fit_lines
from myowire.model.recording import Samples

_LEAST_LAGS = 15
_STEADY = 0.7  # the length of the fractions' mean on a circle: they scatter by 0.13 samples
_NEAR_WHOLE = 0.3  # samples
_BINS = 8  # for each usual span between two lags
_LEAST_KEPT = 0.6
_STRADDLED = 2  # samples. A block across a step this small gets a lag from between its ends.
_BRIEF = 6  # lags. A step that is undone sooner was a mismatch.
_SMALL_S = 0.004  # the lag between two electrodes moves by less than this with force and fatigue


def _pace(times: Samples, lags: Samples, rate: float) -> tuple[float, float]:
    """The pace at which the lags' fractions are steadiest, and how steady they are then."""
    spans = np.diff(times)
    rough = 1 + float(np.median(np.diff(lags) / spans))
    theirs = times + lags
    turns = np.exp(2j * np.pi * rate * (theirs / rough - times))
    step = float(np.median(spans)) / _BINS
    places = np.rint((theirs - theirs.min()) / step).astype(int)
    binned = np.bincount(places, turns.real) + 1j * np.bincount(places, turns.imag)
    size = 1 << int(np.log2(16 * len(binned)))
    hz = np.fft.fftfreq(size, step)
    # Faster turning than this can't be told from slower.
    strength = np.abs(np.fft.fft(binned, size)) * (np.abs(hz) < 0.4 / step / _BINS)
    best = int(strength.argmax())
    return 1 / (1 / rough - hz[best] / rate), float(strength[best]) / len(times)


def _lasting(counts: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which counts are borne out by a neighbour, and are no brief excursion."""
    run = np.append(0, np.cumsum(np.diff(counts) != 0))
    lengths = np.bincount(run)
    values = counts[np.cumsum(lengths) - 1]
    kept = lengths > 1
    rises = np.diff(values) > _STRADDLED
    kept[1:-1] |= rises[1:] & rises[:-1]  # one lag between two drops
    steps = np.diff(values[kept])
    turning = np.zeros(kept.sum(), dtype=bool)
    turning[1:-1] = steps[1:] * steps[:-1] < 0
    kept[kept] = ~(turning & (lengths[kept] < _BRIEF))
    return np.asarray(kept[run])


def fit_whole_samples(times: Samples, lags: Samples, rate: float) -> Stairs | None:
    """Return stairs whose steps are whole samples at `rate`, or None if the lags aren't so."""
    if len(times) < _LEAST_LAGS:
        return None
    pace, steadiness = _pace(times, lags, rate)
    if steadiness < _STEADY:
        return None
    ahead = rate * ((times + lags) / pace - times)
    ahead -= np.angle(np.exp(2j * np.pi * ahead).sum()) / (2 * np.pi)
    counts = np.rint(ahead).astype(np.int64)
    kept = np.flatnonzero(np.abs(ahead - counts) < _NEAR_WHOLE)
    kept = kept[_lasting(counts[kept])]
    if len(kept) < _LEAST_KEPT * len(times):
        return None
    steps = np.diff(counts[kept])
    small = steps[np.abs(steps) < _SMALL_S * rate]
    if abs(small.sum()) < np.abs(small).sum() / 2:  # to and fro, as no lost sample does
        return None
    dropped = (counts[kept] - counts[kept[0]]) / rate
    line = fit_lines(times[kept] + dropped, lags[kept] - dropped, np.zeros(len(kept), np.intp))
    stretch = np.append(0, np.cumsum(steps != 0))
    levels = line.levels[0] + (1 + line.slope) * dropped[np.unique(stretch, return_index=True)[1]]
    return Stairs(times[kept], lags[kept], stretch, levels, line.slope, line.slope_error)
