"""BTS Bioengineering's EMT export, whose preamble gives the type, the unit and the rate."""

import re
from pathlib import Path

from myowire.base.tables import as_text, first_lines
from myowire.formats.common import table
from myowire.formats.found import Found, Request
from myowire.formats.guessing import meaning

NAME = "BTS EMT"
_HEADER_LINES = 10


def claims(path: Path, head: bytes) -> bool:
    """Whether the file starts as an EMT does."""
    return as_text(head).startswith("BTS ASCII format")


def read(path: Path, request: Request) -> Found:
    """The tracks, which are EMG only if their type or their unit allows it."""
    found = table.read(path, request)
    stated = re.search(
        r"^Type:\W*(.*\w)", "\n".join(first_lines(path, _HEADER_LINES)), re.MULTILINE
    )
    kind = stated[1] if stated else ""
    for signal in found.signals:
        signal.about = kind
        if kind and not meaning.says_emg(kind) and not meaning.microvolts(signal.unit):
            signal.emg = False
            signal.why = f"the file's type is {kind}"
    return found
