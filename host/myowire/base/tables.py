"""Tables as people save them: the encoding, the separator and the decimal mark, or a workbook."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import time, timedelta
from pathlib import Path

import numpy as np

from myowire.base.errors import InputError, MyowireError
from myowire.base.workbooks import is_workbook, open_sheets

NumberedRows = list[tuple[int, list[str]]]

MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
_LONGEST_LINE = 1 << 24  # a million samples, in a table that has a row for each channel
_BYTES_TO_TELL_ENCODING = 1 << 20
_MOST_HEAD_CHARACTERS = 1 << 20
_LEAST_HEAD_LINES = 20  # however long they are: a preamble and a few rows
_MOST_SMALL_TABLE_BYTES = 16 << 20
_MOST_SMALL_TABLE_CELLS = 1_000_000
_NUMBER = re.compile(
    r"[+-]?([0-9]++\.?[0-9]*+|\.[0-9]++)([eE][+-]?[0-9]+)?|[+-]?inf(inity)?", re.IGNORECASE
)
_C_NAN = re.compile(r"[+-]?(nan(\(\w*\))?|1\.#(ind|qnan)0*)", re.IGNORECASE)  # as C prints it
_GROUPED = re.compile(r"([1-9][0-9]{0,2})([,.' \xa0\u202f’])([0-9]{3})(?:(?!\2)[.,]([0-9]+))?")
# In kilohertz 19.999 would be a high rate for EMG, and in hertz it is too low for any.
_MOST_THOUSANDS = 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    """The codec for a file that starts with these bytes. What isn't Unicode is taken as Western."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    # Without a mark, UTF-16 shows as a zero in nearly every other byte.
    for high, low, name in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if high.count(0) > 0.8 * len(high) and not low.count(0):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _encoding_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return encoding_of(file.read(_BYTES_TO_TELL_ENCODING))


def doubts_on_code_page(path: Path, texts: Iterable[str]) -> list[str]:
    """A warning if one of a file's texts has a run of accents, as another script would give."""
    odd = next((text for text in texts if re.search(r"[^\0-\x7f]{2}", text)), None)
    if odd is None or is_workbook(path) or _encoding_of_file(path) != "cp1252":
        return []
    return [f"{path.name} isn't Unicode, so '{odd}' may be misread. A copy in UTF-8 would not be."]


def as_text(head: bytes) -> str:
    """The start of a file without leading blanks, or nothing if it isn't text."""
    text = head.decode(encoding_of(head), errors="replace")
    return "" if re.search("[\0-\x08\x0e-\x19]", text) else text.lstrip()


def lines_of(path: Path) -> Iterator[str]:
    """Each line without its ending. Raises InputError at a line that is too long."""
    with path.open(encoding=_encoding_of_file(path), errors="replace") as file:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise InputError(f"{path} has a line of over {_LONGEST_LINE:,} characters.")
            yield line.rstrip("\n\x1a")


def first_lines(path: Path, count: int = 400) -> list[str]:
    """Up to `count` lines; fewer if they are very long."""
    lines: list[str] = []
    size = 0
    for line in lines_of(path):
        lines.append(line)
        size += len(line)
        if len(lines) == count or (
            size > _MOST_HEAD_CHARACTERS and len(lines) >= _LEAST_HEAD_LINES
        ):
            break
    return lines


@dataclass(frozen=True)
class Dialect:
    """How a table separates its cells and writes its decimals."""

    separator: str  # a space stands for any run of blanks
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        """The cells of a line, without quotes or outer blanks."""
        if '"' not in line:
            if self.separator == " " or not line:
                return line.split()
            return [cell.strip() for cell in line.split(self.separator)]
        if self.separator == " ":
            line = line.strip().replace("\t", " ")
        cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The cell's value; NaN for an empty cell, and None for text."""
        if cell.lower() in MISSING:
            return np.nan
        plain = cell.replace(self.decimal, ".").replace("−", "-")
        if _NUMBER.fullmatch(plain):
            return float(plain)
        return np.nan if _C_NAN.fullmatch(plain) else None


def rate_in(text: str) -> float | None:
    """A sample rate as people write it, in hertz, or None if the text is no rate.

    "1,000", "1.000", "1 000 Hz" and "1 kHz" are all a thousand, and "500,000" is five hundred.
    """
    found = re.fullmatch(r"(.*?)\s*(k?hz)?", text.strip().lower(), re.DOTALL)
    assert found  # every part is optional
    digits = found[1]
    in_kilohertz = found[2] == "khz"
    grouped = _GROUPED.fullmatch(digits)
    if grouped and not in_kilohertz:
        thousands, mark, units, fraction = grouped.groups()
        if fraction or mark not in ",." or int(thousands) <= _MOST_THOUSANDS:
            digits = f"{thousands}{units}.{fraction or 0}"
    value = Dialect(";", ",").number(digits)
    if value is None or not np.isfinite(value):
        return None
    return round(value * 1000, 9) if in_kilohertz else value


def read_small_table(path: Path) -> NumberedRows:
    """Each row of a table with its line number, as text, from a CSV or a workbook's first sheet.

    A quoted cell may hold line breaks. Raises InputError if the file can't be read as a table.
    """
    try:
        if path.stat().st_size > _MOST_SMALL_TABLE_BYTES:
            raise InputError(
                f"{path} is too large for such a table; the limit is "
                f"{_MOST_SMALL_TABLE_BYTES >> 20} MB."
            )
        if is_workbook(path):
            return _from_workbook(path)
        with path.open("rb") as file:
            head = file.read(1 << 16)
        if head.strip() and not as_text(head):
            raise InputError(f"{path} is neither a text table nor an Excel .xlsx workbook.")
        return _from_text(list(lines_of(path)))
    except OSError as error:
        raise InputError(f"Can't open {path}: {error.strerror}.") from error
    except csv.Error as error:
        raise InputError(f"Can't read {path} as a table: {error}.") from error


def _from_text(lines: list[str]) -> NumberedRows:
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0]) if lines else None
    if declared:
        lines = ["", *lines[1:]]
    separator = declared[1] if declared else _separator(lines)
    lines = [line if line.strip(" ") else "" for line in lines]
    if separator != " ":
        try:
            return _records(lines, separator)
        except csv.Error:
            pass  # a stray quote must not swallow the rows after it
    return [(number, Dialect(separator).split(line)) for number, line in enumerate(lines, 1)]


def _separator(lines: list[str]) -> str:
    """The mark that is on the most lines, outside quotes."""
    bare = re.sub(r'"[^"]*"', "", "\n".join(lines)).split("\n")
    counts = {mark: sum(mark in line for line in bare) for mark in "\t;,|"}
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] else " "


def _records(lines: list[str], separator: str) -> NumberedRows:
    ended = (line.rstrip(" ") + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    rows = []
    first_line = 1
    for cells in reader:
        rows.append((first_line, [cell.strip() for cell in cells]))
        first_line = reader.line_num + 1
    return rows


def _from_workbook(path: Path) -> NumberedRows:
    rows = []
    cells = 0
    try:
        with open_sheets(path) as sheets:
            for number, row in enumerate(next(iter(sheets.values()), ()), 1):
                cells += len(row)
                if cells > _MOST_SMALL_TABLE_CELLS:
                    raise InputError(
                        f"{path} has too many cells; the limit is {_MOST_SMALL_TABLE_CELLS:,}."
                    )
                rows.append((number, [_as_typed(cell) for cell in row] or [""]))
    except MyowireError:
        raise
    except Exception as error:  # openpyxl has many ways to fail
        raise InputError(f"Can't read {path} as a workbook ({error}).") from error
    return rows


def _as_typed(cell: object) -> str:
    """The text that a person typed. Excel takes the span 0:30 for hours and minutes."""
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, time) and not cell.second:
        return f"{cell.hour}:{cell.minute:02}"
    if isinstance(cell, timedelta) and not cell.seconds % 60:
        hours, minutes = divmod(round(cell.total_seconds() / 60), 60)
        return f"{hours}:{minutes:02}"
    return str(cell).strip()
