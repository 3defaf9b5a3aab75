"""The way into the C kernels: the instruction set, checked arrays, and threads."""

import operator
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myowire.base.errors import InputError, warn
from myowire.model.recording import real_rows
from myowire.native.kernels import ffi, lib

Floats = NDArray[np.float64]
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

LEVELS = ("baseline", "avx2", "avx512")
MOST_SAMPLES = (1 << 30) - 1  # ranks are doubled in 32 bits

# By dtype, not by its character, which for one integer type differs between systems.
_C_TYPES: dict[np.dtype[Any], str] = {
    np.dtype(np.float64): "double *",
    np.dtype(np.complex128): "double *",
    np.dtype(np.uint8): "uint8_t *",
    np.dtype(np.int32): "int32_t *",
    np.dtype(np.uint64): "uint64_t *",
}
_SUPPORTED = [table for level in range(len(LEVELS)) if (table := lib.mw_kernels_at(level))]


def kernels() -> Any:
    """The best kernels that this CPU runs and MYOWIRE_SIMD allows."""
    cap = os.environ.get("MYOWIRE_SIMD") or LEVELS[-1]
    if cap not in LEVELS:
        raise InputError(f"MYOWIRE_SIMD is '{cap}'; it must be one of {', '.join(LEVELS)}.")
    return _SUPPORTED[: LEVELS.index(cap) + 1][-1]


def instruction_set() -> str:
    """Return which kernels run: "baseline" (SSE2 or NEON), "avx2" or "avx512".

    Raises InputError if the variable MYOWIRE_SIMD names none of them.
    """
    return str(ffi.string(kernels().name).decode())


def pointer(array: NDArray[Any]) -> Any:
    """The array's address, which keeps the array alive for as long as it is itself held."""
    address = ffi.from_buffer(array) if array.flags.c_contiguous else array.ctypes.data
    # A bare cast would dangle if this were a temporary, such as a cache's loser in a race.
    return ffi.gc(ffi.cast(_C_TYPES[array.dtype], address), lambda _: array)


def stride(array: NDArray[Any]) -> int:
    """The distance between rows, in items."""
    return array.strides[0] // array.itemsize if len(array) > 1 else 0


def succeed(status: int) -> None:
    """Raise MemoryError unless a kernel returned 0."""
    if status:
        raise MemoryError("A kernel couldn't get its scratch memory.")


def as_signals(x: ArrayLike) -> Floats:
    """Aligned float64 (channels, samples) with contiguous rows, copied only if it isn't already."""
    array = real_rows(x)
    if array.shape[1] > MOST_SAMPLES:
        raise InputError(f"There are {array.shape[1]:,} samples; the limit is {MOST_SAMPLES:,}.")
    usable = array.dtype == np.float64 and array.flags.aligned
    between_rows, between_samples = array.strides
    size = array.itemsize
    if usable and between_samples == size and between_rows >= 0 and between_rows % size == 0:
        return array
    return np.array(array, dtype=np.float64, order="C")


def whole_number(value: int, name: str, least: int, most: int = MOST_SAMPLES) -> int:
    """Return `value`, or raise InputError unless it is a whole number within the limits."""
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{name} is {value!r}; it must be a whole number.") from None
    if not least <= number <= most:
        raise InputError(f"{name} is {number:,}; it must be from {least:,} to {most:,}.")
    return number


def cores(jobs: int | None) -> int:
    """How many threads to use: `jobs`, or else one for each core that we may run on."""
    if jobs is not None:
        return whole_number(jobs, "jobs", 1)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def spread(
    work: Callable[[Item], Outcome], items: Iterable[Item], jobs: int | None
) -> list[Outcome]:
    """`work` on each item, in order. NaN is how the metrics say undefined, so NumPy keeps quiet.

    The items never depend on `jobs`, so neither do the results.
    """

    def quietly(item: Item) -> Outcome:
        with np.errstate(all="ignore"):
            return work(item)

    todo = list(items)
    threads = min(cores(jobs), len(todo))
    if threads <= 1:
        return [quietly(item) for item in todo]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(quietly, todo))
    finally:
        pool.shutdown(cancel_futures=True)


def slices(count: int, size: int) -> list[slice]:
    """Cut `count` items into runs of `size`; the last may be shorter."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def sorted_keys(x: Floats, *, square: bool) -> NDArray[np.uint64]:
    """For each row, keys in the order of its values or their squares, with the index in them.

    `x` is contiguous, and (rows, samples).
    """
    keys = np.empty(x.shape, dtype=np.uint64)
    kernels().sort_keys(pointer(x), *x.shape, square, pointer(keys))
    keys.sort()
    return keys


def warn_undefined(metric: str, undefined: NDArray[np.bool_], x: Floats, otherwise: str) -> None:
    """Say why a metric has no value on these channels."""
    by_reason: dict[str, list[str]] = {}
    for channel in np.flatnonzero(undefined):
        finite = x[channel][np.isfinite(x[channel])]
        reason = otherwise
        if finite.size and finite.min() == finite.max():
            reason = "the signal is flat"
        elif finite.size < x.shape[1]:
            reason = "samples are lost or infinite"
        by_reason.setdefault(reason, []).append(str(channel + 1))
    for reason, channels in by_reason.items():
        warn(f"{metric} is undefined on channel {', '.join(channels)}: {reason}.")
