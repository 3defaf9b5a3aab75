"""Where a text file's table starts, how it is written, and what each of its columns holds."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from myowire.base.errors import InputError
from myowire.base.tables import MISSING, Dialect
from myowire.formats.guessing import meaning, stamps
from myowire.formats.guessing.numbers import sniff

_LINES_TO_SNIFF = 50
_CELLS_TO_JUDGE = 20_000
_MOST_BARE_LINES = 3  # lines of numbers that a preamble may have, such as a rate and a count


class Kind(Enum):
    """What a column holds, as far as the first rows show."""

    NUMBERS = auto()
    CLOCK = auto()
    DATES = auto()
    TEXT = auto()
    EMPTY = auto()


@dataclass(frozen=True)
class Shape:
    """`start` is the number of lines above the first row of values."""

    dialect: Dialect
    start: int
    kinds: list[Kind]

    def columns(self, *kinds: Kind) -> list[int]:
        """The columns of these kinds."""
        return [column for column, kind in enumerate(self.kinds) if kind in kinds]


def shape_of(lines: Sequence[str], path: Path) -> Shape:
    """The shape of the table in a file's first lines. Raises InputError if there is none."""
    filled = list(filter(re.compile(r"\d").search, lines))
    # The second half is past any preamble.
    sample = filled[len(filled) // 2 :][-_LINES_TO_SNIFF:]
    # Rows may have fewer cells there than at the top, or only one.
    all_bare = filter(re.compile(r"[-+\d.,;eE\s]+").fullmatch, filled)
    bare = list(itertools.islice(all_bare, _MOST_BARE_LINES, _MOST_BARE_LINES + 5))
    dialect = _settle_single_column(sniff(bare + sample), lines, bare + sample, path)
    late = [dialect.split(line) for line in sample]
    late = [row for row in late if any(_kind(cell, dialect) is Kind.NUMBERS for cell in row)]
    settings = sum(bool(re.match(r"\s*[^\W\d][\w .]*=", line)) for line in sample)
    if not late or 2 * settings > len(sample):
        raise InputError(f"{path} holds no table of numbers.")
    kinds = _kinds(late, dialect)
    start = _first_row(lines, kinds, dialect)
    if start is None:
        start = lines.index(sample[-1])  # with no good row, reading one says what is wrong
    # A column may end early, or start late.
    early = [dialect.split(line) for line in lines[start:][:_LINES_TO_SNIFF]]
    early = [row for row in early if _is_values(row, kinds, dialect)]
    rows = early + late
    kinds = _kinds(rows, dialect)
    shape = Shape(dialect, start, kinds)
    if not shape.columns(Kind.NUMBERS):
        raise InputError(f"{path} holds no table of numbers.")
    for column in shape.columns(Kind.NUMBERS):
        _refuse_grouped([row[column] for row in rows if column < len(row)], column, dialect, path)
    first = dialect.split(lines[start])
    if start + 1 < len(lines) and (
        counts_columns(first)
        or _numbers_a_pair(first, dialect.split(lines[start + 1]), dialect)
        or _counts_samples(first, lines[:start])
    ):
        return Shape(dialect, start + 1, kinds)
    return shape


def _numbers_a_pair(row: list[str], below: list[str], dialect: Dialect) -> bool:
    """Whether a row is pandas's header for one or two columns, which values could look like."""
    if row[0] == "" and below[:1] == ["0"]:  # its index
        return row[1:] in (["0"], ["0", "1"])
    return row == ["0", "1"] and all(dialect.decimal in cell for cell in below)


def _counts_samples(row: list[str], above: Sequence[str]) -> bool:
    """Whether a row has each channel's length, which Biopac's programs put below the names."""
    is_biopac = any(re.match(r"\S+ \w*sec/sample", line) for line in above)
    return is_biopac and all(cell.isdecimal() and int(cell) > 1 for cell in row if cell)


def _kind(cell: str, dialect: Dialect) -> Kind:
    if not cell:
        return Kind.EMPTY
    if dialect.number(cell) is not None:
        return Kind.NUMBERS
    if stamps.time_of_day(cell) is not None:
        return Kind.CLOCK
    return Kind.DATES if stamps.is_date(cell) else Kind.TEXT


def _kinds(rows: list[list[str]], dialect: Dialect) -> list[Kind]:
    width = max(k + 1 for row in rows for k, cell in enumerate(row) if cell)
    rows = rows[:: len(rows) * width // _CELLS_TO_JUDGE + 1]
    kinds = []
    for column in range(width):
        cells = [row[column] for row in rows if column < len(row) and row[column]]
        # "None" and "NA" stand in columns of text too.
        telling = [cell for cell in cells if cell.lower() not in MISSING] or cells
        counts = Counter(_kind(cell, dialect) for cell in telling)
        kind = counts.most_common(1)[0][0] if counts else Kind.EMPTY
        if kind is Kind.TEXT and all(map(_is_spoilt_number, telling)):
            kind = Kind.NUMBERS
        kinds.append(kind)
    return kinds


def _is_spoilt_number(cell: str) -> bool:
    """Digits with a stray mark or a unit, which must be reported and not dropped as text."""
    found = re.fullmatch(r"([-+]?\d[\d.,' \xa0\u202f’]*)(\D*)", cell)
    return bool(found and meaning.is_unit(found[2]))


def _is_values(row: list[str], kinds: list[Kind], dialect: Dialect) -> bool:
    """Whether a row fits the table. Text may stand only where the table has no numbers."""
    expected = [k for k, kind in enumerate(kinds) if kind in (Kind.NUMBERS, Kind.CLOCK)]
    cells = [(_kind(row[k], dialect), kinds[k]) for k in expected if k < len(row)]
    if not any(found is kind for found, kind in cells) or 2 * len(cells) <= len(expected):
        return False
    # A label before an empty first column makes the row one of the header.
    if kinds[0] is Kind.EMPTY and _kind(row[0], dialect) is Kind.TEXT and row[0].endswith(":"):
        return False
    return all(found in (kind, Kind.EMPTY) for found, kind in cells)


def _first_row(lines: Sequence[str], kinds: list[Kind], dialect: Dialect) -> int | None:
    """The first row of values that no header follows, as a preamble may have bare numbers too."""
    first = None
    run = 0
    for number, line in enumerate(lines):
        row = dialect.split(line)
        if _is_values(row, kinds, dialect):
            first = number if first is None else first
            run += 1
            if run > _MOST_BARE_LINES:
                break
        elif first is not None and _is_words(row, dialect):
            below = lines[number:][:_LINES_TO_SNIFF]
            if any(_is_values(dialect.split(line), kinds, dialect) for line in below):
                first = None
                run = 0
    return first


def _is_words(row: list[str], dialect: Dialect) -> bool:
    return any(row) and not any(_kind(cell, dialect) is Kind.NUMBERS for cell in row)


def _settle_single_column(
    dialect: Dialect, lines: Sequence[str], sample: list[str], path: Path
) -> Dialect:
    """ "1,25" is one number or two, and only a header can tell."""
    if dialect.separator != "," or not any("," in line for line in sample):
        return dialect
    if not all(re.fullmatch(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*", line) for line in sample):
        return dialect
    firsts = [int(line.partition(",")[0]) for line in sample[-_LINES_TO_SNIFF:]]
    if len(firsts) == _LINES_TO_SNIFF and all(a < b for a, b in itertools.pairwise(firsts)):
        return dialect  # a clock and a signal, as one number that only rises is no signal
    header = [line for line in lines if Dialect(";", ",").number(line.strip()) is None]
    header = [line for line in header if re.search(r"[^\W\d]", line)]
    if not header:
        raise InputError(
            f"{path} has rows like '{sample[0].strip()}', which is one number with a decimal comma "
            "or two whole numbers. A header row that names the columns would settle it."
        )
    return dialect if len(dialect.split(header[-1])) > 1 else Dialect(";", ",")


def _refuse_grouped(cells: list[str], column: int, dialect: Dialect, path: Path) -> None:
    cells = [cell for cell in cells if cell and cell.lower() not in MISSING]
    marked = [cell for cell in cells if dialect.decimal in cell]
    whole = [cell for cell in cells if re.fullmatch(r"-?\d{1,3}", cell) and cell != "0"]
    grouped = all(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked)
    if (
        grouped
        and len(marked) > 2
        and len(whole) > 2
        and len(marked) + len(whole) >= len(cells) - 2
    ):
        raise InputError(
            f"Column {column + 1} of {path} has numbers like {marked[0]} among whole ones, so the "
            "mark may group thousands. Export the table again without thousands separators."
        )


def counts_columns(row: list[str]) -> bool:
    """Whether a row only numbers the columns, as pandas does for want of names."""
    cells = [cell for cell in row if cell]
    numberings = ([str(first + k) for k in range(len(cells))] for first in (0, 1))
    return len(cells) > 2 and cells in numberings
