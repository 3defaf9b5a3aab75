"""Excel workbooks: one sheet, read as the table that it would be in a CSV."""

import csv
import tempfile
from pathlib import Path

from myowire.base.errors import InputError
from myowire.formats.common import table
from myowire.formats.found import Found, Request, choose

NAME = "an Excel workbook"


def claims(path: Path, head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def read(path: Path, request: Request) -> Found:
    from openpyxl import load_workbook

    with path.open("rb") as source, tempfile.TemporaryDirectory() as folder:
        book = load_workbook(source, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state the wrong size
        sheets = [
            s for s in book.worksheets if any(map(any, s.iter_rows(max_row=50, values_only=True)))
        ]
        sheet = sheets[choose([sheet.title for sheet in sheets], request.variable, "sheet")]
        text = Path(folder, "sheet")
        with text.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter="\t", lineterminator="\n")
            for row in sheet.iter_rows(values_only=True):
                writer.writerow(" ".join(c.split()) if isinstance(c, str) else c for c in row)
        try:
            return table.read(text, request)
        except InputError as error:
            raise InputError(str(error).replace(str(text), str(path))) from None
