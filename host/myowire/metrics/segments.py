"""Spectra of overlapping segments, which three of the metrics start from."""

import numpy as np
from numpy.typing import NDArray

from myowire.metrics.kernels import Floats, kernels, pointer


def hann(size: int) -> Floats:
    """The periodic Hann taper."""
    return np.hanning(size + 1)[:-1]


def segment_spectra(x: Floats, taper: Floats, hop: int) -> NDArray[np.complex128]:
    """(rows, segments, bins), each segment less its mean. One that touches a gap is NaN."""
    size = len(taper)
    count = max((x.shape[1] - size) // hop + 1, 0)
    tapered = np.empty((len(x), count, size))
    kernel = kernels().segments
    window = pointer(taper)
    for row, out in zip(x, tapered, strict=True):
        kernel(pointer(row), count, size, hop, window, pointer(out))
    return np.fft.rfft(tapered)


def power(spectra: NDArray[np.complex128]) -> Floats:
    """The squared magnitude, without the square root that `abs` would take."""
    squared = spectra.real * spectra.real
    squared += spectra.imag * spectra.imag
    return squared
