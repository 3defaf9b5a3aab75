"""The Devices section of a Vicon Nexus export."""

import itertools
import re
from pathlib import Path

from myowire.base.errors import InputError
from myowire.base.tables import Dialect, as_text, lines_of, rate_in
from myowire.formats.found import Found, Request, Signal
from myowire.formats.guessing.numbers import read_numbers

NAME = "Vicon Nexus"
# A section's title, its rate, and a row of devices that leaves two cells for the frame numbers.
_SECTION = re.compile(
    r'^"?(Devices|Trajectories|Joints|Segments|Model Outputs)"?[,;\t ]*+\s*^"?[0-9.]++[0-9,;\t" ]*+'
    r'\s*^(""|)[,;\t] ?\2[,;\t]',
    re.MULTILINE,
)
_FRAME_COLUMNS = 2
_HEADER_LINES = 6  # with the first row of values


def claims(path: Path, head: bytes) -> bool:
    """Whether one of the export's sections starts near the top."""
    return bool(_SECTION.search(as_text(head).replace("\r\n", "\n").replace("\r", "\n")))


def read(path: Path, request: Request) -> Found:
    """The devices' signals. Raises InputError if the export has only other sections."""
    numbered = ((n, line) for n, line in enumerate(lines_of(path)) if line.strip(',;\t "'))
    section = itertools.dropwhile(lambda each: each[1].strip(',;\t "') != "Devices", numbered)
    header = list(itertools.islice(section, _HEADER_LINES))
    if len(header) < _HEADER_LINES:
        raise InputError(f"{path} has no samples in a Devices section, so it has no EMG.")
    _, stated, devices, names, units, first_row = (line for _, line in header)
    separator = devices.lstrip('"')[0]
    has_commas = re.search(r"\d,\d" if separator != "," else r'"-?\d+,\d', first_row)
    dialect = Dialect(separator, "," if has_commas else ".")
    rate = rate_in(dialect.split(stated)[0])
    titles = dialect.split(names)
    blanks = [""] * len(titles)
    columns = [k for k, name in enumerate(titles) if name and k >= _FRAME_COLUMNS]
    start = header[-1][0]
    table = read_numbers(path, dialect, start, columns, until=lambda x: x.lstrip('"')[:1].isalpha())
    headings = dialect.split(devices) + blanks
    unit_of = dialect.split(units) + blanks
    signals = []
    device = ""
    for column, row in zip(columns, table, strict=True):
        device = headings[column] or device
        signals.append(Signal(titles[column], row, rate, unit_of[column], about=device))
    return Found(signals)
