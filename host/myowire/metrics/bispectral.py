"""The bispectrum of one epoch, and its features."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myowire.metrics.kernels import (
    Floats,
    as_signals,
    kernels,
    pointer,
    slices,
    spread,
    stride,
    succeed,
    warn_undefined,
    whole_number,
)
from myowire.metrics.segments import segment_spectra

Complexes = NDArray[np.complex128]

BATCH = 4  # epochs whose intermediate arrays stay in the cache together
_SEGMENT_LIMITS = 4, 4096  # the region has segment² / 16 cells for each channel


class BispectralFeatures(NamedTuple):
    """The weighted centre in bins, the two normalised entropies, and negentropy: (channels,)."""

    f1: Floats
    f2: Floats
    nbe: Floats
    nbse: Floats
    negentropy: Floats


@cache
def region(segment: int) -> NDArray[np.intp]:
    """The f1 and f2 of each cell, in the kernel's order: (2, cells)."""
    half = segment // 2
    return np.array([(f1, f2) for f2 in range(half // 2 + 1) for f1 in range(f2, half - f2 + 1)]).T


@cache
def _places(segment: int) -> Floats:
    return np.ascontiguousarray(region(segment), dtype=np.float64)


_hamming = cache(np.hamming)


def standardise(x: Floats) -> tuple[Floats, Floats]:
    """Each row at zero mean and unit SD, and its negentropy."""
    z = np.empty(x.shape)
    negentropy = np.empty(len(x))
    kernels().standardise(pointer(x), stride(x), *x.shape, pointer(z), pointer(negentropy))
    return z, negentropy


def cells_of(z: Floats, segment: int, hop: int) -> Complexes:
    """The bispectrum of each standardised row: (rows, cells)."""
    spectra = segment_spectra(z, _hamming(segment), hop)
    cells = np.empty((len(z), region(segment).shape[1]), dtype=np.complex128)
    if not spectra.size:
        cells[:] = np.nan
        return cells
    sizes = *spectra.shape[:2], segment // 2
    succeed(kernels().triple_product(pointer(spectra), *sizes, pointer(cells)))
    return cells


def features_of(x: Floats, segment: int, hop: int) -> tuple[Floats, Floats]:
    """The fields of `BispectralFeatures` as (rows, 5), and |B| as (rows, cells)."""
    z, negentropy = standardise(x)
    cells = cells_of(z, segment, hop)
    places = pointer(_places(segment))
    values = np.empty((len(z), len(BispectralFeatures._fields) - 1))
    sizes = np.empty(cells.shape)
    kernel = kernels().bispectral_features
    kernel(pointer(cells), places, *cells.shape, pointer(sizes), pointer(values))
    negentropy[np.isnan(values[:, 0])] = np.nan
    return np.concatenate([values, negentropy[:, None]], axis=1), sizes


def as_plane(cells: NDArray[np.inexact], segment: int) -> NDArray[np.inexact]:
    """Cells (..., cells) as (..., f1, f2), NaN outside the region."""
    f1, f2 = region(segment)
    plane = np.full((*cells.shape[:-1], f1.max() + 1, f2.max() + 1), np.nan, dtype=cells.dtype)
    plane[..., f1, f2] = cells
    return plane


def _sizes(segment: int, hop: int) -> tuple[int, int]:
    return whole_number(segment, "segment", *_SEGMENT_LIMITS), whole_number(hop, "hop", 1)


def bispectrum(
    x: ArrayLike, segment: int = 256, hop: int = 128, *, jobs: int | None = None
) -> Complexes:
    """Return B[channel, f1, f2] in bins, with all of `x` as one epoch; NaN outside the region.

    `x` is (channels, samples), and `jobs` limits the cores. It is cut into segments of `segment`
    samples, `hop` apart. Raises InputError for a wrong shape or size.
    """
    signals = as_signals(x)
    sizes = _sizes(segment, hop)
    batches = slices(len(signals), BATCH)
    cells = np.concatenate(
        spread(lambda s: cells_of(standardise(signals[s])[0], *sizes), batches, jobs)
    )
    warn_undefined("The bispectrum", np.isnan(cells[:, 0]), signals, f"it needs {segment} samples")
    return np.asarray(as_plane(cells, sizes[0]), dtype=np.complex128)


def bispectral_features(
    x: ArrayLike, segment: int = 256, hop: int = 128, *, jobs: int | None = None
) -> BispectralFeatures:
    """Return the features of each channel's bispectrum, with all of `x` as one epoch.

    Takes the arguments of `bispectrum`, and raises InputError as it does.
    """
    signals = as_signals(x)
    sizes = _sizes(segment, hop)
    batches = slices(len(signals), BATCH)
    values = np.concatenate(spread(lambda s: features_of(signals[s], *sizes)[0], batches, jobs))
    warn_undefined("The bispectrum", np.isnan(values[:, 0]), signals, f"it needs {segment} samples")
    return BispectralFeatures(*values.T)
