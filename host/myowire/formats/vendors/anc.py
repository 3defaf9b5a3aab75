"""Motion Analysis's analog export, whose values are the converter's counts."""

import re
from pathlib import Path

from myowire.base.tables import as_text, first_lines
from myowire.formats.common import table
from myowire.formats.found import Found, Request
from myowire.model.recording import Scale

NAME = "Motion Analysis ANC"
_HEADER_LINES = 8


def claims(path: Path, head: bytes) -> bool:
    """Whether the file starts as an ANC does."""
    return bool(re.match(r"File_Type:\W+Analog", as_text(head)))


def read(path: Path, request: Request) -> Found:
    """The channels in counts, as the amplifier's gain is not in the file."""
    found = table.read(path, request)
    header = "\n".join(first_lines(path, _HEADER_LINES))
    bits = re.search(r"BitDepth:\W+(\d\d?)\b", header)
    for signal in found.signals:
        signal.unit = "counts"
        if bits and "Bipolar" in header:
            half = 2 ** (int(bits[1]) - 1)
            signal.scale = Scale(1, -half, half - 1)
    return found
