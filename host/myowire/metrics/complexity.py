"""Hjorth parameters, sample entropy and spectral entropy."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myowire.base.errors import InputError
from myowire.metrics.kernels import (
    Floats,
    as_signals,
    kernels,
    pointer,
    sorted_keys,
    spread,
    succeed,
    warn_undefined,
    whole_number,
)
from myowire.metrics.segments import batches, hann, segment_powers, statistics

_LONGEST_TEMPLATE = 32  # papers use 1 to 3, and the kernel keeps a copy of the signal for each
_WINDOW_LIMITS = 4, 1 << 20


class Hjorth(NamedTuple):
    """Hjorth's three parameters, and complexity in its form as a difference: (channels,)."""

    activity: Floats
    mobility: Floats
    complexity: Floats
    complexity_difference: Floats


def variance(row: Floats) -> float:
    """Over the finite values; exactly 0 for a constant, whose mean may round."""
    whole = float(statistics(row[None]).variance[0])
    if not math.isnan(whole):
        return whole
    return float(statistics(row[None, np.isfinite(row)]).variance[0])


def hjorth_of(row: Floats) -> Floats:
    """The four fields of `Hjorth` for one channel."""
    slope = np.diff(row)
    v0, v1, v2 = np.array([variance(row), variance(slope), variance(np.diff(slope))])
    mobility = np.sqrt(v1 / v0)
    values = np.array([v0, mobility, np.sqrt(v2 / v1) / mobility, np.sqrt(v2 / v1 - v1 / v0)])
    return np.where(np.isfinite(values) & (v0 > 0), values, np.nan)


def match_counts(x: Floats, m: int, tolerances: Floats) -> NDArray[np.uint64]:
    """Sample entropy's A and B for each row, with a tolerance for each: (rows, 2)."""
    x = np.ascontiguousarray(x)
    counts = np.zeros((len(x), 2), dtype=np.uint64)
    if x.shape[1] > m:
        keys = sorted_keys(x, square=False)
        within = np.array(tolerances, dtype=np.float64)
        kernel = kernels().match_counts
        succeed(kernel(pointer(x), *x.shape, pointer(keys), m, pointer(within), pointer(counts)))
    return counts


def window_entropies(windows: Floats, m: int = 2, r: float = 0.2) -> Floats:
    """Sample entropy of each of (windows, samples), within `r` of its SD. NaN if it has a gap."""
    entropies = np.full(len(windows), np.nan)
    for batch in batches(*windows.shape):
        spreads = np.sqrt(statistics(windows[batch]).variance)
        a, b = match_counts(windows[batch], m, r * spreads).T
        defined = (spreads > 0) & (a > 0)
        entropies[batch][defined] = np.log(b[defined] / a[defined])
    return entropies


def sample_entropy_of(row: Floats, m: int, r: float) -> float:
    """Sample entropy of one channel, with a tolerance of `r` SD."""
    if not 0 < variance(row) < math.inf:
        return math.nan
    # NumPy's own SD, to the last bit: distances of exactly r must fall as they do there.
    finite = np.isfinite(row)
    tolerance = r * np.std(row if finite.all() else row[finite])
    a, b = match_counts(row[None], m, np.array([tolerance]))[0].tolist()
    return math.log(b / a) if a else math.nan


def spectral_entropy_of(row: Floats, window: int, hop: int) -> float:
    """Spectral entropy of one channel, averaged over its whole windows."""
    weights = segment_powers(row, hann(window), hop)
    logs = np.log(np.maximum(weights, np.finfo(np.float64).tiny))
    total = weights.sum(axis=1)
    entropies = np.log(total) - np.einsum("ij,ij->i", weights, logs) / total
    values = entropies / np.log(window // 2 + 1)
    values = values[np.isfinite(values)]
    return float(values.mean()) if len(values) else math.nan


def hjorth(x: ArrayLike, *, jobs: int | None = None) -> Hjorth:
    """Return each channel's Hjorth parameters. No difference spans a lost sample.

    `x` is (channels, samples), and `jobs` limits the cores. Raises InputError for a wrong shape.
    """
    signals = as_signals(x)
    values = np.array(spread(hjorth_of, signals, jobs))
    undefined = np.isnan(values[:, :3]).any(axis=1)
    warn_undefined("A Hjorth parameter", undefined, signals, "it is too short, or a straight line")
    return Hjorth(*values.T)


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.2, *, jobs: int | None = None) -> Floats:
    """Return each channel's exact sample entropy. No template spans a gap.

    `x` is (channels, samples), and `jobs` limits the cores. Templates are `m` samples long, and
    match within `r` SD. Raises InputError for a wrong shape, `m` or `r`.
    """
    signals = as_signals(x)
    length = whole_number(m, "m", 1, _LONGEST_TEMPLATE)
    if not 0 <= r < math.inf:
        raise InputError(f"r is {r}; it must be 0 or more.")
    values = np.array(spread(lambda row: sample_entropy_of(row, length, r), signals, jobs))
    warn_undefined("Sample entropy", np.isnan(values), signals, "no two templates match")
    return values


def spectral_entropy(
    x: ArrayLike, window: int = 256, hop: int = 128, *, jobs: int | None = None
) -> Floats:
    """Return each channel's spectral entropy, from 0 to 1, over the windows that touch no gap.

    `x` is (channels, samples), and `jobs` limits the cores. Windows are `window` samples long and
    `hop` apart. Raises InputError for a wrong shape or size.
    """
    signals = as_signals(x)
    sizes = whole_number(window, "window", *_WINDOW_LIMITS), whole_number(hop, "hop", 1)
    values = np.array(spread(lambda row: spectral_entropy_of(row, *sizes), signals, jobs))
    warn_undefined("Spectral entropy", np.isnan(values), signals, f"it needs {window} samples")
    return values
