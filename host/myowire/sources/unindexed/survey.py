"""What a few seconds of a source show: its rate, and which of its columns count or tell time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from myowire.formats.guessing import meaning
from myowire.model.recording import Samples
from myowire.sources.clock import SampleClock
from myowire.sources.unindexed.scaling import decimals_of
from myowire.sources.unindexed.stamps import Counter, Reading, Stamps, Timer

LISTEN_S = 2.0
_PILED_UP_S = 0.15  # what comes first may have waited in a buffer
_ARRIVAL_ERROR = 0.002  # of a rate measured over LISTEN_S
_TICKS_A_SECOND = (1.0, 1e3, 1e6, 1e9)
_UNIT_ERROR = 0.1  # far more than a board's clock is off, and far less than two units are apart
_FEWEST_STAMPS = 8
# Shares of the steps from one stamp to the next.
_COUNTER_RISES = 0.85  # four bits fall once in 16
_TIMER_RISES = 0.95
_DAMAGED = 0.002


@dataclass(frozen=True)
class Heard:
    """`table` is (columns, rows), with NaN where damaged. `times` are the rows' arrivals."""

    table: Samples
    times: Samples

    def places(self, stamps: Stamps, column: int | None) -> Samples:
        """Each row's sample number by its stamp, or NaN. `stamps` learns from them."""
        if column is None:
            return np.arange(len(self.times), dtype=np.float64)
        readings = [Reading(stamp, [k]) for k, stamp in enumerate(self.table[column].tolist())]
        rows = [row for reading in readings for row in stamps.feed(reading)] + stamps.flush()
        places = np.full(len(self.times), np.nan)
        place = 0
        for row in rows:
            place += row.step or 1
            if row.values:
                places[int(row.values[0])] = place
        return places

    def rate(self, places: Samples) -> float | None:
        """Samples in a second of the host's, or None if too few came to tell."""
        known = np.isfinite(places) & (self.times > self.times[0] + _PILED_UP_S)
        times = self.times[known]
        last_of_read = np.diff(times, append=np.inf) > 0
        times = times[last_of_read]
        places = places[known][last_of_read]
        if len(times) < 3 or places[-1] <= places[0]:
            return None
        rough = float(np.polyfit(times, places, 1)[0])
        clock = SampleClock(rough, bucket=0.05)  # which a late read can't mislead
        for place, time in zip(places - places[0], times, strict=True):
            clock.taken_before(int(place), float(time))
        return clock.rate or rough


def likely_rate(measured: float) -> float:
    """The rate that a sketch was probably written for, given the one at which samples arrive."""
    binary = float(2 ** round(math.log2(measured)))
    if abs(binary / measured - 1) <= _ARRIVAL_ERROR:
        return binary
    return _roundest(measured, _ARRIVAL_ERROR)


def _roundest(rate: float, tolerance: float) -> float:
    """The number with the fewest digits that is within this share of the rate."""
    candidates = (float(f"{rate:.{digits}g}") for digits in range(1, 18))
    return next(rounded for rounded in candidates if abs(rounded / rate - 1) <= tolerance)


def counter_of(values: Samples, periods: Sequence[int] = (1,)) -> Counter | None:
    """A counter, if the values mostly rise by one of `periods` and seldom stand or fall."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < _FEWEST_STAMPS or np.mean(steps > 0) < _COUNTER_RISES:
        return None
    period = float(np.median(steps))
    return Counter(int(period)) if period in periods else None


def timer_of(values: Samples) -> Timer | None:
    """A timer, if the values rise evenly, however coarse or jittery they are."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if len(steps) < _FEWEST_STAMPS or np.mean(steps >= 0) < _TIMER_RISES:
        return None
    decimals = decimals_of(values)
    tick = 0.0 if decimals is None else 10.0**-decimals
    steps = steps[steps >= 0]
    typical = float(np.median(steps))
    is_fine = typical > 2.5 * tick
    is_usual = np.abs(steps - typical) <= (typical / 2 if is_fine else 1.5 * tick)
    if is_usual.mean() < 0.5:
        return None
    quarters = [part.mean() for part in np.array_split(steps[is_usual], 4) if len(part)]
    if min(quarters) <= 0 or max(quarters) > 1.5 * min(quarters):
        return None
    period = float(steps[is_usual].mean())
    if is_fine:
        return Timer(period, period / 2, is_fine=True)
    if _keeps_to_its_ticks(steps, typical, tick):
        return Timer(typical, typical / 2 + tick / 100, is_fine=False)
    return Timer(period, max(period / 2, 1.2 * tick), is_fine=False)


def _keeps_to_its_ticks(steps: Samples, typical: float, tick: float) -> bool:
    """Whether a sample takes a whole number of a coarse clock's ticks.

    A loop of 1.1 ms makes `millis()` step by two at even intervals. Losses come at uneven ones.
    """
    if typical <= 0 or np.mean(steps < typical - tick / 2) > _DAMAGED:
        return False
    longer = np.flatnonzero(np.abs(steps - typical - tick) < tick / 2)
    if len(longer) < 4:
        return True
    intervals = np.diff(longer)
    return typical < 1.5 * tick and bool(intervals.std() > 0.4 * intervals.mean())


def ticks_a_second(heard: Heard, column: int, timer: Timer, unit: str) -> float | None:
    """What a time counts in: its stated `unit`, or the one that keeps pace with the host."""
    if seconds := meaning.seconds(unit):
        return 1 / seconds
    rate = heard.rate(heard.places(timer.fresh(), column))
    for ticks in _TICKS_A_SECOND:
        if rate and abs(rate * timer.period / ticks - 1) < _UNIT_ERROR:
            return ticks
    return None


def _period_of(heard: Heard, column: int, places: Samples) -> tuple[float, float] | None:
    """The ticks from one sample to the next, and the share by which that may be off."""
    known = np.isfinite(places) & np.isfinite(heard.table[column])
    ticks = np.diff(heard.table[column][known])
    samples = np.diff(places[known])
    # A wrap is a step back, and a damaged stamp a step back beside one too far ahead.
    sound = np.convolve(ticks < 0, [1, 1, 1], "same") == 0
    times = np.cumsum(ticks[sound])
    numbers = np.cumsum(samples[sound])
    if len(times) < _FEWEST_STAMPS or not times[-1] > times[0]:
        return None
    # A sample can be late but never early, so the promptest near each end give the slope.
    lags = times - numbers * times[-1] / numbers[-1]
    end = len(lags) // 8
    first = int(np.argmin(lags[:end]))
    last = len(lags) - end + int(np.argmin(lags[-end:]))
    span = float(times[last] - times[first])
    if span <= 0:
        return None
    period = span / float(numbers[last] - numbers[first])
    lags = times - numbers * period
    error = 2 * float(np.quantile(lags, 0.75) - lags.min()) / span
    return period, min(max(error, 1e-9), _ARRIVAL_ERROR)


class CounterColumn(NamedTuple):
    """A column that counts samples."""

    column: int
    counter: Counter


class TimeColumn(NamedTuple):
    """A column that tells the time, in a unit that may be unknown."""

    column: int
    timer: Timer
    ticks_a_second: float | None


@dataclass(frozen=True)
class Timing:
    """How a source's samples are placed. `column` has the stamps; `rate` is the one to store.

    `arrival_rate` is that of the readings by the host's clock, and each holds `samples`.
    `by_clock` says that `rate` is by the source's own clock, to within the share `error`.
    """

    stamps: Stamps
    column: int | None
    rate: float
    arrival_rate: float
    by_clock: bool = False
    error: float = _ARRIVAL_ERROR
    samples: int = 1

    def with_samples(self, samples: int) -> "Timing":
        """The timing of the same readings, if each holds this many samples."""
        if samples == self.samples:
            return self
        rate = likely_rate(self.arrival_rate * samples)
        if self.by_clock:
            rate = _roundest(self.rate * samples / self.samples, 2 * self.error)
        return replace(self, rate=rate, samples=samples)


def timing_of(
    heard: Heard,
    counter: CounterColumn | None = None,
    time: TimeColumn | None = None,
) -> Timing | None:
    """Losses go by the counter, or else the time. The rate goes by the time, or else arrivals.

    None if too few samples came to tell the rate.
    """
    column: int | None = None
    stamps = Stamps()
    if counter:
        column, stamps = counter
    elif time:
        column, stamps, _ = time
    places = heard.places(stamps, column)
    arrival_rate = heard.rate(places)
    if arrival_rate is None:
        return None
    if time and time.ticks_a_second and (found := _period_of(heard, time.column, places)):
        period, error = found
        rate = _roundest(time.ticks_a_second / period, error)
        if isinstance(stamps, Timer):
            stamps = Timer(time.ticks_a_second / rate, stamps.slack, is_fine=stamps.is_fine)
        return Timing(stamps, column, rate, arrival_rate, by_clock=True, error=error)
    return Timing(stamps, column, likely_rate(arrival_rate), arrival_rate)
