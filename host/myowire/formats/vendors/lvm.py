"""LabVIEW's measurement files: a header, then segments that may each have their own."""

import re
from collections.abc import Iterator
from pathlib import Path

from myowire.base.errors import InputError
from myowire.base.tables import Dialect, as_text, first_lines
from myowire.formats.common.table import read_body
from myowire.formats.found import Found, Request
from myowire.formats.guessing import meaning
from myowire.formats.guessing.clock import rate_of_step
from myowire.formats.guessing.header import Header
from myowire.formats.guessing.numbers import lines_from
from myowire.formats.guessing.shape import Kind, Shape

NAME = "LabVIEW LVM"
_SIGNATURE = "LabVIEW Measurement"
_TIMES = "X_Value"


def claims(path: Path, head: bytes) -> bool:
    """Whether the file starts as an LVM does."""
    return as_text(head).startswith(_SIGNATURE)


def read(path: Path, request: Request) -> Found:
    """The channels of all segments, joined, with their comments as markers."""
    lines = first_lines(path)
    top = next((k for k, line in enumerate(lines) if line.startswith(_TIMES)), None)
    if top is None:
        raise InputError(f"{path} has no row of column names, which starts with {_TIMES}.")
    separator = lines[top][len(_TIMES)]
    rows = [Dialect(separator).split(line) for line in lines[: top + 1] if line]
    stated = {row[0]: [cell for cell in row[1:] if cell] for row in rows}
    # Old versions don't state their decimal mark.
    has_commas = separator != "," and any("," in line for line in lines[top + 1 : top + 3])
    dialect = Dialect(separator, "," if has_commas else ".")
    if "Frequency" in stated.get("X_Dimension", []):
        raise InputError(f"{path} holds spectra, not samples.")
    has_times = stated.get("X_Columns") != ["No"]
    units = iter(next((row[1:] for row in rows if row[0] == "Y_Unit_Label"), []))
    titles = []
    kinds = []
    for column, title in enumerate(rows[-1]):
        unit = next(units, "") if column else ""
        if title == _TIMES:
            titles.append((title, "s") if has_times else ("", ""))
            kinds.append(Kind.NUMBERS if has_times else Kind.EMPTY)
        else:
            name, own = meaning.split_title(title)
            titles.append((name, own or unit))
            kinds.append(Kind.EMPTY if title in ("Comment", "") else Kind.NUMBERS)
    rates = {rate_of_step(step) for step in stated.get("Delta_X", [])}
    # LabVIEW writes a step of one second where it knows none.
    rate = rates.pop() if len(rates) == 1 and rates != {1} else None
    found = Found([])
    body = _values(path, top, lines[top], found.warnings)
    read_body(found, body, Shape(dialect, top + 1, kinds), Header(titles, rate), path, request)
    found.signals = [signal for signal in found.signals if signal.name != "Comment"]
    return found


def _values(path: Path, top: int, names: str, warnings: list[str]) -> Iterator[tuple[int, str]]:
    """The rows of values, up to a segment that has other columns."""
    for number, line in lines_from(path, top + 1):
        if line.startswith(_TIMES) and line != names:
            warnings.append(f"The segments from line {number} on have other columns; left out.")
            return
        if not re.match(r"(?!NaN|Inf)[A-Za-z*]", line):
            yield number, line
