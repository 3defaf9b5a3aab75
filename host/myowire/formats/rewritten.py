"""Lets the readers of text tables read rows that a file holds in some other way."""

import csv
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from myowire.base.errors import InputError
from myowire.formats.found import Found


def read_rewritten(
    path: Path, rows: Iterable[Sequence[object]], read: Callable[[Path], Found]
) -> Found:
    """Return what `read` finds in a scratch table of these rows. Its errors name `path`."""
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder, "rows")
        with text.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter="\t", lineterminator="\n").writerows(rows)
        try:
            return read(text)
        except InputError as error:
            raise InputError(str(error).replace(str(text), str(path))) from None
