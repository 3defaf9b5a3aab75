"""Finds the losses that a source can't tell of itself, by the host's clock. No I/O.

After a silence, rows are held back until they stop catching up. If they are then as late as they
were before, nothing is missing. If they stay later, the difference is the gap.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Values = Sequence[float]

_JITTER_S = 0.1  # links vary in delay by less, BLE's too
_LEAST_JITTER_S = 0.05  # for a counter whose lap is so short that the above would hide one
_RATE_ERROR = 0.003  # of a rate that was measured for two seconds
_AWAY_S = 0.2  # between two reads: the host was busy, so bytes may have piled up or spilt
_LONG_AWAY_S = 1.0  # the host may have slept, and with it the clock that stamps an LSL stream
_LONG_JUMP_S = 5.0  # of a stamp, with no silence before it
_SETTLE_S = 0.5  # without catching up
_SETTLE_ARRIVALS = 3
_MOST_HELD_S = 5.0
_ON_TIME_S = 0.02
_RECENT_S = 2.0
_LONG_RUN_S = 10.0  # from here on, the run gives a better rate than the first measurement did


class Row(NamedTuple):
    """One sample, `step` samples after the row before it. Without `values` it is lost.

    A `step` of None is unknown, as after a restart. `guessed` says that the host's clock gave it.
    """

    values: Values | None
    step: int | None = 1
    guessed: bool = False


class _Arrival(NamedTuple):
    time: float
    samples: int  # so far


class _Pace:
    """How many samples should have come by a given time, going by those that came lately."""

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self._recent = deque[_Arrival]()
        self._first: _Arrival | None = None

    def add(self, arrival: _Arrival) -> None:
        self._recent.append(arrival)
        if self._first is None and arrival.time - self._recent[0].time > _RECENT_S:
            self._first = self._promptest()
        while arrival.time - self._recent[0].time > _RECENT_S:
            self._recent.popleft()

    def _promptest(self) -> _Arrival:
        return max(self._recent, key=lambda arrival: arrival.samples - arrival.time * self.rate)

    def due(self, time: float) -> float:
        last = self._promptest()
        if self._first and last.time - self._first.time > _LONG_RUN_S:
            self.rate = (last.samples - self._first.samples) / (last.time - self._first.time)
        return last.samples + (time - last.time) * self.rate


class _Late(NamedTuple):
    time: float
    rows: int  # held so far
    overdue: float  # samples


@dataclass
class _Doubt:
    """The rows since a silence. `arrivals` is never empty once `Timeline.add` has returned."""

    silence: float
    host_was_away: bool
    rows: list[Row] = field(default_factory=list)
    samples: int = 0
    arrivals: list[_Late] = field(default_factory=list)

    @property
    def overdue(self) -> float:
        return min(arrival.overdue for arrival in self.arrivals)

    @property
    def restarted(self) -> bool:
        return any(row.step is None for row in self.rows)

    def caught_up(self, rate: float) -> _Late:
        """The first arrival that was about as prompt as any."""
        prompt = self.overdue + _ON_TIME_S * rate
        return next(arrival for arrival in self.arrivals if arrival.overdue <= prompt)


class Timeline:
    """Takes rows as they arrive at about `rate`, and gives them back with every step known.

    With `timed`, the steps come from a clock of the source's, and a silence alone casts no doubt.
    `lap` is the samples after which the source's counter repeats, or None.
    """

    def __init__(self, rate: float, *, timed: bool = False) -> None:
        self.lap: int | None = None
        self._timed = timed
        self._pace = _Pace(rate)
        self._samples = 0
        self._doubt: _Doubt | None = None
        self._heard_at = 0.0
        self._read_at: float | None = None
        self._longest_away = 0.0  # since rows last came
        self._link_dropped = False

    def interrupt(self) -> None:
        """The link was down, so not even the source's clock is beyond doubt."""
        self._link_dropped = True

    def add(self, rows: Sequence[Row], now: float) -> list[Row]:
        """Call it after every read, also an empty one. Returns the rows that are settled."""
        if self._read_at is not None:
            self._longest_away = max(self._longest_away, now - self._read_at)
        self._read_at = now
        settled = self._take(rows, now) if rows else []
        if self._doubt and self._is_over(self._doubt, now):
            settled += self.flush()
        return settled

    def flush(self) -> list[Row]:
        """The rows that are held, settled by what is known so far."""
        doubt = self._doubt
        if doubt is None:
            return []
        self._doubt = None
        if self._are_stragglers(doubt):
            self._samples += doubt.samples
            return doubt.rows
        rows = doubt.rows if self._adds_up(doubt) else self._mended(doubt)
        self._samples += sum(row.step or 1 for row in rows)
        promptest = min(doubt.arrivals, key=lambda arrival: arrival.overdue)
        later = sum(row.step or 1 for row in doubt.rows[promptest.rows :])
        self._pace.add(_Arrival(promptest.time, self._samples - later))
        return rows

    def _take(self, rows: Sequence[Row], now: float) -> list[Row]:
        if not self._samples:
            rows = _from_first_sample(rows)
        samples = sum(row.step or 1 for row in rows)
        silence = now - self._heard_at
        settled: list[Row] = []
        if self._samples and self._casts_doubt(rows, silence):
            if self._doubt and self._is_another_gap(self._doubt, samples, now):
                settled = self.flush()
            self._doubt = self._doubt or _Doubt(silence, self._longest_away > _AWAY_S)
        self._heard_at = now
        self._longest_away = 0.0
        self._link_dropped = False
        if doubt := self._doubt:
            doubt.rows += rows
            doubt.samples += samples
            overdue = self._pace.due(now) - self._samples - doubt.samples
            doubt.arrivals.append(_Late(now, len(doubt.rows), overdue))
            return settled
        if rows:
            self._samples += samples
            self._pace.add(_Arrival(now, self._samples))
        return list(rows)

    @property
    def _jitter(self) -> float:
        """In seconds: a delay up to this is no sign of loss."""
        rate = self._pace.rate
        jitter = _JITTER_S
        if self.lap:
            jitter = max(min(jitter, self.lap / rate / 2), _LEAST_JITTER_S)
        return max(jitter, 2 / rate)

    def _casts_doubt(self, rows: Sequence[Row], silence: float) -> bool:
        long_jump = _LONG_JUMP_S * self._pace.rate
        if self._link_dropped or any(row.step is None or row.step > long_jump for row in rows):
            return True
        if self._timed:
            return self._longest_away > _LONG_AWAY_S
        return silence > self._jitter

    def _is_another_gap(self, doubt: _Doubt, samples: int, now: float) -> bool:
        overdue = self._pace.due(now) - self._samples - doubt.samples - samples
        return overdue > doubt.overdue + self._tolerance(doubt)

    def _tolerance(self, doubt: _Doubt) -> float:
        return (self._jitter + _RATE_ERROR * doubt.silence) * self._pace.rate

    def _adds_up(self, doubt: _Doubt) -> bool:
        if doubt.restarted or doubt.overdue > self._tolerance(doubt):
            return False
        jumped = doubt.samples > len(doubt.rows)
        return not jumped or doubt.overdue > -self._tolerance(doubt)

    def _are_stragglers(self, doubt: _Doubt) -> bool:
        """Late rows that go on from the earlier ones, and then silence: any gap is after them."""
        goes_on = doubt.samples == len(doubt.rows) and not doubt.restarted
        at_once = doubt.arrivals[-1].time - doubt.arrivals[0].time <= _ON_TIME_S
        return goes_on and at_once and self.lap is not None and not self._adds_up(doubt)

    def _is_over(self, doubt: _Doubt, now: float) -> bool:
        if self._adds_up(doubt) or now - doubt.arrivals[0].time > _MOST_HELD_S:
            return True
        steady_for = now - doubt.caught_up(self._pace.rate).time
        return steady_for > _SETTLE_S and len(doubt.arrivals) >= _SETTLE_ARRIVALS

    def _mended(self, doubt: _Doubt) -> list[Row]:
        """The held rows, with what is overdue put where it went missing."""
        missing = round(doubt.overdue)
        guessed = True
        if self.lap and not doubt.restarted:
            laps = round(doubt.overdue / self.lap)
            tolerance = self._tolerance(doubt)
            if laps > 0 and abs(doubt.overdue - laps * self.lap) <= tolerance:
                missing = laps * self.lap
                guessed = tolerance > self.lap  # then another number of laps would fit as well
        rows = list(doubt.rows)
        seam = self._seam(doubt, rows)
        least = 2 if rows[seam].step is None else 1  # a restart always leaves a mark
        step = max((rows[seam].step or 1) + missing, least)
        rows[seam] = Row(rows[seam].values, step, guessed)
        return [row if row.step else Row(row.values, 2, guessed=True) for row in rows]

    def _seam(self, doubt: _Doubt, rows: list[Row]) -> int:
        """The first row after the gap. Rows that could lie on either side are made lost."""
        steps = [row.step for row in rows]
        if None in steps:
            return steps.index(None)
        rate = self._pace.rate
        backlog = doubt.caught_up(rate)
        has_backlog = doubt.host_was_away or backlog.rows > _JITTER_S * rate
        # Stamps jump at the gap, which is no later than the backlog's end.
        near = [step or 1 for step in steps[: backlog.rows + 1]]
        if max(near) > 1:
            return near.index(max(near))
        if not has_backlog:
            return 0
        # A full buffer keeps the oldest bytes. Fresh ones joined its end while it was being read.
        reading = backlog.time - doubt.arrivals[0].time + _ON_TIME_S
        seam = max(backlog.rows - round(reading * rate) - 1, 0)
        for k in range(seam, min(backlog.rows + 1, len(rows))):
            rows[k] = Row(None, rows[k].step)
        return seam


def _from_first_sample(rows: Sequence[Row]) -> list[Row]:
    """A stream begins with its first good sample."""
    for k, row in enumerate(rows):
        if row.values is not None:
            return [Row(row.values), *rows[k + 1 :]]
    return []
