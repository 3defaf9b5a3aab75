"""Work on each channel's row of samples, a few rows at a time so that memory stays bounded."""

import math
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

_WORKING_BYTES = 400e6  # for all threads together
_BYTES_PER_SAMPLE = 16  # a float64, held twice while it is filtered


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
    rows_that_fit = _WORKING_BYTES / (_BYTES_PER_SAMPLE * recording.n_samples)
    size = int(np.clip(rows_that_fit / min(jobs, 2), 1, GROUP))
    size = min(size, -(-len(channels) // jobs))
    threads = int(np.clip(rows_that_fit / size, 1, jobs))
    stopping = threading.Event()

    def unless_stopped(rows: Samples) -> Iterator[Samples]:
        for row in rows:
            if stopping.is_set():
                raise CancelledError
            yield row

    def group(part: slice) -> list[Outcome]:
        with np.errstate(all="ignore"):
            rows = recording.read(channels=channels[part])
            if mend:
                for place, row in enumerate(rows, part.start):
                    mend(place, row)
            if ratio != 1:
                rows = np.array([resample(row, ratio) for row in unless_stopped(rows)])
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
