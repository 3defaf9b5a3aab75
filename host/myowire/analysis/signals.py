"""What a method is given: the channels in use, their filters, and a place for warnings."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myowire.analysis.quality import Assessment
from myowire.analysis.rows import map_rows
from myowire.analysis.screening.windows import Interference
from myowire.analysis.screening.wraps import unwrap
from myowire.analysis.settings import Band, Settings
from myowire.metrics.design import butterworth
from myowire.metrics.filters import ZeroPhase
from myowire.model.recording import Gap, Recording, Samples

Outcome = TypeVar("Outcome")
Progress = Callable[[str, float], None]  # is told the task, and the share of it that is done

HIGHEST_EDGE = 0.45  # of the rate: a band-pass needs some room below the Nyquist frequency
_LARGEST_DENOMINATOR = 4096  # of a resampling ratio; the filter's length grows with it


class NotApplicable(Exception):
    """The method can't run on this recording. The message is the reason."""


def design(band: Band, rate: float, notches: list[float], settings: Settings) -> Samples:
    """Return the second-order sections of a band-pass, with the notches that lie in its band."""
    half = settings.notch_width / 2
    sections = [butterworth(settings.order, band, "band", rate)]
    for hz in notches:
        if hz <= band[1] and hz + half < rate / 2:
            sections.append(butterworth(settings.order, (hz - half, hz + half), "stop", rate))
    return np.vstack(sections)


@dataclass(eq=False)
class Signals:
    """A recording that has been looked over, as `analysis.prepare` returns it.

    `dataclasses.replace` gives the same with other channels or notches, and shares the warnings.
    """

    recording: Recording
    settings: Settings
    jobs: int
    quality: Assessment
    interference: list[Interference]  # of each channel, in half seconds
    used: list[int]  # the channels that methods work on, from 0
    lost: NDArray[np.bool_]  # for each sample: is it lost on any channel in use?
    notches: list[float]  # in Hz
    offset: float  # where the span starts in the whole recording, in seconds
    warnings: list[str]
    progress: Progress | None
    bridged: list[Gap] = field(default_factory=list)  # the gaps that were filled in
    mvc: list[Recording] = field(default_factory=list)  # maximal contractions, given or marked
    task: str = "quality"  # what is being computed, for progress and warnings
    uncut: "Signals | None" = None  # the whole trial, if its own stage chose the span
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def rate(self) -> float:
        """The sample rate in Hz."""
        return self.recording.rate

    @property
    def samples(self) -> int:
        """The length of a channel."""
        return self.recording.n_samples

    def shared(self, key: Hashable, compute: Callable[[], Outcome]) -> Outcome:
        """Return `compute()`, which runs only for the first method that asks for this key."""
        if key not in self._shared:
            self._shared[key] = compute()
        outcome: Outcome = self._shared[key]
        return outcome

    def warn(self, message: str) -> None:
        """Add a warning to the results, unless they have it already."""
        if message not in self.warnings:
            self.warnings.append(message)

    def tick(self, done: float) -> None:
        """Report the share of the task that is done."""
        if self.progress:
            self.progress(self.task, done)

    def require(self, channels: int = 1, samples: int = 1) -> None:
        """Raise `NotApplicable` unless there are this many usable channels and samples."""
        if len(self.used) < channels:
            raise NotApplicable(f"it needs {channels} usable channels, and has {len(self.used)}")
        if self.samples < samples:
            have = self.recording.duration
            raise NotApplicable(f"it needs {samples / self.rate:.3g} s, and has {have:.3g} s")

    def report_gaps(self, left_out: int, total: int, what: str) -> None:
        """Warn that so many of `what`, such as "windows", touch a gap, if any do."""
        if left_out:
            self.warn(f"{self.task}: {left_out} of {total} {what} touch a gap and are left out.")

    def report_undefined(self, values: ArrayLike, what: str, reason: str) -> None:
        """Warn of the NaN among the values, if there are any."""
        if undefined := int(np.isnan(values).sum()):
            self.warn(
                f"{self.task}: {undefined} of {np.size(values)} {what} are undefined: {reason}."
            )

    def widen(self, values: ArrayLike, axes: int = 1) -> Samples:
        """Spread the last axes from the channels in use to all channels, with NaN for the rest."""
        array = np.asarray(values, dtype=np.float64)
        full = np.full(array.shape[:-axes] + (self.recording.n_channels,) * axes, np.nan)
        places: Any = (..., *np.ix_(*[self.used] * axes))
        full[places] = array
        return full

    def ratio_to(self, most_rate: float | None) -> Fraction:
        """Return the resampling ratio that brings the rate down to `most_rate`, or 1."""
        if most_rate is None or self.rate <= most_rate:
            return Fraction(1)
        return Fraction(most_rate / self.rate).limit_denominator(_LARGEST_DENOMINATOR)

    def fit(self, band: Band, rate: float | None = None) -> Band:
        """Return the band with its top lowered to suit the rate, and warn if it was.

        Raises `NotApplicable` if nothing is left of it.
        """
        rate = rate or self.rate
        low = band[0]
        high = min(band[1], HIGHEST_EDGE * rate)
        if high <= low:
            raise NotApplicable(f"a rate of {rate:g} Hz is too low for its band")
        if high < band[1] * (1 - 1e-4):  # a resampled rate may be a hair short of its aim
            self.warn(
                f"A band's top of {band[1]:g} Hz is lowered to {high:.4g} Hz, 0.45 x the rate."
            )
        return low, high

    def filter(self, band: Band, rate: float | None = None) -> ZeroPhase:
        """Return the band-pass with the mains notches. Raises as `fit` does."""
        rate = rate or self.rate
        return ZeroPhase(design(self.fit(band, rate), rate, self.notches, self.settings))

    def each(
        self,
        band: Band | None,
        work: Callable[[int, Samples], Outcome],
        most_rate: float | None = None,
        unwrapped: bool = False,
    ) -> list[Outcome]:
        """Return `work(place among those in use, row)` for each channel in use.

        A row is resampled to `most_rate` if it is faster, and filtered to the band if there is one.
        With `unwrapped`, the samples of a converter that wrapped round are first put back.
        """
        ratio = self.ratio_to(most_rate)
        zero_phase = self.filter(band, self.rate * float(ratio)) if band else None
        wrapping = {each.channel for each in self.quality.problems if each.kind == "wraparound"}

        def mend(place: int, row: Samples) -> None:
            if unwrapped and self.used[place] in wrapping:
                unwrap(row, self.rate, float(np.nanmax(row) - np.nanmin(row)))

        return map_rows(
            self.recording, self.used, work, self.jobs, self.tick, ratio, zero_phase, mend
        )
