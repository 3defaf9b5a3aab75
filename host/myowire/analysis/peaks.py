"""The peaks of a series, as `scipy.signal.find_peaks` finds them, without its slow import."""

import math

import numpy as np
from numpy.typing import NDArray

from myowire.model.recording import Samples


def find_peaks(
    values: Samples, height: float = -math.inf, distance: int = 1, prominence: float = 0
) -> NDArray[np.intp]:
    """Return the places of the local maxima that reach `height`, in order.

    A flat top counts at its middle. Of peaks less than `distance` apart, the highest is kept.
    `prominence` is how far the series must fall on each side before it rises above the peak.
    """
    tall = np.flatnonzero(values[1:-1] >= height) + 1
    first = tall[values[tall] > values[tall - 1]]
    last = first.copy()
    for k in np.flatnonzero(values[first + 1] == values[first]):
        while last[k] + 2 < len(values) and values[last[k] + 1] == values[first[k]]:
            last[k] += 1
    peaks = ((first + last) // 2)[values[last + 1] < values[first]]
    if distance > 1:
        peaks = _apart(peaks, values[peaks], distance)
    if prominence > 0:
        base = np.maximum(_troughs(values), _troughs(values[::-1])[::-1])
        peaks = peaks[values[peaks] - base[peaks] >= prominence]
    return peaks


def _apart(peaks: NDArray[np.intp], heights: Samples, distance: int) -> NDArray[np.intp]:
    starts = np.searchsorted(peaks, peaks - distance, "right").tolist()
    stops = np.searchsorted(peaks, peaks + distance).tolist()
    kept = np.ones(len(peaks), dtype=bool)
    for k in np.argsort(heights)[::-1].tolist():
        if kept[k]:
            kept[starts[k] : stops[k]] = False
            kept[k] = True
    return peaks[kept]


def _troughs(values: Samples) -> Samples:
    """For each value, the lowest since the last one that was higher, or NaN."""
    troughs = []
    falling: list[tuple[float, float]] = []  # the values that no later one has reached, and troughs
    for value in values.tolist():
        lowest = value
        while falling and falling[-1][0] <= value:
            lowest = min(lowest, falling.pop()[1])
        falling.append((value, lowest))
        troughs.append(lowest)
    return np.array(troughs)
