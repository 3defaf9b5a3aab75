"""Statistics and spectra of the windows of a signal, which most of the metrics start from."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myowire.metrics.kernels import Floats, kernels, pointer, slices, stride

_VALUES_AT_ONCE = 1 << 16


def batches(windows: int, size: int) -> list[slice]:
    """Runs of windows that fit the cache, so that a long row needs no copy of its own length."""
    return slices(windows, max(_VALUES_AT_ONCE // size, 1))


class Statistics(NamedTuple):
    """A value for each window. All are NaN where the window has a sample that isn't finite."""

    mean: Floats
    variance: Floats
    low: Floats
    high: Floats


def statistics(windows: Floats) -> Statistics:
    """Return the statistics of (windows, samples). A constant's variance is exactly 0."""
    windows = np.ascontiguousarray(windows)
    out = np.full((len(windows), len(Statistics._fields)), np.nan)
    if windows.size:
        kernels().window_statistics(pointer(windows), *windows.shape, pointer(out))
    return Statistics(*out.T)


@lru_cache(maxsize=8)
def hann(size: int) -> Floats:
    """The periodic Hann taper, read-only."""
    taper = np.hanning(size + 1)[:-1]
    taper.flags.writeable = False
    return taper


def segment_spectra(x: Floats, taper: Floats, hop: int) -> NDArray[np.complex128]:
    """(rows, segments, bins), each segment less its mean. One that touches a gap is NaN."""
    size = len(taper)
    count = max((x.shape[1] - size) // hop + 1, 0)
    tapered = np.empty((len(x), count, size))
    sizes = len(x), count, size, hop
    kernels().segments(pointer(x), stride(x), *sizes, pointer(taper), pointer(tapered))
    return np.fft.rfft(tapered)


def segment_powers(row: Floats, taper: Floats, hop: int, bins: slice = slice(None)) -> Floats:
    """The squared magnitudes of `segment_spectra` in these bins, for one row: (segments, bins)."""
    size = len(taper)
    count = max((len(row) - size) // hop + 1, 0)
    out = np.empty((count, len(range(size // 2 + 1)[bins])))
    for batch in batches(count, size):
        part = np.ascontiguousarray(row[batch.start * hop : (batch.stop - 1) * hop + size])
        out[batch] = power(segment_spectra(part[None], taper, hop)[0, :, bins])
    return out


def power(spectra: NDArray[np.complex128]) -> Floats:
    """The squared magnitude, without the square root that `abs` would take."""
    squared = spectra.real * spectra.real
    squared += spectra.imag * spectra.imag
    return squared
