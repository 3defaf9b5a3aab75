"""From the counter or the time that comes with each sample, to the samples that are missing.

Without a checksum a stamp can be damaged like any value, so a jump is believed only once the
next stamp goes on from it. No I/O.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from itertools import islice
from typing import NamedTuple

from myowire.sources.unindexed.timeline import Row, Values

_NEAR = 32  # samples: a stamp this close goes on from the one before
_CATCH_UP = 16  # samples within which a board that fell behind its schedule is back on it


class Reading(NamedTuple):
    """A sample as it was read. `stamp` is NaN if it has none, and `values` None if damaged."""

    stamp: float
    values: Values | None


class Stamps:
    """For a source that has none: each reading is the next sample.

    `timed` and `lap` are what `Timeline` takes.
    """

    timed = False
    lap: int | None = None

    def __init__(self) -> None:
        self._interrupted = False

    def fresh(self) -> "Stamps":
        """One like it, for a new stream."""
        return Stamps()

    def interrupt(self) -> None:
        """The link was down."""
        self._interrupted = True

    def feed(self, reading: Reading) -> list[Row]:
        """The rows that this reading settles, which may be earlier ones or none."""
        step = None if self._interrupted else 1
        self._interrupted = False
        return [Row(reading.values, step)]

    def flush(self) -> list[Row]:
        """The good rows that are still held, at the end of a stream."""
        return []


class _Checked(Stamps, ABC):
    """Stamps that rise by `period` for each sample. At most one reading is held as suspect."""

    def __init__(self, period: float) -> None:
        super().__init__()
        self.period = period
        self._last: float | None = None
        self._suspect: Reading | None = None

    @abstractmethod
    def _distance(self, earlier: float, later: float) -> float | None:
        """In ticks, round the wrap if need be. None if it can only have restarted."""

    @abstractmethod
    def _is_usual(self, earlier: float, later: float) -> bool: ...

    def _is_repeat(self, earlier: float, later: float) -> bool:
        return earlier == later

    @abstractmethod
    def _rows(self, ticks: float | None, reading: Reading) -> list[Row]: ...

    def feed(self, reading: Reading) -> list[Row]:
        if not math.isfinite(reading.stamp):
            return []  # the next stamp shows the gap
        if self._last is None:
            return self._believe(self.period, reading)
        rows = []
        suspect = self._suspect
        self._suspect = None
        if suspect and self._confirms(self._last, suspect.stamp, reading.stamp):
            rows = self._believe(self._distance(self._last, suspect.stamp), suspect)
        if self._is_repeat(self._last, reading.stamp):
            return rows
        if self._is_usual(self._last, reading.stamp):
            return rows + self._believe(self._distance(self._last, reading.stamp), reading)
        self._suspect = reading
        return rows

    def _believe(self, ticks: float | None, reading: Reading) -> list[Row]:
        self._last = reading.stamp
        return self._rows(ticks, reading)

    def _confirms(self, last: float, suspect: float, following: float) -> bool:
        near = _NEAR * self.period
        onward = self._distance(suspect, following)
        if onward is None or onward > near or self._is_repeat(suspect, following):
            return False
        direct = self._distance(last, following)
        if direct is None or direct > near:
            return True
        jump = self._distance(last, suspect)
        return jump is not None and jump <= direct


class Counter(_Checked):
    """Rises by `period` and wraps at `modulus`, which is learnt from the wraps if not given."""

    def __init__(self, period: int = 1, modulus: int | None = None) -> None:
        super().__init__(period)
        self._modulus = modulus
        self._low = math.inf
        self._high = -math.inf
        self.lap = modulus // period if modulus else None

    def fresh(self) -> "Counter":
        counter = Counter(round(self.period), self._modulus)
        counter.lap = self.lap
        counter._low = self._low
        counter._high = self._high
        return counter

    def _wraps_at(self, stamp: float) -> float | None:
        if self._modulus:
            return self._modulus
        low = min(self._low, stamp)
        span = max(self._high, stamp) - low + self.period
        starts_over = low in (0, 1)
        if starts_over and span % 10 == 0:
            return span
        for base in 2, 10:  # the stamps next to the wrap may have been lost
            whole = base ** math.ceil(math.log(span, base) - 1e-12)
            if whole - span <= min(_NEAR * self.period, whole / 8):
                return float(whole)
        return span if starts_over else None

    def _distance(self, earlier: float, later: float) -> float | None:
        if later >= earlier:
            return later - earlier
        modulus = self._wraps_at(later)
        return None if modulus is None else (later - earlier) % modulus

    def _is_usual(self, earlier: float, later: float) -> bool:
        if self._modulus:
            return (later - earlier) % self._modulus == self.period
        return later - earlier == self.period

    def _believe(self, ticks: float | None, reading: Reading) -> list[Row]:
        if self._last is not None and reading.stamp < self._last:
            modulus = self._wraps_at(reading.stamp)
            self.lap = round(modulus / self.period) if modulus else None
        self._low = min(self._low, reading.stamp)
        self._high = max(self._high, reading.stamp)
        return super()._believe(ticks, reading)

    def _rows(self, ticks: float | None, reading: Reading) -> list[Row]:
        step = None if ticks is None else max(round(ticks / self.period), 1)
        return [Row(reading.values, step)]


class _Timed(NamedTuple):
    ticks: float  # since the reading before
    lag: float  # behind a schedule on which nothing is missing
    values: Values | None


class Timer(_Checked):
    """A time, which rises by about `period` ticks. Being late by up to `slack` ticks is no loss.

    Nor is being late by more, if the next samples make up for it. `is_fine` says that two
    samples never share a tick.
    """

    timed = True

    def __init__(self, period: float, slack: float, *, is_fine: bool) -> None:
        super().__init__(period)
        self.is_fine = is_fine
        self.slack = slack
        self._lag = 0.0
        self._recent_lags = deque([0.0], maxlen=_CATCH_UP)
        self._held = deque[_Timed]()

    def fresh(self) -> "Timer":
        return Timer(self.period, self.slack, is_fine=self.is_fine)

    def _distance(self, earlier: float, later: float) -> float | None:
        if later >= earlier:
            return later - earlier
        around = 2.0 ** math.ceil(math.log2(earlier - later)) + later - earlier
        wide = earlier - later > 1000 * self.period  # no timer is so narrow as to wrap sooner
        return around if wide and around <= _NEAR * self.period else None

    def _is_usual(self, earlier: float, later: float) -> bool:
        return 0 <= later - earlier <= self.period + self.slack

    def _is_repeat(self, earlier: float, later: float) -> bool:
        return self.is_fine and earlier == later

    def _rows(self, ticks: float | None, reading: Reading) -> list[Row]:
        if ticks is None:
            return [*self.flush(), Row(reading.values, None)]
        self._lag += ticks - self.period
        self._held.append(_Timed(ticks, self._lag, reading.values))
        return self._release(_CATCH_UP)

    def flush(self) -> list[Row]:
        return self._release(0)

    def _release(self, lookahead: int) -> list[Row]:
        rows = []
        while self._held:
            missing = 0
            if self._held[0].ticks > self.period + self.slack:
                if len(self._held) <= lookahead:
                    break
                missing = self._missing()
            first = self._held.popleft()
            if missing:
                shifted = [lag + missing * self.period for lag in self._recent_lags]
                self._recent_lags.extend(shifted)
            self._recent_lags.append(first.lag)
            rows.append(Row(first.values, 1 + missing))
        return rows

    def _missing(self) -> int:
        """Before the first held reading: the lag that stays, as far as its own lateness goes."""
        after = min(timed.lag for timed in islice(self._held, _CATCH_UP + 1))
        rise = after - min(self._recent_lags)
        if rise <= self.slack:
            return 0
        most = math.ceil(self._held[0].ticks / self.period - 1.25)
        return min(round(rise / self.period), most)
