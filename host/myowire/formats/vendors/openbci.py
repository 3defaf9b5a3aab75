"""The OpenBCI GUI's text files: with a header row from version 5, and without before."""

import re
from pathlib import Path

import numpy as np

from myowire.base.errors import InputError
from myowire.base.tables import Dialect, as_text, first_lines
from myowire.formats.found import Found, Request, Signal
from myowire.formats.guessing.clock import Clock
from myowire.formats.guessing.numbers import read_numbers
from myowire.model.recording import Marker, Samples

NAME = "OpenBCI GUI"
_CHANNEL_COUNTS = 4, 8, 16  # a Ganglion, a Cyton, and a Cyton with a Daisy
_COUNTER_PERIOD = 256
_CYTON_STEPS = 1, 2


def claims(path: Path, head: bytes) -> bool:
    """Whether the file starts as the GUI's do."""
    return as_text(head).startswith("%OpenBCI")


def read(path: Path, request: Request) -> Found:
    """The EXG channels as EMG, with the accelerometer, analogue inputs and markers."""
    lines = first_lines(path)
    dialect = Dialect(",")
    start = next(n for n, line in enumerate(lines) if line and not line.startswith("%"))
    preamble = "\n".join(lines[:start])
    stated = re.search(r"Sample Rate = ([0-9.]+)", preamble)
    rate = float(stated[1]) if stated else None
    names = dialect.split(lines[start])
    if dialect.number(names[0]) is None:
        start += 1
    else:
        given = re.search(r"Number of channels = (\d{1,3})", preamble)
        count = int(given[1]) if given else max(n for n in _CHANNEL_COUNTS if n < len(names))
        names = ["Sample Index", *(f"EXG Channel {k}" for k in range(count))]
    columns = [k for k, name in enumerate(names) if re.match("EXG|Accel|Analog|Marker", name)]
    if not columns:
        raise InputError(f"{path} has no EXG columns.")
    found = Found([])
    table = _with_gaps(read_numbers(path, dialect, start, [0, *columns]), found.warnings)
    for column, row in zip(columns, table[1:], strict=True):
        name = names[column]
        if name.startswith("Marker"):
            found.markers = [Marker(int(n), f"{row[n]:g}") for n in np.flatnonzero(np.abs(row) > 0)]
        elif name.startswith("EXG"):
            found.signals.append(Signal(name, row, rate, "uV", True, why="it is an EXG channel"))
        else:
            found.signals.append(Signal(name, row, rate, emg=False))
    return found


def _with_gaps(table: Samples, warnings: list[str]) -> Samples:
    """A Cyton counts to 255 in ones, or in twos with a Daisy. Other boards' counters differ."""
    steps = np.diff(table[0]) % _COUNTER_PERIOD
    if not len(steps):
        return table
    usual = np.median(steps)
    is_cyton = table[0].max() >= _COUNTER_PERIOD - 5 and usual in _CYTON_STEPS
    if not (is_cyton and (steps > usual).any()):
        return table
    places = np.cumsum([0, *np.maximum(steps // usual, 1)]).astype(np.intp)
    lost = places[-1] + 1 - len(places)
    warnings.append(f"The sample counter skips {lost:,} samples, which count as lost.")
    return Clock(0, places).spread(table)
