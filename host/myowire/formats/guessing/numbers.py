"""The numbers in a large text table."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from myowire.base.errors import InputError
from myowire.base.tables import Dialect, lines_of
from myowire.formats.found import check_size
from myowire.formats.guessing.long_tables import read_long
from myowire.formats.guessing.stamps import time_of_day
from myowire.model.recording import Samples

NumberedLines = Iterable[tuple[int, str]]

_CELLS_AT_ONCE = 200_000
_CHARACTERS_TO_SNIFF = 2000  # of each line


def sniff(lines: Sequence[str]) -> Dialect:
    """The dialect under which the most of these lines' digits are in numbers or times."""
    lines = [line[:_CHARACTERS_TO_SNIFF] for line in lines]

    def merit(dialect: Dialect) -> int:
        return sum(
            sum(map(str.isdigit, cell))
            for line in lines
            for cell in dialect.split(line)
            if dialect.number(cell) is not None or time_of_day(cell) is not None
        )

    used = [mark for mark in "\t;,| " if any(mark in line.strip(" ") for line in lines)] or [","]
    return max((Dialect(mark, decimal) for mark in used for decimal in ".,"), key=merit)


class Rows:
    """Some lines of a table, by their numbers from 1. Short rows end in empty cells."""

    def __init__(self, lines: dict[int, str], dialect: Dialect, path: Path) -> None:
        self.lines = lines
        self.dialect = dialect
        self.path = path

    @cached_property
    def _columns(self) -> list[tuple[str, ...]]:
        rows = map(self.dialect.split, self.lines.values())
        return list(itertools.zip_longest(*rows, fillvalue=""))

    def cells(self, column: int) -> Sequence[str]:
        """One column, as text."""
        return self._columns[column] if column < len(self._columns) else [""] * len(self.lines)

    def numbers(self, columns: Sequence[int]) -> Samples:
        """These columns as (columns, rows), NaN where empty. Raises InputError at any text."""
        plain = list(self.lines.values())
        if self.dialect.decimal not in (".", self.dialect.separator):
            plain = [line.replace(self.dialect.decimal, ".") for line in plain]
        separator = None if self.dialect.separator == " " else self.dialect.separator
        try:
            table = np.loadtxt(
                plain, delimiter=separator, usecols=columns, comments=None, quotechar='"', ndmin=2
            )
            if len(table) == len(plain):  # a stray quote would have joined lines
                return table.T.copy()
        except ValueError:
            pass  # empty cells, or text
        return np.array([self._column(column) for column in columns])

    def _column(self, column: int) -> Samples:
        cells = self.cells(column)
        decimal = self.dialect.decimal
        try:
            return np.array([float(cell.replace(decimal, ".") or "nan") for cell in cells])
        except ValueError:
            values = [self.dialect.number(cell) for cell in cells]
        if None in values:
            row = values.index(None)
            raise InputError(
                f"Line {list(self.lines)[row]} of {self.path} has '{cells[row][:40]}' where a "
                f"number belongs, in column {column + 1}. A number has no unit and no thousands "
                "separator, and a lost sample is an empty cell or NaN."
            )
        return np.array(values, dtype=np.float64)

    def columns_beyond(self, width: int) -> int:
        """How many columns of text lie beyond `width`.

        Raises InputError at a number there, as that row's cells may have slipped.
        """
        separator = self.dialect.separator
        if separator != " ":
            blank = separator + " "
            if all(line.rstrip(blank).count(separator) < width for line in self.lines.values()):
                return 0
        for column in self._columns[width:]:
            for number, cell in zip(self.lines, column, strict=True):
                if cell and self.dialect.number(cell) is not None:
                    raise InputError(
                        f"Line {number} of {self.path} has more than the table's {width} cells."
                    )
        return len(self._columns[width:])


def lines_from(path: Path, skip: int) -> Iterator[tuple[int, str]]:
    """The lines after the first `skip`, each with its number from 1."""
    return itertools.islice(enumerate(lines_of(path), 1), skip, None)


def in_pieces(
    lines: NumberedLines,
    dialect: Dialect,
    path: Path,
    width: int,
    warnings: list[str] | None = None,
) -> Iterator[Rows]:
    """The lines of a table `width` cells wide, some at a time. Blank ones are skipped."""
    blank = f' \t"{dialect.separator}'
    remaining = iter(lines)
    count = 0
    first = 0
    last = 0
    while piece := list(itertools.islice(remaining, max(_CELLS_AT_ONCE // width, 1))):
        kept = {number: line for number, line in piece if line.strip(blank)}
        if kept:
            count += len(kept)
            check_size(1, width * count)
            first = first or min(kept)
            last = max(kept)
            yield Rows(kept, dialect, path)
    skipped = last - first + 1 - count
    double_spaced = skipped == count - 1
    if warnings is not None and count and skipped and not double_spaced:
        warnings.append(
            f"{skipped:,} line(s) within the table hold no numbers, and were skipped. If they "
            "stand for lost samples, what follows them is early by as many."
        )


def without_text_lines(
    lines: NumberedLines, dialect: Dialect, header: Sequence[str], path: Path, warnings: list[str]
) -> Iterator[tuple[int, str]]:
    """The lines of a table whose rows start with a number, less comments and any text below it.

    Raises InputError if rows go on after other text, which may be the header of another table.
    """
    wordy = re.compile(r"""[\s"',;|]*+[^-+−.\d\s]""")
    repeats = set(header)
    stray: tuple[int, str] | None = None
    strays = 0
    for number, line in lines:
        first = next(filter(None, dialect.split(line)), "") if wordy.match(line) else ""
        if dialect.number(first) is None and time_of_day(first) is None:
            if line not in repeats and not first.startswith(("#", "%", "//")):
                stray = stray or (number, line)
                strays += 1
        elif stray and re.search(r"\d", line):
            raise InputError(
                f"Line {stray[0]} of {path} has '{stray[1].strip()[:40]}' where a number belongs, "
                "and more numbers follow. myowire reads one table from a file."
            )
        else:
            yield number, line
    if stray:
        warnings.append(
            f"{strays} line(s) below the table were left out, from line {stray[0]}: "
            f"'{stray[1].strip()[:40]}'."
        )


def read_numbers(
    path: Path,
    dialect: Dialect,
    skip: int,
    columns: Sequence[int],
    *,
    until: Callable[[str], bool] | None = None,
) -> Samples:
    """These columns as (columns, rows), after `skip` lines and up to the line that `until` picks.

    Raises InputError at a cell that holds text.
    """
    check_size(len(columns), 0)
    if not until and (table := _long_columns(path, dialect, skip, columns)) is not None:
        return table
    lines: NumberedLines = lines_from(path, skip)
    if until:
        lines = itertools.takewhile(lambda numbered: not until(numbered[1]), lines)
    parts = [rows.numbers(columns) for rows in in_pieces(lines, dialect, path, len(columns))]
    return np.concatenate([np.empty((len(columns), 0)), *parts], axis=1)


def _long_columns(
    path: Path, dialect: Dialect, skip: int, columns: Sequence[int]
) -> Samples | None:
    table = read_long(path, dialect, skip, max(columns, default=0) + 1)
    if table is None or list(columns) == list(range(len(table))):
        return table
    return table[list(columns)]
