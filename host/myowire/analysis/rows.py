"""Work on each channel's row of samples, a few rows at a time so that memory stays bounded."""

import ctypes
import math
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from fractions import Fraction
from typing import TypeVar

import numpy as np

from myowire.metrics.design import RESAMPLING_REACH
from myowire.metrics.filters import GROUP, ZeroPhase, resampled
from myowire.metrics.kernels import slices
from myowire.model.recording import Recording, Samples, true_runs

Outcome = TypeVar("Outcome")

_WORKING_BYTES = 240e6  # for all threads together
_SPARE_ROWS = 2  # what a thread needs beside its rows, to resample or to rank one of them
_READ_AT_ONCE = 1 << 21  # values: a reader holds its own copies of what it is asked for


def map_rows(
    recording: Recording,
    channels: Sequence[int],
    work: Callable[[int, Samples], Outcome],
    jobs: int,
    tick: Callable[[float], None],
    ratio: Fraction = Fraction(1),
    zero_phase: ZeroPhase | None = None,
    mend: Callable[[int, Samples], None] | None = None,
) -> list[Outcome]:
    """Return `work(place among the channels, row)` for each channel, computed in `jobs` threads.

    A row is first changed in place by `mend`, resampled by `ratio` and filtered; `work` may change
    it too. `tick` is told the share that is done. No result depends on the number of threads.
    """
    size, threads = _shares(recording.n_samples, len(channels), jobs)
    stopping = threading.Event()

    def unless_stopped(rows: Samples) -> Iterator[Samples]:
        for row in rows:
            if stopping.is_set():
                raise CancelledError
            yield row

    def group(part: slice) -> list[Outcome]:
        with np.errstate(all="ignore"):
            rows = _read(recording, channels[part])
            if mend:
                for k in range(len(rows)):
                    mend(part.start + k, rows[k])
            if ratio != 1:
                shorter = [resample(row, ratio) for row in unless_stopped(rows)]
                del rows  # before the shorter ones are copied
                rows = np.array(shorter)
                del shorter
            if zero_phase:
                filter_runs(zero_phase, rows)
            return [work(place, row) for place, row in enumerate(unless_stopped(rows), part.start)]

    outcomes: list[Outcome] = []
    pool = ThreadPoolExecutor(threads)
    try:
        tick(0)
        for done in pool.map(group, slices(len(channels), size)):
            outcomes += done
            tick(len(outcomes) / len(channels))
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)
    return outcomes


def _give_back_memory() -> None:
    """glibc keeps what threads have freed, which with long rows comes to 100 MB or more."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _shares(samples: int, channels: int, jobs: int) -> tuple[int, int]:
    """How many rows a thread takes at once, and how many threads there is memory for."""
    rows_that_fit = _WORKING_BYTES / (samples * np.dtype(np.float64).itemsize)
    size = GROUP
    while size > 1 and min(jobs, 2) * (size + _SPARE_ROWS) > rows_that_fit:
        size //= 2  # so that the filter's vectors stay full
    size = min(size, math.ceil(channels / jobs))
    return size, int(np.clip(rows_that_fit / (size + _SPARE_ROWS), 1, jobs))


def _read(recording: Recording, channels: Sequence[int]) -> Samples:
    if len(channels) * recording.n_samples <= _READ_AT_ONCE:
        return recording.read(channels=channels)
    rows = np.empty((len(channels), recording.n_samples))
    for part in slices(recording.n_samples, _READ_AT_ONCE // len(channels)):
        rows[:, part] = recording.read(part.start, part.stop, channels)
    _give_back_memory()
    return rows


def filter_runs(zero_phase: ZeroPhase, rows: Samples) -> None:
    """Filter (rows, samples) in place, each unbroken run alone. A run too short for it is lost."""
    if rows.shape[1] > zero_phase.pad and all(np.isfinite(row).all() for row in rows):
        zero_phase.apply(rows, rows)
        return
    there = np.isfinite(rows)
    same_gaps = bool((there == there[0]).all())
    for part in [slice(None)] if same_gaps else slices(len(rows), 1):
        mask = there[part][0]
        if not mask.all():
            rows[part][:, ~mask] = np.nan
        for start, stop in true_runs(mask):
            run = rows[part, start:stop]
            if stop - start > zero_phase.pad:
                zero_phase.apply(run, run)
            else:
                run[:] = np.nan


def resample(row: Samples, ratio: Fraction) -> Samples:
    """Return the row, less its mean, at `ratio` times its rate.

    Whatever the filter would mix with a lost sample is lost too.
    """
    mean = float(row.mean())
    if math.isfinite(mean):
        return resampled(row, mean, ratio)
    lost = ~np.isfinite(row)
    mean = float(row.mean(where=~lost)) if not lost.all() else 0.0
    out = resampled(np.where(lost, mean, row), mean, ratio)
    for start, stop in true_runs(lost):
        first = max(int(start * ratio) - RESAMPLING_REACH, 0)
        out[first : int(stop * ratio) + RESAMPLING_REACH + 1] = np.nan
    return out
