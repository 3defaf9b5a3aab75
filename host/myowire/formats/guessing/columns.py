"""Tells a table's clocks and counters from its signals, and gives the signals their rate."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from myowire.formats.found import Found, Request, Role, Signal
from myowire.formats.guessing import meaning
from myowire.formats.guessing.clock import LONGEST_STEP, Clock, clock_of, is_unix_time
from myowire.formats.guessing.variables import is_rate
from myowire.model.recording import Marker, Samples

Title = tuple[str, str]  # a name and a unit

_RATES_AGREE = 0.02
_FEWEST_ROWS = 5  # to tell by its values alone that a column is a clock
_MOST_MARKER_SHARE = 0.1  # text that changes on more of the rows is no marker
_FEW_MARKERS = 10
_FIRST_ROWS = 1000
_GUESSED = "it comes first, and rises in small, even steps"
_FEWEST_RISES = 0.3  # of the steps: up to three rows may share a stamp, as an armband's do


def add_columns(
    found: Found, table: Samples, titles: Sequence[Title], rate: float | None, request: Request
) -> None:
    """Add to `found` the signals of a table (columns, rows), and the roles of its other columns.

    `rate` is the one that the file states, if any. Rows that the clock or the counter skips become
    lost samples, and the markers that `found` has so far move with their rows.
    """
    times: list[int] = []
    counters: list[int] = []
    signals: list[int] = []
    for column, (name, unit) in enumerate(titles):
        label = name or f"Column {column + 1}"
        if _is_counter(table, column, name):
            counters.append(column)
            found.others.append(Role(label, "counter", "it counts the rows"))
        elif why := _why_time(table, column, name, unit):
            times.append(column)
            if why == _GUESSED:
                found.warnings.append(f"Took '{name}' for the time in seconds. --rate settles it.")
            found.others.append(Role(label, "time", why, unit=unit))
        elif is_rate(name) and table[column, 0] > 0 and not _steps(table[column]).any():
            rate = rate or float(table[column, 0])
            found.others.append(Role(label, "time", "it states the sample rate"))
        else:
            signals.append(column)
    timed = {column: _clock(table[column], titles[column][1]) for column in times}
    clocks = {column: clock for column, (clock, _) in timed.items() if clock}
    if _are_separate(clocks, signals):
        for column in signals:
            own = max((k for k in clocks if k < column), default=min(clocks))
            rows = np.isfinite(table[own])
            clock, notes = _clock(table[own, rows], titles[own][1])
            assert clock  # as it was for the whole column
            found.warnings += [note for note in notes if note not in found.warnings]
            values = clock.spread(table[None, column, rows])[0]
            found.signals.append(Signal(titles[column][0], values, clock.rate, titles[column][1]))
        return
    clock = None
    if clocks:
        best = next((column for column in clocks if clocks[column].even), min(clocks))
        clock, notes = timed[best]
        rate = _settle(clocks[best], notes, rate, request, found.warnings)
    if counters and not (clock and clock.even):
        clock = _skips(table[counters[0]], found.warnings) or clock
    if clock and clock.places is not None:
        table = clock.spread(table)
        found.markers = [replace(m, sample=int(clock.places[m.sample])) for m in found.markers]
    for column in signals:
        name, unit = titles[column]
        found.signals.append(Signal(name, table[column], rate, unit, row_of=(table, column)))


def _clock(times: Samples, unit: str) -> tuple[Clock | None, list[str]]:
    notes: list[str] = []
    return clock_of(times, unit, notes), notes


def _steps(values: Samples) -> Samples:
    return np.diff(values[np.isfinite(values)])


def _falls_early(values: Samples) -> bool:
    """Nearly every signal does, which spares a pass over all its values."""
    return bool((_steps(values[:_FIRST_ROWS]) < 0).any())


def _is_counter(table: Samples, column: int, name: str) -> bool:
    if not name:
        return _counts_rows(table, column)
    # A column called "sample" may hold the samples. Sub-frames wrap round on every other row.
    steps = _steps(table[column, :_FIRST_ROWS])
    falls = np.unique(steps[steps < 0])
    rises = np.sum(steps < 0) <= meaning.MOST_STEPS_BACK * len(steps)
    return meaning.is_counter(name) and bool(rises or len(falls) == 1)


def _counts_rows(table: Samples, column: int) -> bool:
    if column or len(table) < 2 or _falls_early(table[column]):
        return False
    steps = _steps(table[column])
    return len(steps) >= _FEWEST_ROWS - 1 and bool(
        (steps >= 1).all() and np.mean(steps == 1) > meaning.NEARLY_ALL
    )


def _why_time(table: Samples, column: int, name: str, unit: str) -> str:
    """Why a column is a clock; empty if it is none."""
    named = meaning.is_time(name, unit)
    if not named and _falls_early(table[column]):
        return ""
    steps = _steps(table[column])
    if named:
        rises = np.sum(steps < 0) <= meaning.MOST_STEPS_BACK * len(steps)
        return "its name says so" if rises else ""
    if len(table) < 2 or len(steps) < _FEWEST_ROWS - 1 or (steps < 0).any() or not steps.any():
        return ""
    if is_unix_time(float(np.nanmin(table[column]))):
        return "its values are Unix times"
    if meaning.seconds(unit) and meaning.plain_unit(unit) != "us":  # which may be microsiemens
        return "it only rises, and its unit is one of time"
    at_an_end = column in (0, len(table) - 1) or (column == 1 and _counts_rows(table, 0))
    if at_an_end and not name and np.mean(steps > 0) > _FEWEST_RISES:
        return "it has no name, and only rises"
    # Its name may be in a language or a code page that we don't know.
    is_even = np.allclose(steps, steps[0], rtol=_RATES_AGREE, atol=0) and steps[0] < LONGEST_STEP
    if column == 0 and is_even and not unit and not meaning.says_other(name, ""):
        return _GUESSED
    return ""


def _are_separate(clocks: dict[int, Clock], signals: list[int]) -> bool:
    """Whether each clock stands before signals of its own, and they differ in rate."""
    rates = [clock.rate for clock in clocks.values()]
    if len(rates) < 2 or math.isclose(min(rates), max(rates), rel_tol=_RATES_AGREE):
        return False
    return all(column + 1 in signals for column in clocks)


def _settle(
    clock: Clock, notes: list[str], stated: float | None, request: Request, warnings: list[str]
) -> float | None:
    """The table's rate. Doubts on the times matter only if the rate comes from them."""
    given = stated or request.rate
    warnings += [note for note in notes if not given or "--rate" not in note]
    if stated and not math.isclose(stated, clock.rate, rel_tol=_RATES_AGREE):
        warnings.append(
            f"The file states {stated:g} Hz, but its times give {clock.rate:g} Hz. The stated rate "
            "is used, unless --rate gives another."
        )
    return stated if given else clock.rate


def _skips(counter: Samples, warnings: list[str]) -> Clock | None:
    """The rows' places, if a counter that goes up in ones skips some."""
    steps = np.diff(counter)
    whole = len(steps) and (steps >= 1).all() and (steps == np.rint(steps)).all()
    if (
        not whole
        or not meaning.NEARLY_ALL < np.mean(steps == 1) < 1
        or steps.sum() > 10 * len(steps)
    ):
        return None
    places = (counter - counter[0]).astype(np.intp)
    lost = places[-1] + 1 - len(places)
    warnings.append(f"The sample counter skips {lost:,} samples, which count as lost.")
    return Clock(0, places)


def add_text(found: Found, name: str, cells: Iterable[tuple[int, str]], rows: int) -> None:
    """Add a column's text, given by row, as markers. Rows that repeat a text make one span."""
    markers = []
    for (_, text), run in itertools.groupby(enumerate(cells), lambda c: (c[1][0] - c[0], c[1][1])):
        places = [row for _, (row, _) in run]
        markers.append(Marker(places[0], text, len(places) if len(places) > 1 else 0))
    if markers and markers[0].length == rows:
        found.others.append(Role(name, "nothing", "it has the same text on every row"))
    elif len(markers) > max(_MOST_MARKER_SHARE * rows, _FEW_MARKERS):
        found.others.append(Role(name, "nothing", "it is text that changes too often for markers"))
    elif markers:
        found.markers += markers
        found.others.append(Role(name, "markers", "it is text on some rows"))
