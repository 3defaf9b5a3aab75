"""Text files as people save them: the encoding, the separator and the decimal mark."""

import codecs
import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from myowire.base.errors import InputError

MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
_LONGEST_LINE = 1 << 20
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|[+-]?inf", re.IGNORECASE)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    for first, name in (1, "utf-16-le"), (0, "utf-16-be"):
        if head[first::2].count(0) > 0.4 * len(head) and not head[1 - first :: 2].count(0):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def doubts_on_code_page(path: Path, texts: Iterable[str]) -> list[str]:
    """What isn't Unicode is read as Western, in which other scripts become runs of accents."""
    odd = next((text for text in texts if re.search(r"[^\0-\x7f]{2}", text)), None)
    with path.open("rb") as file:
        guessed = encoding_of(file.read(1 << 20)) == "cp1252"
    warning = f"{path.name} isn't Unicode, so '{odd}' may be misread. Save it as UTF-8."
    return [warning] if odd and guessed else []


def as_text(head: bytes) -> str:
    """The start of a file, or nothing if it isn't text."""
    text = head.decode(encoding_of(head), errors="replace")
    return "" if re.search("[\0-\x08\x0e-\x19]", text) else text.lstrip()


def lines_of(path: Path) -> Iterator[str]:
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(1 << 20))
    with path.open(encoding=encoding, errors="replace") as file:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise InputError(f"{path} has a line of over {_LONGEST_LINE:,} characters.")
            yield line.rstrip("\n\x1a")


def first_lines(path: Path, count: int = 400) -> list[str]:
    return list(itertools.islice(lines_of(path), count))


@dataclass(frozen=True)
class Dialect:
    separator: str  # a space stands for any run of blanks
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        if self.separator == " ":
            line = line.strip().replace("\t", " ")
        cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """NaN for an empty cell, None for text."""
        if cell.lower() in MISSING:
            return np.nan
        plain = cell.replace(self.decimal, ".").replace("−", "-")
        return float(plain) if _NUMBER.fullmatch(plain) else None


def read_small_table(path: Path) -> list[tuple[int, list[str]]]:
    """Each row of a table of text with its line number, whatever the separator."""
    try:
        lines = first_lines(path, 100_000)
    except OSError as error:
        raise InputError(f"Can't open {path}: {error.strerror}.") from error
    declared = re.fullmatch(r"sep=(.)", lines[0]) if lines else None
    if declared:
        lines[0] = ""
    counts = {mark: sum(mark in re.sub('"[^"]*"', "", line) for line in lines) for mark in "\t;,|"}
    mark = declared[1] if declared else max(counts, key=counts.__getitem__)
    dialect = Dialect(mark if declared or counts[mark] else " ")
    return [(n, dialect.split(line if line.strip(" ") else "")) for n, line in enumerate(lines, 1)]
