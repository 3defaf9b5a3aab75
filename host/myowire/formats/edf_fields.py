"""What the EDF and BDF writer and reader agree on. docs/formats.md describes the file."""

import json
from collections.abc import Iterable
from typing import Any

from myowire.base.limits import check_json

# The values of the Status signal.
GOOD, LOST, PADDING, PARTLY_LOST = range(4)
STATUS = "Status"
LOST_NOTE = "BAD_lost"  # MNE leaves out whatever lies under a note that starts with BAD
PADDING_NOTE = "BAD_padding"
META = "myowire:"
FORMAT_VERSION = 1

# The width of each of a signal's fields: label, transducer, unit, physical minimum and maximum,
# digital minimum and maximum, filters, samples in a record, reserved.
SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_PIECE = 400  # EDFlib reads no more than 512 bytes of a note


def lowest(width: int) -> int:
    """The count that stands for a lost value where Status says that some are."""
    return -(1 << 8 * width - 1)


def to_notes(metadata: dict[str, Any]) -> list[str]:
    """The metadata as JSON, in pieces short enough for annotations."""
    text = json.dumps(metadata, separators=(",", ":"), allow_nan=False)
    return [META + text[at : at + _PIECE] for at in range(0, len(text), _PIECE)]


def from_notes(notes: Iterable[str]) -> dict[str, Any]:
    """Later objects add to earlier ones. One that was cut off is dropped."""
    text = "".join(note.removeprefix(META) for note in notes)
    check_json(text, "The file's metadata")
    at = 0
    metadata: dict[str, Any] = {}
    try:
        while at < len(text):
            part, at = json.JSONDecoder().raw_decode(text, at)
            metadata.update(part)
    except (ValueError, TypeError):
        pass
    return metadata
