"""The numbers in a large text table."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from myowire.base.errors import InputError
from myowire.base.tables import Dialect, lines_of
from myowire.formats.found import check_size
from myowire.model.recording import Samples


def sniff(lines: Sequence[str]) -> Dialect:
    """The dialect under which the most of these lines' characters are numbers."""

    def merit(dialect: Dialect) -> int:
        return sum(
            sum(map(str.isdigit, cell))
            for line in lines
            for cell in dialect.split(line)
            if dialect.number(cell) is not None
        )

    used = [mark for mark in "\t;,| " if any(mark in line.strip(" ") for line in lines)] or [","]
    return max((Dialect(mark, decimal) for mark in used for decimal in ".,"), key=merit)


def read_numbers(
    path: Path,
    dialect: Dialect,
    skip: int,
    columns: Sequence[int],
    *,
    until: Callable[[str], bool] | None = None,
    width: int | None = None,
    warnings: list[str] | None = None,
) -> Samples:
    """(columns, rows) from line `skip` on. A row with cells beyond `width` is refused."""
    lines: Iterator[str] = itertools.islice(lines_of(path), skip, None)
    if until:
        lines = itertools.takewhile(lambda line: not until(line), lines)
    blank = f' \t"{dialect.separator}'
    parts, done, rows, empty, last = [np.empty((len(columns), 0))], skip, 0, list[int](), 0
    while chunk := list(itertools.islice(lines, max(200_000 // len(columns), 1))):
        kept = {n: line for n, line in enumerate(chunk, done + 1) if line.strip(blank)}
        if len(kept) < len(chunk) and len(empty) < 1000:
            empty += [n for n in range(done + 1, done + 1 + len(chunk)) if n not in kept]
        done, rows, last = done + len(chunk), rows + len(kept), max(kept, default=last)
        check_size(len(columns), rows)
        if kept:
            parts.append(_parse(kept, dialect, columns, width, path).T.copy())
    if warnings is not None and empty and empty[0] < last:
        warnings.append(
            f"Blank rows were skipped, the first on line {empty[0]}. If they stand for lost "
            "samples, write NaN in them."
        )
    return np.concatenate(parts, axis=1)


def _parse(
    lines: dict[int, str], dialect: Dialect, columns: Sequence[int], width: int | None, path: Path
) -> Samples:
    plain = list(lines.values())
    if dialect.decimal not in (".", dialect.separator):
        plain = [line.replace(dialect.decimal, ".") for line in plain]
    separator = None if dialect.separator == " " else dialect.separator
    if width is None or all(
        len(line.rstrip(separator).split(separator)) <= width for line in plain
    ):
        try:
            return np.loadtxt(
                plain, delimiter=separator, usecols=columns, comments=None, quotechar='"', ndmin=2
            )
        except ValueError:
            pass  # empty cells, or text: go cell by cell
    values = np.full((len(lines), len(columns)), np.nan)
    for row, (number, line) in zip(values, lines.items(), strict=True):
        cells = dialect.split(line)
        if width is not None and any(cells[width:]):
            raise InputError(f"Line {number} of {path} has more than the table's {width} cells.")
        found = [dialect.number(cells[k]) if k < len(cells) else np.nan for k in columns]
        if None in found:
            cell = cells[columns[found.index(None)]]
            raise InputError(
                f"Line {number} of {path} has '{cell[:40]}' where a number belongs. Correct or "
                "empty that cell, and write numbers without thousands separators."
            )
        row[:] = found
    return values
