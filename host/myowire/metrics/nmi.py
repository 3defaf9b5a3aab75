"""Normalised mutual information between channels."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myowire.base.errors import warn
from myowire.metrics.kernels import (
    Floats,
    Outcome,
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
from myowire.metrics.store import room_for

LONGEST_WINDOW = 256**3 // 8  # a bin's number fits a byte
USABLE, FLAT, LOST = range(3)  # the state of a window, as the kernel writes it
_CELLS_AT_ONCE = 1 << 17  # a megabyte of matrices, which stays in the cache
_MOST_WINDOWS_AT_ONCE = 10


def rice_bins(samples: int) -> int:
    """Rice's rule, twice the cube root rounded up, in whole numbers so that it is exact."""
    return next(bins for bins in range(1, 257) if bins**3 >= 8 * samples)


class Binned:
    """Every window of every channel as bin numbers, an eighth of the size of the samples."""

    def __init__(self, channels: int, samples: int, window: int) -> None:
        self.window = whole_number(window, "The NMI window", 1, LONGEST_WINDOW)
        self.bins = rice_bins(self.window)
        self.count = samples // self.window
        self.codes = room_for((channels, self.count * self.window), np.uint8)
        self.state: NDArray[np.uint8] = np.full((channels, self.count), LOST, dtype=np.uint8)

    def fill(self, first: int, x: Floats, jobs: int | None) -> None:
        """Bin the channels from `first` on."""
        kernel = kernels().nmi_bin

        def one(row: int) -> None:
            codes = np.empty(self.codes.shape[1], dtype=np.uint8)
            state = pointer(self.state[first + row])
            kernel(pointer(x[row]), self.count, self.window, self.bins, pointer(codes), state)
            self.codes[first + row] = codes

        spread(one, range(len(x)), jobs)

    def matrices(self, windows: slice) -> Floats:
        """The NMI of every pair in these windows: (windows, channels, channels)."""
        codes = self.codes[:, windows.start * self.window : windows.stop * self.window]
        channels = len(codes)
        count = windows.stop - windows.start
        out = np.empty((count, channels, channels))
        sizes = channels, count, self.window, self.bins
        succeed(kernels().nmi_pairs(pointer(codes), stride(codes), *sizes, pointer(out)))
        return out

    def map(
        self, reduce: Callable[[slice, Floats], Outcome], windows: slice, jobs: int | None
    ) -> list[Outcome]:
        """`reduce(windows, their matrices)` over these windows, a few at a time."""
        size = min(max(_CELLS_AT_ONCE // len(self.codes) ** 2, 1), _MOST_WINDOWS_AT_ONCE)
        parts = [
            slice(windows.start + part.start, windows.start + part.stop)
            for part in slices(windows.stop - windows.start, size)
        ]
        return spread(lambda part: reduce(part, self.matrices(part)), parts, jobs)

    def totals(self, windows: slice, matrices: Floats) -> Floats:
        """A flat channel is left out; a gap on any channel voids the window."""
        state = self.state[:, windows].T
        totals: Floats = np.nansum(matrices, axis=2) if state.any() else matrices.sum(axis=2)
        totals[(state == FLAT) | (state == LOST).any(axis=1, keepdims=True)] = np.nan
        return totals


def nmi_matrix(x: ArrayLike, *, jobs: int | None = None) -> Floats:
    """Return the NMI of every pair of channels, with all of `x` as one window.

    `x` is (channels, samples), and `jobs` limits the cores. Raises InputError for a wrong shape,
    or for more than 2,097,152 samples.
    """
    signals = as_signals(x)
    binned = Binned(len(signals), signals.shape[1], signals.shape[1])
    binned.fill(0, signals, jobs)
    warn_undefined("NMI", binned.state[:, 0] != USABLE, signals, "its range overflows")
    matrix: Floats = binned.matrices(slice(0, 1))[0]
    return matrix


def nmi_totals(x: ArrayLike, window: int = 500, *, jobs: int | None = None) -> Floats:
    """Return each channel's NMI summed over all channels, in each window: (windows, channels).

    `x` is (channels, samples), and `jobs` limits the cores. Windows are `window` samples long and
    don't overlap. Raises InputError for a wrong shape or size.
    """
    signals = as_signals(x)
    binned = Binned(len(signals), signals.shape[1], window)
    if not binned.count:
        warn(f"NMI is undefined: {signals.shape[1]} samples don't fill a window of {window}.")
        return np.empty((0, len(signals)))
    binned.fill(0, signals, jobs)
    flawed = (binned.state != USABLE).any(axis=1)
    warn_undefined("NMI in some windows", flawed, signals, "the signal is flat there")
    return np.concatenate(binned.map(binned.totals, slice(0, binned.count), jobs))
