"""Delsys EMGworks and Trigno Discover. Each signal has its own rate and its own length."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from myowire.base.errors import InputError
from myowire.base.tables import Dialect, as_text, first_lines
from myowire.base.text import listed
from myowire.formats.found import Found, Note, Request, Role, Signal
from myowire.formats.guessing import meaning
from myowire.formats.guessing.clock import clock_of
from myowire.formats.guessing.numbers import lines_from, read_numbers, sniff
from myowire.model.recording import Origin, Samples

NAME = "Delsys"
_LABEL = re.compile(r'"?Label: (.*) Sampling frequency: (\S+).*? Unit: (.*?) Domain')
_TIME_TITLE = re.compile(r'^"?X ?\[s\]', re.IGNORECASE | re.MULTILINE)
_RATE = re.compile(r"\(?(-?[0-9]+(?:[.,][0-9]+)?) ?Hz\)?")
_PERIOD = re.compile(r"\S+ s")
_MARKER_TIME = "Time (s)"
_HEAD_LINES = 2000  # EMGworks has a line for each signal above the table
_FRAME_SECONDS = 0.0135  # a Trigno sensor sends a whole number of samples in each radio frame
_SENSORS_ROW = 3  # in Trigno Discover, below the application, the date and the length


@dataclass(frozen=True)
class _Column:
    """What the header says of a column. `rounded_rate` is the whole number in a title."""

    index: int
    name: str
    unit: str
    sensor: str
    rate: float | None
    rounded_rate: float | None


def claims(path: Path, head: bytes) -> bool:
    """Whether the file starts as one of the two programs' exports does."""
    text = as_text(head).lstrip('"')
    discover = text.startswith("Application:") and "Collection Length" in text
    return discover or bool(_LABEL.match(text)) or bool(_TIME_TITLE.search(text))


def read(path: Path, request: Request) -> Found:
    """Every signal that has a regular rate. Raises InputError if there is no table."""
    lines = first_lines(path, _HEAD_LINES)
    dialect = sniff(lines[len(lines) // 2 :][-20:])
    start = 0
    while not _is_values(first := dialect.split(lines[start]), dialect):
        start += 1
        if start == len(lines):
            raise InputError(f"{path} holds no table of numbers.")
    above = [row for line in lines[:start] if any(row := dialect.split(line))]
    discover = above[0][0].startswith("Application")
    # From version 2, a row gives each period, and then heads a table of markers on the right.
    periods = above.pop() if discover and _PERIOD.fullmatch(next(filter(None, above[-1]))) else []
    columns = _columns(above, lines[:start], discover)
    # Somebody may have added a column of labels.
    texts = {index for index, cell in enumerate(first) if dialect.number(cell) is None}
    if texts & {column.index for column in columns if _is_vendors(column)}:
        texts = set()  # reading the cell says what is wrong
    columns = [column for column in columns if column.index not in texts]
    table = read_numbers(path, dialect, start, [column.index for column in columns])
    found = Found([], Origin(format="Delsys " + ("Trigno Discover" if discover else "EMGworks")))
    if _MARKER_TIME in periods and "Name" in periods:
        found.notes = _markers(path, dialect, start, periods)
    named = any(meaning.says_emg(column.name) for column in columns)
    times = None
    irregular = []
    unitless = False
    for column, values in zip(columns, table, strict=True):
        filled = np.flatnonzero(~np.isnan(values))
        values = values[: filled[-1] + 1 if len(filled) else 0]
        if meaning.is_time(column.name):
            times = values
            continue
        name = f"{column.sensor}: {column.name}" if column.sensor else column.name
        signal = Signal(name, values, _rate(column, times), column.unit)
        if named:
            signal.emg, signal.why = _is_emg(column, len(values))
        if signal.emg and not signal.unit:
            signal.unit = "mV" if discover else "V"
            unitless = discover
        if signal.rate is not None and signal.rate <= 0:
            irregular.append(name)
            found.others.append(Role(name, "nothing", "it has no regular rate"))
        else:
            found.signals.append(signal)
    if irregular:
        found.warnings.append(f"Left out, with no regular rate: {listed(irregular, 4)}.")
    if unitless:
        found.warnings.append(
            "The file states no unit. Took the EMG as mV, as later versions have."
        )
    return found


def _markers(path: Path, dialect: Dialect, start: int, titles: list[str]) -> list[Note]:
    notes = []
    for _, line in lines_from(path, start):
        cells = dict(zip(titles, dialect.split(line), strict=False))
        if not cells.get(_MARKER_TIME):
            break
        notes.append(Note(_number(cells[_MARKER_TIME]), 0, cells.get("Label") or cells["Name"]))
    return notes


def _is_values(row: list[str], dialect: Dialect) -> bool:
    filled = [cell for cell in row if cell]
    return bool(filled) and dialect.number(filled[0]) is not None


def _is_vendors(column: _Column) -> bool:
    return meaning.is_time(column.name) or meaning.says_emg(column.name)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _columns(above: list[list[str]], lines: list[str], discover: bool) -> list[_Column]:
    rates = []
    if all(_RATE.fullmatch(cell) for cell in above[-1] if cell):
        *above, rates = above
    if len(above) > 1 and all(map(meaning.is_unit, above[-1])):
        *above, units = above
        pairs = zip(above[-1], units, strict=False)
        above[-1] = [
            f"{meaning.split_title(title)[0]} ({unit})" if unit else title for title, unit in pairs
        ]
    titles = above[-1]
    blanks = [""] * len(titles)
    sensors = above[_SENSORS_ROW] if discover and len(above) > _SENSORS_ROW + 1 else []
    labels = {found[1]: found for line in lines if (found := _LABEL.match(line))}
    columns = []
    sensor = ""
    for index, (title, heading, stated) in enumerate(
        zip(titles, sensors + blanks, rates + blanks, strict=False)
    ):
        sensor = heading or sensor
        name, unit = meaning.split_title(_RATE.sub("", title))
        rate = _number(_RATE.sub(r"\1", stated)) if stated else None
        if title in labels:
            rate = _number(labels[title][2])
            unit = labels[title][3]
        in_title = _RATE.search(title)
        rounded = _number(in_title[1]) if in_title else None
        if title:
            columns.append(_Column(index, name, unit, sensor, rate, rounded))
    return columns


def _rate(column: _Column, times: Samples | None) -> float | None:
    if column.rate is not None:
        return column.rate
    if times is not None and (clock := clock_of(times, "s", [])):
        return clock.rate
    if column.rounded_rate is None:
        return None
    exact = round(column.rounded_rate * _FRAME_SECONDS) / _FRAME_SECONDS
    return round(exact, 4) if abs(exact - column.rounded_rate) < 1 else column.rounded_rate


def _is_emg(column: _Column, length: int) -> tuple[bool, str]:
    """The sensor's name is the user's own, so only the channel's says what a signal is."""
    sensor, _, channel = f"{column.sensor}:{column.name}".rpartition(":")
    if not meaning.says_emg(channel):
        return False, meaning.why_other(channel, column.unit) or "it is no EMG channel"
    if other := meaning.why_other(channel, column.unit):
        return False, other
    if re.match(r"\W*E[CK]G\b", sensor, re.IGNORECASE):
        return False, "its sensor is named as an ECG"
    return (True, "it is a sensor's EMG channel") if length else (False, "it is empty")
