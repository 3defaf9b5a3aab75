"""The Devices section of a Vicon Nexus export."""

import re
from pathlib import Path

from myowire.base.tables import Dialect, as_text, lines_of
from myowire.formats.found import Found, Request, Signal
from myowire.formats.guessing import meaning
from myowire.formats.guessing.numbers import read_numbers

NAME = "Vicon Nexus"
_SECTION = re.compile(r"^Devices[,;\t]*\s*^[0-9.,]+?[,;\t]*\s*^[,;\t]{2}", re.MULTILINE)


def claims(path: Path, head: bytes) -> bool:
    return bool(_SECTION.search(as_text(head)))


def read(path: Path, request: Request) -> Found:
    numbered = ((n, line) for n, line in enumerate(lines_of(path)) if line)
    next(n for n, line in numbered if line.rstrip(",;\t ") == "Devices")
    header = [next(numbered) for _ in range(5)]
    separator = header[1][1][0]
    dialect = Dialect(separator, "," if separator != "," and "," in header[4][1] else ".")
    stated, devices, names, units = (dialect.split(line) for _, line in header[:4])
    rate = float(stated[0].replace(",", "."))
    columns = [k for k, name in enumerate(names) if name and k >= 2]
    table = read_numbers(path, dialect, header[4][0], columns, until=lambda x: x[:1].isalpha())
    by_name = any(meaning.says_emg(names[k]) for k in columns)
    signals, device = [], ""
    for k, row in zip(columns, table, strict=True):
        device = (devices[k] if k < len(devices) else "") or device
        unit = units[k] if k < len(units) else ""
        emg = not by_name and meaning.says_emg(device) and meaning.microvolts(unit)
        signals.append(Signal(names[k], row, rate, unit, True if emg else None))
    return Found(signals)
