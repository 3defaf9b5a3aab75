"""The sample rate that a column of times implies, and how far to trust it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.formats.guessing.meaning import seconds
from myowire.model.recording import Samples

Places = NDArray[np.intp]

_USUAL_RATES = (
    *(100, 125, 200, 250, 500, 1000, 1500, 2000, 2500, 3000, 4000, 5000, 10000),
    *(128, 256, 512, 1024, 2048, 4096, 8192, 10240),
)
_NEAR_USUAL = 0.02  # a board's clock and a computer's agree better than this
LONGEST_STEP = 0.05  # seconds; no EMG is sampled more slowly
_UNIX_SECONDS = 1e9, 4e9  # the years 2001 to 2096
_SPREADSHEET_DAYS = 36_000, 72_000  # the same years
_STEADY_SHARE = 0.9  # of the steps, which must be within half of the usual one
_FEWEST_ROUNDINGS = 5  # fewer double steps than this are lost rows, however evenly they fall
_ABSURD_STEP = 1e12  # in any unit of time
_THREE_DIGITS = 0.005  # their relative error; a step with fewer is more likely exact than rounded
# Gaps may add this many values, or ten times those present if that is more.
_ALWAYS_FILLED = 1 << 26


@dataclass
class Clock:
    """A rate, and each row's sample number if rows are missing. `even` times have no jitter."""

    rate: float
    places: Places | None = None
    even: bool = True

    def spread(self, table: Samples) -> Samples:
        """The table (columns, rows) with NaN where rows are missing.

        Raises InputError if the gaps would take far more memory than the rows.
        """
        if self.places is None:
            return table
        length = int(self.places[-1]) + 1
        check_gaps(table.size, len(table) * length)
        full = np.full((len(table), length), np.nan)
        full[:, self.places] = table
        return full


def check_gaps(present: int, total: float) -> None:
    """Raise InputError if filling the gaps would make far too many values of those present."""
    if not total <= max(10 * present, _ALWAYS_FILLED):
        raise InputError(
            f"The file's pauses would make {total:,.0f} values of its {present:,}. The limit is "
            f"ten times as many, or {_ALWAYS_FILLED:,}."
        )


def laid_out(parts: Mapping[int, Sequence[float] | Samples]) -> Samples:
    """One signal from its parts, given by first sample, with NaN between them.

    Raises InputError if the gaps would take far more memory than the parts.
    """
    length = max(first + len(part) for first, part in parts.items())
    check_gaps(sum(map(len, parts.values())), length)
    values = np.full(length, np.nan)
    for first, part in parts.items():
        values[first : first + len(part)] = part
    return values


def is_unix_time(value: float) -> str:
    """The unit in which the value is a date of this century, counted from 1970; else empty."""
    low, high = _UNIX_SECONDS
    return next((u for u in ("s", "ms", "us", "ns") if low < value * (seconds(u) or 1) < high), "")


def clock_of(times: Samples, unit: str, warnings: list[str]) -> Clock | None:
    """The clock that these times show, or None if they don't advance.

    An empty `unit` is guessed. Guesses, jitter and jumps are added to `warnings`. Raises InputError
    at a jump that is far longer than all the rows together.
    """
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2 or times[rows[0]] == times[rows].max():
        return None
    steps = np.diff(times[rows])
    spans = np.diff(rows)
    each = steps / spans
    typical = float(np.median(each))
    even = np.abs(each - typical) <= 0.5 * typical
    steady = typical > 0 and even.mean() > _STEADY_SHARE and not (each == 0).any()
    may_be_rounded = not steady or np.count_nonzero(~even) >= _FEWEST_ROUNDINGS
    if may_be_rounded and (rounded := _rounded_step(times[rows], rows)):
        step, tolerance = rounded
        factor = _seconds_per_unit(unit, times[rows[0]], step, warnings)
        return Clock(simplest(1 / (step * factor), tolerance))
    jumps = ~even if steady else _pauses(each)
    count = int(spans[~jumps].sum())
    step = float(steps[~jumps].sum()) / max(count, 1)
    if step <= 0:
        return None
    factor = _seconds_per_unit(unit, times[rows[0]], step, warnings)
    rate = 1 / (step * factor)
    if steady:
        clock = Clock(simplest(rate, max(float(np.ptp(each[even])) / step / count, 1e-9)))
    else:
        usual = min(_USUAL_RATES, key=lambda usual: abs(usual / rate - 1))
        near = abs(usual / rate - 1) < _NEAR_USUAL
        clock = Clock(float(usual) if near else simplest(rate, 1e-4), even=False)
        warnings.append(
            f"The time column is uneven and averages {rate:.1f} Hz; took the rate as "
            f"{clock.rate:g} Hz. --rate settles it."
        )
    if not jumps.any():
        return clock
    missing = np.where(jumps, np.rint(steps / step) - spans, 0)
    outcome = "The rows are read as unbroken."
    if steady and (missing[jumps] > 0).all():
        if missing.sum() > max(10 * len(times), 1e6):
            raise InputError(
                f"The time column jumps by {steps[jumps].max() * factor:g} s, far more than the "
                "file holds, so it seems to hold more than one recording. Copy each to a file "
                "of its own."
            )
        extra = np.zeros(len(times), dtype=np.intp)
        extra[rows[1:]] = missing
        clock.places = np.arange(len(times)) + np.cumsum(extra)
        outcome = "The missing rows count as lost."
    first = int(np.argmax(jumps))
    warnings.append(
        f"The time column jumps {jumps.sum()} time(s), first by {steps[first] * factor:.3g} s "
        f"after row {rows[first] + 1:,}. {outcome}"
    )
    return clock


def _pauses(each: Samples) -> NDArray[np.bool_]:
    """Arrival times come in clumps, so only a step far beyond the usual pause is a jump."""
    forward = each[each > 0]
    pause = 10 * float(np.quantile(forward, 0.999, method="lower"))
    jumps: NDArray[np.bool_] = (each > pause) | (each < -pause / 10)
    return jumps


def _rounded_step(times: Samples, rows: Places) -> tuple[float, float] | None:
    """The step and its relative error, if these are even times written with too few digits."""
    steps = np.diff(times)
    ticks = np.flatnonzero(steps > 0) + 1
    if len(ticks) < 2 or (steps < 0).any():
        return None
    elapsed = times - times[0]
    step = float(np.polyfit(rows[ticks], elapsed[ticks], 1)[0])
    resolution = float(steps[ticks - 1].min())
    if np.ptp(elapsed - step * rows) > 1.2 * resolution:  # a fifth more, for the error of the fit
        return None
    return step, 1 / float(rows[ticks[-1]] - rows[ticks[0]])


def _seconds_per_unit(unit: str, first: float, step: float, warnings: list[str]) -> float:
    if factor := seconds(unit):
        return factor
    if _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1] and step < LONGEST_STEP / 86_400:
        return 86_400
    # Only one unit gives a rate that EMG could have.
    fitting = (u for u in ("s", "ms", "us") if step * (seconds(u) or 1) < LONGEST_STEP)
    guess = next(fitting, "ns")
    if guess not in ("s", is_unix_time(first)):
        warnings.append(f"The time column has no unit; took it as {guess}. --rate settles it.")
    return seconds(guess) or 1.0


def simplest(rate: float, tolerance: float) -> float:
    """The shortest decimal that is within a relative tolerance of the rate."""
    for usual in _USUAL_RATES:
        if abs(usual / rate - 1) <= min(tolerance, _NEAR_USUAL / 4):
            return float(usual)
    rounded = (round(rate, digits) for digits in range(17))
    return next((short for short in rounded if abs(short / rate - 1) <= tolerance), rate)


def rate_of_step(text: str, unit: str = "s") -> float | None:
    """The rate for a step that is written with few digits: "0.000977" s is 1024 Hz."""
    try:
        step = Decimal(text.replace(",", "."))
    except ArithmeticError:
        return None
    if not step.is_finite() or not 1 / _ABSURD_STEP < step < _ABSURD_STEP:
        return None
    rate = 1 / (float(step) * (seconds(unit) or 1))
    if abs(rate - round(rate)) < 1e-9 * rate:
        return float(round(rate))
    half_digit = 0.5 * 10.0 ** int(step.as_tuple().exponent) / float(step)
    return simplest(rate, max(half_digit, 1e-9) if half_digit < _THREE_DIGITS else 1e-7)
