"""The channels in use, filtered a few at a time so that memory stays bounded."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myowire.analysis.settings import Band, Settings
from myowire.metrics.filters import GROUP, ZeroPhase
from myowire.metrics.kernels import cores, slices
from myowire.model.recording import Recording, Samples, true_runs

if TYPE_CHECKING:
    from myowire.analysis.quality import Quality

Outcome = TypeVar("Outcome")
_WORKING_BYTES = 400e6  # for all threads together


class NotApplicable(Exception):
    """The method can't run on this recording. The message is the reason."""


def design(band: Band, rate: float, notches: list[float], settings: Settings) -> Samples:
    from scipy.signal import butter

    half, order = settings.notch_width / 2, settings.order
    stops = [[hz - half, hz + half] for hz in notches if hz <= band[1] and hz + half < rate / 2]
    sections = [butter(order, stop, "bandstop", fs=rate, output="sos") for stop in stops]
    return np.vstack([butter(order, band, "band", fs=rate, output="sos"), *sections])


class Signals:
    """`survey` fills in `used`, `notches`, `quality` and `lost`."""

    quality: "Quality"
    lost: NDArray[np.bool_]  # on any channel in use

    def __init__(
        self,
        recording: Recording,
        settings: Settings,
        jobs: int | None,
        progress: Callable[[str, float], None] | None,
    ) -> None:
        self.recording, self.settings, self.jobs = recording, settings, cores(jobs)
        self.rate, self.samples = recording.rate, recording.n_samples
        self.used = list(range(recording.n_channels))
        self.notches: list[float] = []
        self.warnings: list[str] = []
        self.envelopes: list[Samples] = []
        self.task, self.offset, self._progress = "quality", 0.0, progress

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def tick(self, done: float) -> None:
        if self._progress:
            self._progress(self.task, done)

    def require(self, channels: int = 1, samples: int = 1) -> None:
        if len(self.used) < channels:
            raise NotApplicable(f"it needs {channels} usable channels, and has {len(self.used)}")
        if self.samples < samples:
            have = self.recording.duration
            raise NotApplicable(f"it needs {samples / self.rate:.3g} s, and has {have:.3g} s")

    def report_gaps(self, left_out: int, total: int, what: str) -> None:
        if left_out:
            self.warn(f"{self.task}: {left_out} of {total} {what} touch a gap and are left out.")

    def report_undefined(self, values: ArrayLike, what: str, reason: str) -> None:
        if undefined := int(np.isnan(values).sum()):
            self.warn(
                f"{self.task}: {undefined} of {np.size(values)} {what} are undefined: {reason}."
            )

    def widen(self, values: ArrayLike, axes: int = 1) -> Samples:
        """From the channels in use to all of them, along the last axes."""
        array = np.asarray(values, dtype=np.float64)
        full = np.full(array.shape[:-axes] + (self.recording.n_channels,) * axes, np.nan)
        places: Any = (..., *np.ix_(*[self.used] * axes))
        full[places] = array
        return full

    def ratio_to(self, most_rate: float | None) -> Fraction:
        if most_rate is None or self.rate <= most_rate:
            return Fraction(1)
        return Fraction(most_rate / self.rate).limit_denominator(4096)

    def fit(self, band: Band, rate: float | None = None) -> Band:
        rate = rate or self.rate
        low, high = band[0], min(band[1], 0.45 * rate)
        if high <= low:
            raise NotApplicable(f"a rate of {rate:g} Hz is too low for its band")
        if high < band[1] * (1 - 1e-4):
            self.warn(
                f"A band's top of {band[1]:g} Hz is lowered to {high:.4g} Hz, 0.45 x the rate."
            )
        return low, high

    def filter(self, band: Band, rate: float | None = None) -> ZeroPhase:
        return ZeroPhase(
            design(self.fit(band, rate), rate or self.rate, self.notches, self.settings)
        )

    def each(
        self,
        band: Band | None,
        work: Callable[[int, Samples], Outcome],
        most_rate: float | None = None,
    ) -> list[Outcome]:
        """`work(place among those in use, row)` for each, resampled to `most_rate` and filtered."""
        ratio, stopping = self.ratio_to(most_rate), threading.Event()
        zero_phase = band and self.filter(band, self.rate * float(ratio))
        # A group is held twice while it is filtered. No result depends on the grouping.
        size = int(min(max(_WORKING_BYTES / (16 * self.samples * min(self.jobs, 2)), 1), GROUP))
        size = min(size, -(-len(self.used) // self.jobs))
        groups = slices(len(self.used), size)

        def unless_stopped(rows: Samples) -> Iterator[Samples]:
            for row in rows:
                if stopping.is_set():
                    raise CancelledError
                yield row

        def group(part: slice) -> list[Outcome]:
            with np.errstate(all="ignore"):
                rows = self.recording.read(channels=self.used[part])
                if ratio != 1:
                    rows = np.array([_resample(row, ratio) for row in unless_stopped(rows)])
                if zero_phase:
                    _filter_runs(zero_phase, rows)
                return [work(*pair) for pair in enumerate(unless_stopped(rows), part.start)]

        threads = int(min(max(_WORKING_BYTES / (16 * self.samples * size), 1), self.jobs))
        pool, outcomes = ThreadPoolExecutor(threads), list[Any]()
        try:
            self.tick(0)
            for done in pool.map(group, groups):
                outcomes += done
                self.tick(len(outcomes) / len(self.used))
        finally:
            stopping.set()
            pool.shutdown(cancel_futures=True)
        return outcomes


def _filter_runs(zero_phase: ZeroPhase, rows: Samples) -> None:
    """In place, each unbroken run alone. A run too short to filter is lost."""
    there = np.isfinite(rows)
    alike = bool((there == there[0]).all())
    for part in [slice(None)] if alike else slices(len(rows), 1):
        mask = there[part][0]
        if not mask.all():
            rows[part][:, ~mask] = np.nan
        for start, stop in true_runs(mask):
            run = rows[part, start:stop]
            if stop - start > zero_phase.pad:
                zero_phase.apply(run, run)
            else:
                run[:] = np.nan


def _resample(row: Samples, ratio: Fraction) -> Samples:
    """Whatever the filter would mix with a lost sample is lost too."""
    from scipy.signal import resample_poly

    lost = ~np.isfinite(row)
    centred = np.where(lost, 0, row - row[~lost].mean()) if lost.any() else row - row.mean()
    out: Samples = resample_poly(centred, ratio.numerator, ratio.denominator)
    for start, stop in true_runs(lost):
        out[max(int(start * ratio) - 10, 0) : int(stop * ratio) + 11] = np.nan
    return out
