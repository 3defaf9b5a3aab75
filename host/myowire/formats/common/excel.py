"""Excel workbooks: one sheet, read as the text file that it would be."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from myowire.base.workbooks import Row, is_workbook, open_sheets
from myowire.formats.common import table
from myowire.formats.found import Found, Request, choose
from myowire.formats.guessing.meaning import says_emg
from myowire.formats.readers import TEXT_READERS, find
from myowire.formats.rewritten import read_rewritten

NAME = "an Excel workbook"
_ROWS_TO_JUDGE = 200
_FEWEST_ROWS = 50  # with numbers; a sheet that has fewer holds notes or results


def claims(path: Path, head: bytes) -> bool:
    """Whether the file is an .xlsx workbook."""
    return head.startswith(b"PK\x03\x04") and is_workbook(path)


def read(path: Path, request: Request) -> Found:
    """The signals on the sheet that is asked for, or on the only one that may have EMG."""
    with open_sheets(path) as sheets:
        titles = list(sheets) if request.variable else _likely_sheets(sheets)
        rows = sheets[titles[choose(titles, request.variable, "sheet")]]
        found = read_rewritten(
            path,
            ([_as_text(cell) for cell in row] for row in rows),
            lambda text: find(text, replace(request, variable=None), TEXT_READERS),
        )
    inner = found.origin.format
    found.origin = replace(
        found.origin, format=NAME if inner == table.NAME else f"{inner}, in Excel"
    )
    return found


def _likely_sheets(sheets: dict[str, Iterator[Row]]) -> list[str]:
    """The titles of the sheets that hold a table of numbers; only those that say EMG, if any do."""
    tables = []
    for title, rows in sheets.items():
        top = list(itertools.islice(rows, _ROWS_TO_JUDGE))
        sheets[title] = itertools.chain(top, rows)
        if sum(any(isinstance(cell, int | float) for cell in row) for row in top) >= _FEWEST_ROWS:
            tables.append(title)
    return [title for title in tables if says_emg(title)] or tables or list(sheets)


def _as_text(cell: object) -> object:
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    return " ".join(cell.split()) if isinstance(cell, str) else cell
