"""Excel workbooks: one sheet, read as the text file that it would be."""

import csv
import tempfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from myowire.base.errors import InputError
from myowire.base.workbooks import is_workbook, open_sheets
from myowire.formats.common import table
from myowire.formats.found import Found, Request, choose
from myowire.formats.readers import TEXT_READERS, find

NAME = "an Excel workbook"


def claims(path: Path, head: bytes) -> bool:
    """Whether the file is an .xlsx workbook."""
    return head.startswith(b"PK\x03\x04") and is_workbook(path)


def read(path: Path, request: Request) -> Found:
    """The signals on the sheet that is asked for, or on the only one with content."""
    with open_sheets(path) as sheets, tempfile.TemporaryDirectory() as folder:
        titles = list(sheets)
        rows = sheets[titles[choose(titles, request.variable, "sheet")]]
        text = Path(folder, "sheet")
        with text.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter="\t", lineterminator="\n")
            writer.writerows([_as_text(cell) for cell in row] for row in rows)
        try:
            found = find(text, replace(request, variable=None), TEXT_READERS)
        except InputError as error:
            raise InputError(str(error).replace(str(text), str(path))) from None
    inner = found.origin.format
    found.origin = replace(
        found.origin, format=NAME if inner == table.NAME else f"{inner}, in Excel"
    )
    return found


def _as_text(cell: object) -> object:
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    return " ".join(cell.split()) if isinstance(cell, str) else cell
