"""The rows of an Excel workbook."""

import itertools
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from myowire.base.errors import InputError
from myowire.base.limits import check_unpacked, check_xml, check_zip

Row = tuple[Any, ...]

_MOST_ROWS = 1 << 20  # Excel's own limit
_ROWS_TO_FIND_CONTENT = 200


def is_workbook(path: Path) -> bool:
    """Whether the file is an .xlsx workbook, whatever its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, OSError):
        return False


@contextmanager
def open_sheets(path: Path) -> Iterator[dict[str, Iterator[Row]]]:
    """Yield the rows of each sheet that has content, by its title. Formulas give their values.

    Raises InputError if the workbook is beyond the limits of size or nesting.
    """
    from openpyxl import load_workbook

    with zipfile.ZipFile(path) as archive:
        check_zip(archive, path)
        for name in archive.namelist():
            with archive.open(name) as part:
                check_xml(part, path)
    with path.open("rb") as source, warnings.catch_warnings():
        # It warns of styles and extensions, which don't bear on the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        sheets = {}
        for sheet in load_workbook(source, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some writers state the wrong size
            top = itertools.islice(_rows(sheet, path), _ROWS_TO_FIND_CONTENT)
            if any(cell is not None for row in top for cell in row):
                sheets[sheet.title] = _rows(sheet, path)
        yield sheets


def _rows(sheet: Any, path: Path) -> Iterator[Row]:
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _MOST_ROWS:
            raise InputError(f"{path} has too many rows; the limit is {_MOST_ROWS:,}.")
        # One far-off cell makes a whole row of empty ones.
        cells += len(row)
        check_unpacked(8 * cells, path)
        yield tuple(row)
