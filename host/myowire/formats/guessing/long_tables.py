"""Long tables of nothing but numbers, through pyarrow's compiled parser.

Whatever is irregular is left to the plain reader in `numbers`, which knows what it means and
words the errors. So the two give the same values.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from myowire.base.tables import Dialect, encoding_of
from myowire.formats.found import check_size
from myowire.model.recording import Samples

SMALLEST_BYTES = 4 << 20  # a shorter table is read in less time than pyarrow takes to load
_PIECE_BYTES = 1 << 20  # small enough to stay in the processor's cache
_MOST_THREADS = 8
_LINE_FEED = ord("\n")


class _Piece(NamedTuple):
    """Whole lines of the file, and the rows of the table that they fill."""

    offset: int
    size: int
    first_row: int
    rows: int


def read_long(path: Path, dialect: Dialect, skip: int, width: int) -> Samples | None:
    """The table below `skip` lines as (`width` columns, rows), NaN where a cell is empty.

    Returns None if the file is short, or has a blank line, text, quotes or rows of other widths.
    Raises InputError if the table is beyond the limits.
    """
    if path.stat().st_size < SMALLEST_BYTES or dialect.separator == dialect.decimal:
        return None
    if find_spec("pyarrow") is None:  # it has no build for some platforms
        return None
    with path.open("rb") as file:
        encoding = encoding_of(file.read(_PIECE_BYTES))
        if encoding.startswith(("utf-16", "utf-32")):
            return None
        start = _offset_of_line(path, skip)
        if start == 0 and encoding == "utf-8-sig":
            start = len("\ufeff".encode())
        file.seek(start)
        cells = file.readline(_PIECE_BYTES).count(dialect.separator.encode()) + 1
        pieces = _pieces(file, start)
    # A row may end with a separator, which makes one more cell.
    if not pieces or not width <= cells <= width + 1:
        return None
    rows = pieces[-1].first_row + pieces[-1].rows
    if rows * width > path.stat().st_size:  # each cell takes a byte at least
        return None
    check_size(width, rows)
    table = np.empty((width, rows))
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        filled = pool.map(lambda piece: _fill(table, piece, path, dialect, cells), pieces)
        return table if all(filled) else None
    finally:
        pool.shutdown(cancel_futures=True)


def _offset_of_line(path: Path, skip: int) -> int:
    # Latin-1 has a character for each byte.
    with path.open(encoding="latin-1", newline="") as file:
        return sum(len(file.readline()) for _ in range(skip))


def _pieces(file: IO[bytes], start: int) -> list[_Piece]:
    """The lines from `start` on, less the blank ones at the end; none if a line is too long."""
    file.seek(max(file.seek(0, os.SEEK_END) - _PIECE_BYTES, start))
    end = file.tell() + len(file.read().rstrip(b"\r\n"))
    pieces = []
    row = 0
    while start < end:
        file.seek(start)
        content = file.read(min(_PIECE_BYTES, end - start))
        is_last = start + len(content) == end
        size = len(content) if is_last else content.rfind(b"\n") + 1
        if not size:
            return []
        rows = int(np.count_nonzero(np.frombuffer(content, np.uint8) == _LINE_FEED)) + is_last
        pieces.append(_Piece(start, size, row, rows))
        start += size
        row += rows
    return pieces


def _fill(table: Samples, piece: _Piece, path: Path, dialect: Dialect, cells: int) -> bool:
    """Put a piece's numbers into the table. Returns whether its rows were regular."""
    import pyarrow as pa
    from pyarrow import csv

    names = [str(column) for column in range(cells)]
    with path.open("rb") as file:
        file.seek(piece.offset)
        content = file.read(piece.size)
    try:
        parsed = csv.read_csv(
            pa.BufferReader(content),
            csv.ReadOptions(use_threads=False, block_size=2 * _PIECE_BYTES, column_names=names),
            csv.ParseOptions(delimiter=dialect.separator, quote_char=False),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.float64()),
                null_values=["", " "],
                decimal_point=dialect.decimal,
            ),
        )
    except pa.ArrowInvalid:
        return False
    empty = [column.null_count for column in parsed.columns]
    beyond = empty[len(table) :]
    if parsed.num_rows != piece.rows or any(count < piece.rows for count in beyond):
        return False
    # Among blanks, an empty cell is only a wider separator.
    if dialect.separator == " " and any(empty[: len(table)]):
        return False
    part = table[:, piece.first_row : piece.first_row + piece.rows]
    for row, column in zip(part, parsed.columns, strict=False):
        _copy(column.chunk(0), row)
    # A row of empty cells counts as a blank line.
    return not (all(empty) and np.isnan(part).all(axis=0).any())


def _copy(array: Any, row: Samples) -> None:
    """pyarrow's own `to_numpy` would import pandas, which takes longer than the reading."""
    present, values = array.buffers()
    row[:] = np.frombuffer(values, np.float64, len(row))
    if array.null_count:
        bits = np.unpackbits(np.frombuffer(present, np.uint8), count=len(row), bitorder="little")
        row[bits == 0] = np.nan
