"""The running verdict: the code of `analyse`, fed a few seconds at a time."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from fractions import Fraction
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from myowire.analysis import quality
from myowire.analysis.rows import filter_runs, resample
from myowire.analysis.screening.heartbeat import STRETCH_S
from myowire.analysis.screening.problems import Problem, find_problems
from myowire.analysis.screening.windows import WINDOW_S, Screen, screen, window_size
from myowire.analysis.screening.wraps import unwrap
from myowire.analysis.series import mean_of, windows_of
from myowire.analysis.settings import Settings as CommonSettings
from myowire.analysis.signals import HIGHEST_EDGE, design
from myowire.analysis.verdict import wording
from myowire.analysis.verdict.decision import LEAST_TOP, Decision, decide
from myowire.analysis.verdict.evidence import Channel, channel_of
from myowire.analysis.verdict.measures import Measures, measure
from myowire.analysis.verdict.rule import UNCLEAR, Settings
from myowire.analysis.verdict.trends import Trend
from myowire.metrics.filters import ZeroPhase
from myowire.model.recording import Samples, Scale

Table = TypeVar("Table", Screen, Measures)

_STEP = 4  # windows that are measured at a time
_STEP_FOR_MANY = 12  # which is cheaper
_MANY = 16  # channels
_LEAST_AT_ONCE = 4  # channels
_MARGIN = 1  # windows to each side of them, in which the filters settle
_HELD = round(STRETCH_S / WINDOW_S)  # windows of samples, for finding a heartbeat
_KEPT = 1200  # windows of measures: ten minutes
_RECENT_S = 10  # a problem is shown for so long after it was last seen


class RunningVerdict:
    """The verdict on the last ten minutes of a stream, renewed every two seconds.

    Over 16 channels it is every six seconds, and the work is spread over the next blocks so that
    it never holds up the stream.

    Invariant: the windows before `_done` are measured or left to `_work`, and `_raw` holds the
    samples from `_first` to `_end`, which reach `_HELD` windows back once there are so many.
    """

    def __init__(
        self, rate: float, names: list[str], scales: list[Scale] | None, notches: list[float]
    ) -> None:
        self._rate = rate
        self._names = names
        self._scales: Sequence[Scale | None] = scales or [None] * len(names)
        self._step = _STEP if len(names) <= _MANY else _STEP_FOR_MANY
        self._work: Iterator[None] = iter(())
        self._settings = Settings()
        self._size = window_size(rate)
        self._seconds = self._size / rate
        # Every window is resampled to the same whole number of samples.
        self._slow_size = min(self._size, round(self._settings.rate * self._seconds))
        self._top = min(self._settings.band[1], HIGHEST_EDGE * self._slow_size / self._seconds)
        band = min(self._settings.band[0], self._top / 2), self._top
        slow_rate = self._slow_size / self._seconds
        self._filter = ZeroPhase(design(band, slow_rate, notches, CommonSettings()))
        self._raw: list[Samples] = []  # pieces of (channels and then force, samples)
        self._first = 0
        self._end = 0
        self._done = 0
        self._screens: dict[int, Screen] = {}
        self._measures: dict[int, Measures] = {}
        self._force = np.empty(0)
        self._clipped: dict[int, deque[float]] = {}
        self._problems: list[Problem] = []
        self._told = self._tell(Decision(UNCLEAR, ["too-short"], "unknown", [], None, []), [])

    def add(self, start: int, data: Samples, force: Samples | None) -> None:
        """Take (channels, samples) from the sample `start` on. Whatever was skipped is lost."""
        if start - self._end > _KEPT * self._size or not self._end:
            self._restart(start)
        while self._end < start:
            count = min(start - self._end, _STEP * self._size)
            self._take(np.full((len(self._names) + 1, count), np.nan))
        pulled = np.full(data.shape[1], np.nan) if force is None else force
        rows = np.vstack([data, pulled])
        for at in range(0, rows.shape[1], _STEP * self._size):
            self._take(rows[:, at : at + _STEP * self._size])
        # At this pace the work is done by the time that half of the next step has come.
        share = 2 * data.shape[1] / (self._step * self._size)
        list(islice(self._work, max(math.ceil(share * len(self._names)), _LEAST_AT_ONCE) + 1))

    def compute(self) -> dict[str, Any]:
        """Return "fatigue", with the verdict, and "problems", with those of the last 10 s."""
        since = self._done * self._seconds - _RECENT_S
        recent = [asdict(each) for each in self._problems if each.times[-1][1] > since]
        return {"fatigue": self._told, "problems": recent}

    def _restart(self, start: int) -> None:
        self._done = start // self._size
        self._first = self._done * self._size
        self._end = self._first
        self._raw = []
        self._work = iter(())
        self._screens = {}
        self._measures = {}
        self._force = np.empty(0)
        self._clipped = {}

    def _take(self, rows: Samples) -> None:
        self._raw.append(rows)
        self._end += rows.shape[1]
        while self._end >= (stop := (self._done + self._step + _MARGIN) * self._size):
            raw = np.concatenate(self._raw, axis=1)
            first = max(stop - _HELD * self._size, self._first)
            raw = raw[:, first - self._first :]
            self._raw = [raw]
            self._first = first
            list(self._work)
            self._done += self._step
            self._work = self._renew(raw[:, : stop - first], self._done)

    def _renew(self, raw: Samples, done: int) -> Iterator[None]:
        """Take in the windows before the last `_MARGIN`, a channel at a time, and then judge."""
        new = slice(-self._step - _MARGIN, -_MARGIN)
        force = np.abs(mean_of(windows_of(raw[-1], self._size), 1))[new]
        self._force = np.append(self._force, np.where(force > 0, force, np.nan))[-_KEPT:]
        starts = np.arange(done - len(self._force), done, dtype=np.float64) * self._seconds
        problems: list[Problem] = []
        channels: dict[int, Channel] = {}
        for k, name in enumerate(self._names):
            with np.errstate(all="ignore"):
                seen, measures, clipped = self._measure(k, raw[k], new)
                own = find_problems(seen, self._rate, k, name, float(starts[0]))
                if (seen.spread > 0).any():
                    channels[k] = channel_of(
                        measures, own, seen.interference, clipped, starts, self._seconds
                    )
            problems += own
            yield
        held = self._force if np.isfinite(self._force).any() else None
        decision = decide([*channels.values()], held, self._seconds, self._top, self._settings)
        if not channels and self._top >= LEAST_TOP:
            decision.reasons = ["no-activity"]
        self._problems = problems
        self._told = self._tell(decision, list(channels), float(starts[0]))

    def _measure(self, k: int, raw: Samples, new: slice) -> tuple[Screen, Measures, float]:
        """Channel `k`'s tables with the new windows, and the share of its samples that clip."""
        seen = screen(raw, self._rate)
        row = raw[-(self._step + 2 * _MARGIN) * self._size :].copy()
        clipped = self._clipped.setdefault(k, deque(maxlen=_KEPT // self._step))
        clipped.append(quality.look_at(row, self._rate, self._scales[k]).clipped)
        if (seen.leaps > seen.strides)[new].any():
            unwrap(row, self._rate, float(np.nanmax(seen.high) - np.nanmin(seen.low)))
        if self._slow_size < self._size:
            row = resample(row, Fraction(self._slow_size, self._size))
        filter_runs(self._filter, row[None])
        measures = measure(row, self._slow_size / self._seconds, self._slow_size, self._top, new)
        self._screens[k] = _extended(self._screens.get(k), seen, new)
        self._measures[k] = _extended(self._measures.get(k), measures, new)
        return self._screens[k], self._measures[k], float(np.mean(clipped))

    def _tell(self, decision: Decision, used: list[int], offset: float = 0) -> dict[str, Any]:
        main = decision.main
        trend = main.basis.judged if main else Trend()
        change, low, high = wording.interval(trend, self._settings)
        verdicts = dict(zip(used, decision.verdicts, strict=True))
        return {
            "overall": decision.overall,
            "reasons": decision.reasons,
            "summary": wording.summary(decision, self._settings, offset, self._seconds),
            "task": decision.task,
            "change": change,
            "change_low": low,
            "change_high": high,
            "seconds_wanted": decision.seconds_wanted,
            "verdict": [verdicts.get(k, UNCLEAR) for k in range(len(self._names))],
        }


def _extended(table: Table | None, fresh: Table, new: slice) -> Table:
    """The table with the new windows at its end, and no more than `_KEPT`."""
    columns = {name: values[new] for name, values in vars(fresh).items()}
    if table is not None:
        for name, values in vars(table).items():
            columns[name] = np.concatenate([values, columns[name]])[-_KEPT:]
    return type(fresh)(**columns)
