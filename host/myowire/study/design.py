"""The table that lists a study's files."""

import math
import os
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from myowire.base.errors import InputError, warn
from myowire.base.tables import (
    Dialect,
    NumberedRows,
    doubts_on_code_page,
    rate_in,
    read_small_table,
)
from myowire.base.text import plain_spelling

_REQUIRED = "file", "subject", "condition"
_READING = "rate", "spacing", "channels", "layout", "variable"
_ANALYSIS = "span", "exclude"
_IGNORED = "", "repeat", "trial", "note", "notes", "comment", "comments", "remarks"


class Trial(NamedTuple):
    """A row of the table. `reading` is for `myowire.read`, and `settings` for the analysis."""

    file: str
    subject: str
    condition: str
    factors: tuple[tuple[str, str], ...]
    path: Path
    reading: dict[str, Any]
    settings: dict[str, str]


def read_design(path: Path, reading: Mapping[str, Any]) -> list[Trial]:
    """Return the trials in a CSV or Excel table. `reading` holds for rows that give no other.

    Raises InputError, with the line, for a table that lacks a column or has a wrong cell.
    """
    rows = [(line, row) for line, row in read_small_table(path) if any(row)]
    start = _header_row(rows, path)
    header = [cell.lower() for cell in rows[start][1]]
    if repeated := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path} has two columns called {repeated[0]}.")
    trials = []
    seen = set()
    for line, row in rows[start + 1 :]:
        place = f"Line {line} of {path}"
        if any(row[len(header) :]):
            raise InputError(f"{place} has more cells than the header. Quote any list.")
        cells = dict(zip(header, row + [""] * len(header), strict=False))
        trial = _trial(cells, reading, path.parent, place)
        content = trial.path, repr(sorted(trial.reading.items())), repr(trial.settings)
        if content in seen:
            raise InputError(f"{place} lists {trial.file} a second time.")
        seen.add(content)
        trials.append(trial)
    _refuse_near_misses(trials, path)
    for doubt in doubts_on_code_page(path, (cell for _, row in rows for cell in row)):
        warn(doubt)
    if not trials:
        raise InputError(f"{path} lists no files.")
    return trials


def _header_row(rows: NumberedRows, path: Path) -> int:
    for position, (_, row) in enumerate(rows):
        if set(_REQUIRED) <= {cell.lower() for cell in row}:
            return position
    raise InputError(f"{path} needs a header row with the columns {', '.join(_REQUIRED)}.")


def _trial(cells: dict[str, str], reading: Mapping[str, Any], folder: Path, place: str) -> Trial:
    if empty := [name for name in _REQUIRED if not cells[name]]:
        raise InputError(f"{place} has no {empty[0]}.")
    options = {name: value for name, value in reading.items() if value is not None}
    for name in _READING:
        if cells.get(name):
            options[name] = _option(name, cells[name], place)
    if "layout" in options:
        options["layout"] = _located(options["layout"], folder)
    known = (*_REQUIRED, *_READING, *_ANALYSIS, *_IGNORED)
    # macOS stores an accent apart from its letter, and the two forms look alike.
    levels = {name: unicodedata.normalize("NFC", cell) for name, cell in cells.items()}
    return Trial(
        cells["file"],
        levels["subject"],
        levels["condition"],
        factors=tuple((name, level) for name, level in levels.items() if name not in known),
        path=(folder / cells["file"].replace("\\", "/")).resolve(),
        reading=options,
        settings={name: cells[name] for name in _ANALYSIS if cells.get(name)},
    )


def _option(name: str, cell: str, place: str) -> str | float:
    if name == "rate":
        number = rate_in(cell)
    elif name == "spacing":
        number = Dialect(";", ",").number(cell.removesuffix("mm").strip())
    else:
        return cell
    if number is None or not 0 < number < math.inf:
        raise InputError(f"{place} has '{cell}' as its {name}.")
    return number


def _located(layout: str, folder: Path) -> str:
    """A layout's file, beside the table or in the working folder, as an absolute path."""
    for file in folder / str(layout).replace("\\", "/"), Path(layout):
        if os.path.isfile(file):
            return str(file.resolve())
    return layout


def _refuse_near_misses(trials: list[Trial], path: Path) -> None:
    """Two spellings, such as Left and left, would make two groups in silence."""
    spellings: dict[tuple[str, str], str] = {}
    for trial in trials:
        for column, level in (
            ("subject", trial.subject),
            ("condition", trial.condition),
            *trial.factors,
        ):
            plain = plain_spelling(level)
            if (first := spellings.setdefault((column, plain), level)) != level:
                raise InputError(
                    f"{path} has the {column} '{first}' and '{level}'. Spell it one way."
                )
