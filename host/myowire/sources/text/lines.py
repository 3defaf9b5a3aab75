"""Cuts a line into its numbers and what stands between them. No I/O."""

import math
import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from myowire.formats.guessing import meaning

_TELEPLOT_WIDGET = re.compile(r"^(>[^:,]+),[^:,]+(?=:[^:]*(:[^:]*)?$)")
_NO_SIGNAL = re.compile(
    r"\b(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})[T ,;\t]+(?=\d\d?:\d\d)"  # a date
    r"|(?<=:\d\d\.\d{3})[+-]\d\d:\d\d|(?<=:\d\d\.\d{6})[+-]\d\d:\d\d"  # a time zone
    r"|\b[0-9A-Fa-f]{2}(:[0-9A-Fa-f]{2}){5}\b"  # a MAC address
    r"|\.(c|cpp|h|ino|py|rs):\d+\b"  # a log's place in the source
)
_NMEA_CHECKSUM = re.compile(r"^(\$.*)\*[0-9A-Fa-f]{1,2}$")
_CLOCK = r"\d{1,2}:\d\d:\d\d\.\d+(?:,\d{3}(?=\]))?"
_WORDS = r"[+-]?(?:nan|inf(?:inity)?|ovf|null|none)(?![\w:=])"  # ovf is Arduino's
_DECIMAL = r"[+\-−]?(?:\d+(?:POINT\d*)?|POINT\d+)(?:e[+-]?\d+)?"
# The 2 in "EMG 2: 512" or "emg[2] = 512" is part of the label.
_NUMBERED = r"[^\W\d][ #\-\[(]\d{1,2}[\])]?(?: ?[\[(][^\W\d]+[\])])?[\"']? ?[:=]"


class Notation(Enum):
    """How the numbers are written."""

    PLAIN = auto()
    DECIMAL_COMMA = auto()
    GLUED = auto()  # to their labels, as in A512B300
    HEX = auto()  # without 0x


def _pattern(notation: Notation) -> re.Pattern[str]:
    decimal = _DECIMAL.replace("POINT", "," if notation is Notation.DECIMAL_COMMA else r"\.")
    if notation is Notation.HEX:
        number = r"\b[0-9a-f]+\b(?![:=])"
    elif notation is Notation.GLUED:
        number = rf"(?<![\d.]){decimal}"
    else:
        number = rf"(?<![\w.])(?:{_CLOCK}|[+-]?0x[0-9a-f]+|0b[01]+\b|{decimal}|{_WORDS})"
    return re.compile(rf"{_NUMBERED}|({number})", re.IGNORECASE)


_PATTERNS = {notation: _pattern(notation) for notation in Notation}


class Shape(NamedTuple):
    """What lines of one kind share: a label and a unit for each number, and the punctuation."""

    labels: tuple[str, ...]
    units: tuple[str, ...]
    marks: tuple[str, ...]


class Line(NamedTuple):
    """`numbers` are as they were written."""

    shape: Shape
    numbers: list[str]
    between: tuple[str, ...] = ()  # what stands before, between and after them


def parse(text: str, notation: Notation) -> Line:
    """The line's shape and its numbers as they were written. It may have none."""
    text = _TELEPLOT_WIDGET.sub(r"\1", _NMEA_CHECKSUM.sub(r"\1", text))
    if ":" in text:
        text = _NO_SIGNAL.sub("", text)
    between = []
    numbers = []
    end = 0
    for found in _PATTERNS[notation].finditer(text):
        if found[1]:
            between.append(text[end : found.start()])
            numbers.append(found[1])
            end = found.end()
    around = (*between, text[end:])
    return Line(_shape(around), numbers, around)


def value_of(number: str, notation: Notation) -> float:
    """A number that `parse` found. A time of day is in seconds, and a word for none is NaN."""
    try:
        if notation is Notation.HEX or "x" in number or "X" in number:
            return float(int(number, 16))
        if "b" in number.lower():
            return float(int(number, 2))
        if ":" in number:
            hours, minutes, seconds = number.replace(",", "").split(":")
            return 3600 * int(hours) + 60 * int(minutes) + float(seconds)
        value = float(number.replace(",", ".").replace("−", "-"))
    except (ValueError, OverflowError):
        return math.nan
    return value if math.isfinite(value) else math.nan


def decimals_in(number: str) -> int | None:
    """How many digits follow the point, or None where that says nothing of its resolution."""
    found = re.fullmatch(r"[+\-−]?\d*(?:[.,](\d*))?", number)
    return len(found[1] or "") if found else None


@lru_cache(maxsize=256)
def _shape(between: tuple[str, ...]) -> Shape:
    ends_in_unit = bool(_unit_at_start(between[-1], is_last=True))
    labels = []
    units = []
    marks = [_marks(between[0])]
    before = between[0]
    for k, after in enumerate(between[1:], 2):
        name, unit = meaning.split_title(_label(before))
        follows = _unit_at_start(after, is_last=ends_in_unit or k == len(between))
        before = after.replace(follows, "", 1)
        labels.append(name)
        units.append(follows or unit)
        marks.append(_marks(after))
    return Shape(tuple(labels), tuple(units), tuple(marks))


def _unit_at_start(text: str, *, is_last: bool) -> str:
    """The unit after a number. In "A 1 V 2" the V is a label, since the line ends in none."""
    found = re.match(r" *([^\W\d]+|%)(?= *[,;|)\]}\"'\t]| +[^\W\d]|( *$))", text)
    if not found or not meaning.is_unit(found[1]) or (found[2] is not None and not is_last):
        return ""
    return found[1]


def _label(text: str) -> str:
    """The last words before a number, as in `, "left": [` or `| EMG (mV) = `."""
    for piece in reversed(re.split(r"[,;|{}\t]|\] (?=\w)", text)):
        piece = re.sub(r"^[\W_]+|[\s:=\-<>\"'\[(]+$", "", piece)
        piece = re.split(r"[:=][\s\"']*", piece)[-1]
        if re.search(r"\w", piece):
            return " ".join(piece.split())
    return ""


def _marks(text: str) -> str:
    """The punctuation. Words may change, as a state does, but none may touch the number before."""
    return re.sub(r"(?<=\W)[A-Za-z]+|\s", "", text)
