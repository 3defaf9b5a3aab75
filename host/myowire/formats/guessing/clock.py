"""The sample rate that a column of times implies, and how far to trust it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.formats.found import check_size
from myowire.formats.guessing.meaning import seconds
from myowire.model.recording import Samples

_USUAL_RATES = np.array([100, 125, 200, 250, 500, 1000, 1500, 2000, 2500, 3000, 4000, 5000, 10000])


@dataclass
class Clock:
    rate: float
    places: NDArray[np.intp] | None = None  # each row's sample number, if rows are missing

    def spread(self, table: Samples) -> Samples:
        """The table (columns, rows) with NaN where rows are missing."""
        if self.places is None:
            return table
        check_size(len(table), int(self.places[-1]))
        full = np.full((len(table), self.places[-1] + 1), np.nan)
        full[:, self.places] = table
        return full


def clock_of(times: Samples, unit: str, warnings: list[str]) -> Clock | None:
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2 or times[rows[0]] == times[rows].max():
        return None
    steps, spans = np.diff(times[rows]), np.diff(rows)
    each = steps / spans
    typical = float(np.median(each))
    even = np.abs(each - typical) <= 0.5 * typical
    steady = typical > 0 and even.mean() > 0.9 and not (each == 0).any()
    # Arrival times come in clumps, so only a step far beyond the usual pause is a jump.
    pause = max(10 * float(np.quantile(each, 0.999)), 0) if len(each) > 1000 else np.inf
    jumps = ~even if steady else (each > pause) | (each < -pause / 10)
    count = int(spans[~jumps].sum())
    step = float(steps[~jumps].sum()) / count
    if step <= 0:
        return None
    factor = seconds(unit)
    if factor is None:  # only one unit gives a rate that EMG could have
        unit = next((u for u in ("s", "ms", "us") if step * (seconds(u) or 1) < 0.05), "ns")
        factor = seconds(unit) or 1.0
        if unit != "s":
            warnings.append(f"The time column has no unit; took it as {unit}. --rate settles it.")
    rate = 1 / (step * factor)
    if steady:
        rate = _simplest(rate, max(float(np.ptp(each[even])) / step / count, 1e-9))
    else:
        usual = float(_USUAL_RATES[np.argmin(np.abs(_USUAL_RATES / rate - 1))])
        found, rate = rate, usual if abs(usual / rate - 1) < 0.02 else _simplest(rate, 1e-4)
        warnings.append(
            f"The time column is uneven and averages {found:.1f} Hz; took the rate as {rate:g} Hz. "
            "--rate settles it."
        )
    clock = Clock(rate)
    if jumps.any():
        first = int(np.argmax(jumps))
        missing = np.where(jumps, np.rint(steps / step) - spans, 0)
        fill = steady and (missing[jumps] > 0).all()
        if fill and missing.sum() > max(10 * len(times), 1e6):
            raise InputError(
                f"The time column jumps by {steps[jumps].max() * factor:g} s, far more than the "
                "file holds. Split the file there, or remove the column and give --rate."
            )
        if fill:
            extra = np.zeros(len(times), dtype=np.intp)
            extra[rows[1:]] = missing
            clock.places = np.arange(len(times)) + np.cumsum(extra)
        warnings.append(
            f"The time column jumps {jumps.sum()} time(s), first by {steps[first] * factor:.3g} s "
            f"after row {rows[first] + 1:,}. "
            + ("The missing rows count as lost." if fill else "The rows are read as unbroken.")
        )
    return clock


def _simplest(rate: float, tolerance: float) -> float:
    """The shortest decimal that the times can't tell from the rate."""
    return next(
        r for digits in range(17) if abs((r := round(rate, digits)) / rate - 1) <= tolerance
    )
