"""Cuts bytes into lines, by whatever ends a line on this board. No I/O."""

import re
from collections import Counter
from itertools import pairwise

from myowire.sources.text.lines import Notation, parse

LONGEST_LINE = 1 << 15  # bytes: room for 1,024 labelled channels

Ending = re.Pattern[bytes]

_NEWLINE = re.compile(rb"[\r\n]+")
_CONTROL = re.compile(rb"[\0\x02\x03\x04\x1e]+")  # a C string's end, STX, ETX, EOT and RS
_BRACKETS = re.compile(rb"(?<=[}>)\]])[ ,]*(?=[{<(\[])")
_END_MARKS = b"#!*$"
_SEPARATORS = b";|"  # these end a sample only if something else parts its numbers
# Colours, a byte-order mark, a C string's end, and the mark before Teleplot's unit.
_NOISE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\ufeff\0\x02\x03§]|[\r\n]+")
_FEWEST = 8  # endings, to know them from chance
_MOST_IN_A_BLOCK = 8  # lines; more are likelier to be a batch of samples than channels
_REGULAR = 0.75
_LOOKED_AT = 1 << 17  # bytes
_LOOKED_AT_LINES = 400
_PRINTABLE = 0.8  # at a wrong baud rate, well under half of the bytes are


class Splitter:
    """Gives whole lines. One beyond the limit is cut to it."""

    def __init__(self, ending: Ending = _NEWLINE) -> None:
        self.ending = ending
        self.rest = b""

    def feed(self, data: bytes) -> list[str]:
        """The lines that `data` completes, without the empty ones."""
        *lines, rest = self.ending.split(self.rest + data)
        self.rest = rest if len(rest) <= 2 * LONGEST_LINE else rest[:LONGEST_LINE]
        return [text for line in lines if (text := _decode(line[:LONGEST_LINE]))]


def _decode(line: bytes) -> str:
    try:
        text = line.decode()
    except UnicodeDecodeError:
        text = line.decode("latin-1")  # older sketches write the micro sign so
    return _NOISE.sub(" ", text).strip()


def is_text(data: bytes) -> bool:
    """False for binary packets, and for what a wrong baud rate makes of text."""
    text = data[-2000:].decode(errors="replace")
    printable = sum(char != "\ufffd" and (char.isprintable() or char in "\t\r\n") for char in text)
    return printable >= _PRINTABLE * len(text)


def ending_of(data: bytes) -> Ending:
    """What ends a line in these bytes: usually CR or LF, which is also the answer in doubt."""
    data = data[-_LOOKED_AT:]
    if _ends_often(_NEWLINE, data):
        return _block_ending(data) or _NEWLINE
    if not is_text(_CONTROL.sub(b"", data)):
        return _NEWLINE
    marks = _END_MARKS
    if re.search(rb"\d[ ,\t]+-?\d|[A-Za-z:=]", data):
        marks += _SEPARATORS
    rarest_first = sorted(marks, key=data.count)
    by_mark = [re.compile(re.escape(bytes([mark]))) for mark in rarest_first]
    endings = _CONTROL, _BRACKETS, *by_mark
    return next((ending for ending in endings if _ends_often(ending, data)), _NEWLINE)


def _ends_often(ending: Ending, data: bytes) -> bool:
    """All along, and not only in a greeting."""
    return len(ending.findall(data)) >= _FEWEST and bool(ending.search(data, len(data) // 2))


def _block_ending(data: bytes) -> Ending | None:
    """Where channels have lines that look alike, a blank line or a rule may part the samples.

    The lines from one such to the next are then read as one.
    """
    newline = b"\n" if b"\n" in data else b"\r"
    lines = [line.strip() for line in data.split(newline)[1:-1][-_LOOKED_AT_LINES:]]
    parsed = [parse(_decode(line), Notation.PLAIN) for line in lines]
    rules = Counter(line for line, found in zip(lines, parsed, strict=True) if not found.numbers)
    for rule in rules:
        starts = [k for k, line in enumerate(lines) if line == rule]
        blocks = Counter(
            tuple(line.shape for line in parsed[start:end] if line.numbers)
            for start, end in pairwise(starts)
        )
        for shapes, count in blocks.most_common(1):
            look_alike = len(set(shapes)) < len(shapes) <= _MOST_IN_A_BLOCK
            if look_alike and count >= max(_FEWEST, _REGULAR * blocks.total()):
                return re.compile(
                    rb"%b(?=[ \t\r]*%b[ \t\r]*%b)" % (newline, re.escape(rule), newline)
                )
    return None
