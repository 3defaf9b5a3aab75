"""The driver for sources without a sample index. A subclass only says what it has read."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from myowire.base.errors import InputError
from myowire.links import Link
from myowire.sources.driver import Driver
from myowire.sources.model import BoardInfo, LinkState
from myowire.sources.unindexed import scaling
from myowire.sources.unindexed.rate_watch import RATE_TOLERANCE, RateWatch
from myowire.sources.unindexed.scaling import Channel, Column, Scaler
from myowire.sources.unindexed.stamps import Reading, Stamps
from myowire.sources.unindexed.survey import Timing
from myowire.sources.unindexed.timeline import Row, Timeline, Values

LEAST_RATE = 1
MOST_RATE = 200_000
MOST_CHANNELS = 1024
_STALE_S = 0.3  # unread for so long, a buffer may have spilt
_DRAIN_S = 0.1  # without a backlog in any read
_MOST_DRAIN_S = 2.0
_RANGES = 1e-12, 1e12


class Unindexed(Driver):
    """`describe` ends by calling `_adopt`. Readings then pass stamps, timeline and scaler.

    Where a reading holds several samples, its values are one sample's after another's.
    """

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._timing = Timing(Stamps(), None, 1, 1)
        self._columns: Sequence[Column] = ()
        self._fixed: Sequence[Channel] = ()
        self._channels: Sequence[Channel] = ()
        self._span: float | None = None
        self._read_at = 0.0
        self._begin()

    @abstractmethod
    def _readings(self, timeout: float) -> list[Reading]:
        """What has arrived, waiting up to `timeout` seconds for something."""

    def _adopt(
        self,
        info: BoardInfo,
        timing: Timing,
        columns: Sequence[Column] = (),
        fixed: Sequence[Channel] = (),
    ) -> None:
        """Set `info`, with tracks for the `fixed` channels and the `columns` that need a scale."""
        self._untracked = info
        self._timing = timing
        self._columns = columns
        self._fixed = fixed
        channels = [*fixed, *scaling.fit(columns, self._span)]
        self._channels = sorted(channels, key=lambda c: (not c.track.emg, c.place))
        self.info = replace(
            info,
            tracks=[channel.track for channel in self._channels],
            caveats=[*info.caveats, *scaling.caveats(channels)],
        )
        self._read_at = self.link.now()

    def configure(self, name: str, value: float) -> None:
        """Takes `range`, the largest value to expect, where the scale is myowire's choice."""
        if name != "range" or not any(column.emg for column in self._columns):
            super().configure(name, value)
            return
        least, most = _RANGES
        if not least <= value <= most:
            raise InputError(f"The range is {value:g}; it must be from {least:g} to {most:g}.")
        self._span = value
        self._adopt(self._untracked, self._timing, self._columns, self._fixed)

    def _state_rate(self, rate: float, caveats: Sequence[str]) -> None:
        """The user knows the rate better. `caveats` are those that still hold."""
        if not LEAST_RATE <= rate <= MOST_RATE:
            raise InputError(f"The rate is {rate:g} Hz; it must be from 1 to {MOST_RATE:,}.")
        caveats = [*caveats, *rate_caveats(rate, self._timing.rate)]
        info = replace(self._untracked, rate=rate, caveats=caveats)
        self._adopt(info, self._timing, self._columns, self._fixed)

    def _begin(self) -> None:
        self._stamps = self._timing.stamps.fresh()
        self._timeline = Timeline(self._timing.arrival_rate, timed=self._stamps.timed)
        self._scaler = Scaler(self._channels)
        self._rate_watch = RateWatch(self._timing.arrival_rate * self._timing.samples)

    def _start(self) -> None:
        self._begin()

    def _discard_backlog(self) -> None:
        """For a source that never stops: what it sent before now is no part of the stream."""
        began = self.link.now()
        is_stale = began - self._read_at > _STALE_S
        self._readings(0)
        behind_at = self.link.now()
        while is_stale and self.link.now() < min(behind_at + _DRAIN_S, began + _MOST_DRAIN_S):
            if len(self._readings(0.02)) > _DRAIN_S * self._timing.arrival_rate:
                behind_at = self.link.now()
        self.health.damaged_bytes = 0

    def _resume(self) -> None:
        self._stamps.interrupt()
        self._timeline.interrupt()

    def _step(self, timeout: float) -> None:
        readings = self._readings(timeout)
        now = self.link.now()
        self._read_at = now
        rows = [row for reading in readings for row in self._stamps.feed(reading)]
        self._timeline.lap = self._stamps.lap
        settled = self._timeline.add(rows, now)
        self._place(settled)
        if any(reading.values is not None for reading in readings):
            self._alive()
        if settled:
            self.clock.taken_before(self.health.samples - 1, now)
            if rate := self._rate_watch.add(now, self.health.samples):
                text = f"Samples now come at {rate:.4g} Hz, and the file states {self.info.rate:g}."
                self.note("fault", f"{text} Let the board sample by a timer, on a faster link.")

    def _settle(self) -> bool:
        rows = self._timeline.add(self._stamps.flush(), self._read_at)
        self._place(rows + self._timeline.flush())
        return self.health.link == LinkState.UP

    def _place(self, rows: Sequence[Row]) -> None:
        run: list[Values] = []
        for row in _one_for_each_sample(rows, self._timing.samples):
            missing = (row.step or 1) - 1
            if missing or row.guessed or row.values is None:
                self._store(run)
                run = []
                self._check_skip(missing)
                self._emit(missing, None)
            if row.guessed:
                self.note("segment", "The samples broke off. The gap is timed by the host.")
            if row.values is None:
                self._emit(1, None)
            else:
                run.append(row.values)
        self._store(run)

    def _store(self, run: Sequence[Values]) -> None:
        if not run:
            return
        counts, good, news = self._scaler.convert(np.array(run, dtype=np.float64).T)
        for text in news:
            self.note("fault", text)
        start = 0
        for is_good, group in groupby(good.tolist()):
            length = len(list(group))
            self._emit(length, counts[:, start : start + length] if is_good else None)
            start += length


def _one_for_each_sample(rows: Sequence[Row], samples: int) -> Sequence[Row]:
    if samples == 1:
        return rows
    split = []
    for row in rows:
        parts: list[Values | None] = [None] * samples
        if row.values is not None:
            width = len(row.values) // samples
            parts = [row.values[k * width : (k + 1) * width] for k in range(samples)]
        split.append(Row(parts[0], ((row.step or 1) - 1) * samples + 1, row.guessed))
        split += [Row(part) for part in parts[1:]]
    return split


def rate_caveats(stated: float, found: float) -> list[str]:
    """A warning if the samples come at another rate than was stated."""
    if abs(stated / found - 1) <= RATE_TOLERANCE:
        return []
    return [f"Samples come at {found:g} Hz, not {stated:g}. Check the rate; --rate sets it."]
