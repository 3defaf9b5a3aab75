"""The OpenBCI GUI's text files: with a header row from version 5, and without before."""

import re
from pathlib import Path

import numpy as np

from myowire.base.errors import InputError
from myowire.base.tables import Dialect, as_text, first_lines
from myowire.formats.found import Found, Request, Signal
from myowire.formats.guessing.clock import Clock
from myowire.formats.guessing.numbers import read_numbers
from myowire.model.recording import Marker

NAME = "OpenBCI GUI"


def claims(path: Path, head: bytes) -> bool:
    return as_text(head).startswith("%OpenBCI")


def read(path: Path, request: Request) -> Found:
    lines, dialect = first_lines(path), Dialect(",")
    start = next(n for n, line in enumerate(lines) if line and not line.startswith("%"))
    preamble, cells = "\n".join(lines[:start]), dialect.split(lines[start])
    stated = re.search(r"Sample Rate = ([0-9.]+)", preamble)
    rate = float(stated[1]) if stated else None
    if dialect.number(cells[0]) is None:
        names, start = cells, start + 1
    else:
        given = re.search(r"Number of channels = (\d+)", preamble)
        count = int(given[1]) if given else max(n for n in (4, 8, 16) if n < len(cells))
        names = ["Sample Index", *(f"EXG Channel {k}" for k in range(count))]
    columns = [k for k, name in enumerate(names) if re.match("EXG|Accel|Analog|Marker", name)]
    if not columns:
        raise InputError(f"{path} has no EXG columns.")
    table, found = read_numbers(path, dialect, start, [0, *columns]), Found([])
    # A Cyton counts to 255 in ones, or in twos with a Daisy. Other boards' counters differ.
    steps = np.diff(table[0]) % 256
    usual = np.median(steps) if len(steps) else 1
    if table[0].max() > 250 and usual in (1, 2) and (steps > usual).any():
        places = np.cumsum([0, *np.maximum(steps // usual, 1)]).astype(np.intp)
        lost = places[-1] + 1 - len(places)
        table = Clock(rate or 0, places).spread(table)
        found.warnings.append(f"The sample counter skips {lost:,} samples, which count as lost.")
    for k, row in zip(columns, table[1:], strict=True):
        if names[k].startswith("Marker"):
            found.markers = [Marker(int(n), f"{row[n]:g}") for n in np.flatnonzero(np.abs(row) > 0)]
        else:
            exg = names[k].startswith("EXG")
            found.signals.append(Signal(names[k], row, rate, "uV" if exg else "", exg))
    return found
