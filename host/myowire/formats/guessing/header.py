"""Each column's name and unit, from the header rows of a table and the lines above them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from myowire.base.errors import InputError
from myowire.base.tables import Dialect, rate_in
from myowire.formats.guessing import meaning
from myowire.formats.guessing.preamble import Preamble, read_preamble, stated_rate
from myowire.formats.guessing.shape import counts_columns

Title = tuple[str, str]  # a name and a unit

_MOST_HEADER_ROWS = 8
# The first cell of a header row may say what the row holds, in place of the first column's title.
_NAMES_LABEL = re.compile(r"((channel|signal)[ _]?)?(names?|labels?)|channels?|muscles?", re.I)
_UNITS_LABEL = re.compile(r"units?|einheit(en)?", re.IGNORECASE)
_RATE_LABEL = re.compile(r"(sampl\w*[ _]?)?(rate|freq\w*)( ?\(?hz\)?)?|fs|hz", re.IGNORECASE)
_FIGURE = re.compile(r"[-+±]?\d[\d.,]*(e[-+]?\d+)?( ?(samples|hz))?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """A title for each column at least; an empty name or unit is one that the file doesn't give."""

    titles: list[Title]
    rate: float | None


def read_header(
    lines: Sequence[str], dialect: Dialect, filled: Sequence[int], path: Path, columns: int
) -> Header:
    """What the `lines` above a table say of it. Of its `columns`, the `filled` ones hold values.

    Raises InputError if there are names, but it is unclear which column each belongs to.
    """
    width = filled[-1] + 1
    # A blank line parts the header rows from a preamble, though one may lie below them.
    numbers = [number for number, line in enumerate(lines) if any(dialect.split(line))]
    lines = [lines[number] for number in numbers]
    units: list[str] = []
    rate = None
    named: list[list[str]] = []
    top = len(lines)
    while top and len(lines) - top < _MOST_HEADER_ROWS:
        row = _cells(lines[top - 1], dialect)
        label = row[0].rstrip(":")
        rest = [cell for cell in row[1:] if cell]
        if top == len(lines) and _is_spoilt_values(row, filled, dialect):
            raise InputError(f"The first row of numbers in {path} has text in it: {row[:8]}.")
        if top > 1 and not units and _is_units_row(row, filled):
            units = ["" if _UNITS_LABEL.fullmatch(cell) else cell.strip("[]()") for cell in row]
        elif top > 1 and _is_figures_row(row, filled):
            if _RATE_LABEL.fullmatch(label) or all(cell.lower().endswith("hz") for cell in rest):
                rate = max(rate_in(cell) or 0 for cell in rest) or None
        elif named and (len(row) != len(named[0]) or numbers[top] - numbers[top - 1] > 1):
            break
        elif _is_names_row(row, lines[top - 1], filled, strict=bool(named)):
            named.append(row)
        else:
            break
        top -= 1
    named = [row for row in named if not counts_columns(row)]
    names = max(named, key=lambda row: _merit(_under(row, filled)), default=[])
    if names:
        _check_names(names, width, columns, dialect, path)
        if _NAMES_LABEL.fullmatch(names[0].rstrip(":")):
            names = ["", *names[1:]]
    # An apostrophe keeps a spreadsheet from taking the name for a formula.
    titles = [meaning.split_title(re.sub(r"^'(?=[-+=@])|:$", "", name)) for name in names]
    titles += [("", "")] * (width - len(titles))
    for column, unit in enumerate(units[: len(titles)]):
        name, own = titles[column]
        titles[column] = name, own or unit
    # A row that wasn't chosen for the names may be a line of the preamble.
    preamble = read_preamble([line for line in lines if _cells(line, dialect) not in named[:1]])
    return Header(_with_preamble(titles, preamble, filled), preamble.rate or rate)


def _cells(line: str, dialect: Dialect) -> list[str]:
    cells = [re.sub(r"^'(.*)'$", r"\1", cell) for cell in dialect.split(line)]
    if len(cells) > 1 and dialect.separator == " " and cells[0] in ("#", "%"):
        cells = cells[1:]
    cells[0] = cells[0].lstrip("#% ") or cells[0]
    if dialect.separator != " ":
        return cells
    joined: list[str] = []
    for cell in filter(None, cells):
        cell = cell.rstrip(",;") or cell
        # A unit in brackets belongs to the name before it.
        if joined and cell[0] in "[(" and joined[-1][0] not in "[(":
            joined[-1] += " " + cell
        else:
            joined.append(cell)
    return joined


def _under(row: list[str], filled: Sequence[int]) -> list[str]:
    return [row[column] for column in filled if column < len(row) and row[column]]


def _is_spoilt_values(row: list[str], filled: Sequence[int], dialect: Dialect) -> bool:
    """A row that has measured values among text would be lost if it were taken for a header."""
    cells = _under(row, filled)
    numbers = [
        cell for cell in cells if re.search(r"\d", cell) and dialect.number(cell) is not None
    ]
    measured = any(dialect.decimal in cell or cell[0] == "-" for cell in numbers)
    if not measured or len(cells) < len(filled) or cells == numbers:
        return False
    # A row of gains or ranges starts with a plain word.
    return filled[0] > 0 or bool(re.search(r"(?<![A-Za-z_])\d|[!?]$", cells[0]))


def _is_units_row(row: list[str], filled: Sequence[int]) -> bool:
    cells = [cell for cell in _under(row, filled) if not _UNITS_LABEL.fullmatch(cell)]
    known = [cell for cell in cells if meaning.is_unit(cell)]
    # "A", "C" and "G" could be names, but "mV", "s" and "counts" could not.
    sure = any(meaning.microvolts(cell) or meaning.seconds(cell) or len(cell) > 2 for cell in known)
    return sure and len(row) > filled[-1] - 1 and 2 * len(known) > len(cells)


def _is_figures_row(row: list[str], filled: Sequence[int]) -> bool:
    """A row of rates, ranges, gains or lengths."""
    cells = _under(["", *row[1:]], filled)
    whole = len(cells) >= max(len(filled) - 1, 1)
    labelled = not meaning.is_time(*meaning.split_title(row[0])) and not meaning.is_counter(row[0])
    return whole and labelled and all(_FIGURE.fullmatch(cell) for cell in cells)


def _is_names_row(row: list[str], line: str, filled: Sequence[int], strict: bool) -> bool:
    """The row next to the numbers may lack some names; one above it must have them all."""
    cells = _under(row, filled)
    if not cells or re.fullmatch(r"\[.*\]|endheader|\*+.*\*+|[-=_ ]+", line.strip(" \t,;")):
        return False
    if meaning.is_time(*meaning.split_title(row[0])) and len(cells) == len(filled) > 1:
        return True
    if (
        stated_rate([line])
        or read_preamble([line]).units
        or re.match(r"[^,;\t]*(: |=)", line + " ")
    ):
        # "Sensor 1: EMG" is a title, but then the row has one for every column.
        return len(filled) > 2 and len(cells) == len(filled) and not re.search(r"\d values", line)
    if strict:
        return (
            len(filled) > 1 and len(cells) >= max(len(filled) - 1, 2) and not row[0].endswith(":")
        )
    return len(cells) > 1 or len(filled) == 1 or (len(filled) == 2 and len(row) > filled[-1])


def _merit(row: list[str]) -> tuple[int, int]:
    """Of several rows of text, the names are the row that tells the columns apart."""
    telling = sum(meaning.says_muscle(cell) or meaning.is_time(cell) for cell in set(row))
    return len(set(row)), telling


def _check_names(names: list[str], width: int, columns: int, dialect: Dialect, path: Path) -> None:
    if len(names) < width or (dialect.separator == " " and len(names) > columns):
        raise InputError(
            f"The header of {path} has {len(names)} names for {width} columns, so it is unclear "
            "which is which."
        )


def _with_preamble(titles: list[Title], preamble: Preamble, filled: Sequence[int]) -> list[Title]:
    """The titles, with what they lack filled in from the preamble."""
    titles = list(titles)
    signals = [k for k in filled if not meaning.is_time(*titles[k])]
    if len(preamble.names) <= len(filled):
        for column, stated in zip(reversed(filled), reversed(preamble.names), strict=False):
            name, unit = titles[column]
            is_setting = ": " in stated
            if not name or (meaning.is_numbered_input(name) and not is_setting):
                name, own = meaning.split_title(stated)
                titles[column] = name, unit or own
    units = preamble.units
    if len(units) == 1 and len(preamble.names) != 1:
        # It is the unit of the EMG, and not that of a force beside it.
        signals = [k for k in signals if not meaning.says_other(titles[k][0], "")]
        units = units * len(signals)
    elif len(units) <= len(filled):
        signals = list(filled)
    else:
        units = []
    for column, stated in zip(reversed(signals), reversed(units), strict=False):
        name, unit = titles[column]
        titles[column] = name, unit or stated
    return titles
