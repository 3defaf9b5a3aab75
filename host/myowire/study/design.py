"""The table that lists a study's files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from myowire.base.errors import InputError, warn
from myowire.base.tables import doubts_on_code_page, read_small_table
from myowire.base.text import plain_spelling

_REQUIRED = "file", "subject", "condition"
_READING = "rate", "spacing", "channels", "layout", "variable"
_ANALYSIS = "span", "exclude"
_IGNORED = "", "repeat", "trial", "note", "notes", "comment", "comments", "remarks"


class Trial(NamedTuple):
    file: str
    subject: str
    condition: str
    factors: tuple[tuple[str, str], ...]
    path: Path
    reading: dict[str, Any]
    settings: dict[str, str]


def read_design(path: Path, reading: Mapping[str, Any]) -> list[Trial]:
    rows = [(line, row) for line, row in read_small_table(path) if any(row)]
    start = next(
        (k for k, (_, row) in enumerate(rows) if set(_REQUIRED) <= {c.lower() for c in row}), None
    )
    if start is None:
        raise InputError(f"{path} needs a header row with the columns {', '.join(_REQUIRED)}.")
    header, trials = [cell.lower() for cell in rows[start][1]], list[Trial]()
    if repeated := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path} has two columns called {repeated[0]}.")
    known = (*_REQUIRED, *_READING, *_ANALYSIS, *_IGNORED)
    for line, row in rows[start + 1 :]:
        if any(row[len(header) :]):
            raise InputError(
                f"Line {line} of {path} has more cells than the header. Quote any list."
            )
        cells = dict(zip(header, row + [""] * len(header), strict=False))
        if empty := [name for name in _REQUIRED if not cells[name]]:
            raise InputError(f"Line {line} of {path} has no {empty[0]}.")
        options = {k: v for k, v in reading.items() if v is not None}
        options |= {name: cells[name] for name in _READING if cells.get(name)}
        for name in {"rate", "spacing"} & set(options):
            try:
                options[name] = float(str(options[name]).replace(",", "."))
            except ValueError:
                raise InputError(
                    f"Line {line} of {path} has '{cells[name]}' as its {name}."
                ) from None
        for folder in path.parent, Path():
            if "layout" in options and (folder / options["layout"]).is_file():
                options["layout"] = str((folder / options["layout"]).resolve())
        file, subject, condition = (cells[name] for name in _REQUIRED)
        factors = tuple((name, cells[name]) for name in header if name not in known)
        own = {name: cells[name] for name in _ANALYSIS if cells.get(name)}
        source = (path.parent / file.replace("\\", "/")).resolve()
        if any((source, options, own) == other[4:] for other in trials):
            raise InputError(f"Line {line} of {path} lists {file} a second time.")
        trials.append(Trial(file, subject, condition, factors, source, options, own))
    _refuse_near_misses(trials, path)
    for doubt in doubts_on_code_page(path, (cell for _, row in rows for cell in row)):
        warn(doubt)
    if not trials:
        raise InputError(f"{path} lists no files.")
    return trials


def _refuse_near_misses(trials: list[Trial], path: Path) -> None:
    """ "Left" and "left" would silently make two groups."""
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
