"""Biopac AcqKnowledge files."""

from pathlib import Path

from myowire.base.errors import InputError, require
from myowire.base.limits import check_unpacked
from myowire.formats.found import Found, Note, Request, Signal
from myowire.formats.libraries import captured_log

NAME = "Biopac AcqKnowledge"
_REVISIONS = range(30, 256)  # version 2.0 wrote revision 30


def claims(path: Path, head: bytes) -> bool:
    """There is no signature, only a small revision number in either byte order."""
    revisions = int.from_bytes(head[2:6], "little"), int.from_bytes(head[2:6], "big")
    return head[:2] == b"\0\0" and any(revision in _REVISIONS for revision in revisions)


def read(path: Path, request: Request) -> Found:
    """The channels and the event markers. Raises InputError if the file is cut off."""
    bioread = require("bioread", "formats", "A Biopac file")
    with captured_log("bioread"), path.open("rb") as source:
        headers = bioread.read_headers(source)
        promised = sum(channel.data_length for channel in headers.channels)
        if not headers.is_compressed and promised > path.stat().st_size:
            raise InputError(f"{path} is cut off: its header promises {promised:,} bytes.")
        check_unpacked(8 * sum(channel.point_count for channel in headers.channels), path)
        source.seek(0)
        file = bioread.read_file(source)
    signals = [Signal(c.name, c.data, c.samples_per_second, c.units) for c in file.channels]
    rate = file.samples_per_second
    notes = [Note(marker.sample_index / rate, 0, marker.text) for marker in file.event_markers]
    return Found(signals, notes=notes)
