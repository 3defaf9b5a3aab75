"""Zero-phase filtering and resampling."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from myowire.base.errors import InputError
from myowire.metrics.design import RESAMPLING_REACH, resampling_taps
from myowire.metrics.kernels import (
    Floats,
    as_signals,
    kernels,
    pointer,
    slices,
    spread,
    stride,
    succeed,
)

GROUP = 8  # channels that fill the widest vector


class ZeroPhase:
    """Second-order sections, ready to run forwards and backwards as `sosfiltfilt` does."""

    def __init__(self, sos: ArrayLike) -> None:
        self.sos = np.array(sos, dtype=np.float64, order="C", ndmin=2)
        if self.sos.ndim != 2 or self.sos.shape[1] != 6 or not len(self.sos):
            raise InputError(f"sos has shape {self.sos.shape}; it must be (sections, 6).")
        if not (np.isfinite(self.sos).all() and (self.sos[:, 3] == 1).all()):
            raise InputError("sos must be finite, with 1 in its fourth column.")
        b = self.sos[:, :3]
        a = self.sos[:, 3:]
        if (a.sum(axis=1) == 0).any():
            raise InputError("sos has a pole at 0 Hz, so it has no steady state to start from.")
        # Each section starts in the state that a constant input of 1 would have left it in.
        gain = b.sum(axis=1) / a.sum(axis=1)
        state = np.cumsum((b - a * gain[:, None])[:, :0:-1], axis=1)[:, ::-1]
        self._steady = np.ascontiguousarray(state * np.cumprod([1, *gain[:-1]])[:, None])
        first_order_sections = int(min((b[:, 2] == 0).sum(), (a[:, 2] == 0).sum()))
        self.pad = 3 * (2 * len(b) + 1 - first_order_sections)  # SciPy's rule

    def apply(self, x: Floats, out: Floats) -> None:
        """Both have contiguous rows of one shape, and may be the same array."""
        rows, n = x.shape
        if n <= self.pad:
            raise InputError(f"There are {n} samples; this filter needs more than {self.pad}.")
        design = pointer(self.sos), pointer(self._steady), len(self.sos), self.pad
        succeed(
            kernels().filtfilt(*design, pointer(x), stride(x), pointer(out), stride(out), rows, n)
        )


def filtfilt(sos: ArrayLike, x: ArrayLike, *, jobs: int | None = None) -> Floats:
    """Return `x` filtered forwards and backwards, the same as `scipy.signal.sosfiltfilt(sos, x)`.

    `x` is (channels, samples), and `jobs` limits the cores. `sos` is (sections, 6). Raises
    InputError for a wrong shape, or a signal too short for the filter.
    """
    design = ZeroPhase(sos)
    signals = as_signals(x)
    out = np.empty(signals.shape)
    spread(lambda rows: design.apply(signals[rows], out[rows]), slices(len(out), GROUP), jobs)
    return out.reshape(np.shape(x))


def resampled(row: Floats, level: float, ratio: Fraction) -> Floats:
    """Return what `scipy.signal.resample_poly` makes of `row - level` at this `ratio`."""
    row = np.ascontiguousarray(row, dtype=np.float64)
    up, down = ratio.as_integer_ratio()
    taps = resampling_taps(up, down)
    out = np.empty(math.ceil(len(row) * ratio))
    design = pointer(taps), taps.shape[1], up, down, RESAMPLING_REACH * max(up, down)
    kernels().resample(pointer(row), len(row), level, *design, pointer(out), len(out))
    return out
