"""Biopac AcqKnowledge files."""

from pathlib import Path

from myowire.base.errors import InputError, require
from myowire.formats.found import Found, Request, Signal

NAME = "Biopac AcqKnowledge"


def claims(path: Path, head: bytes) -> bool:
    # There is no signature, only a small revision number in either byte order.
    revisions = int.from_bytes(head[2:6], "little"), int.from_bytes(head[2:6], "big")
    return head[:2] == b"\0\0" and any(30 <= revision < 256 for revision in revisions)


def read(path: Path, request: Request) -> Found:
    bioread = require("bioread", "formats", "A Biopac file")
    with path.open("rb") as source:
        headers = bioread.read_headers(source)
        promised = sum(channel.data_length for channel in headers.channels)
        if not headers.is_compressed and promised > path.stat().st_size:
            raise InputError(f"{path} is cut off: its header promises {promised:,} bytes.")
        source.seek(0)
        file = bioread.read_file(source)
    signals = [Signal(c.name, c.data, c.samples_per_second, c.units) for c in file.channels]
    notes = [(m.sample_index / file.samples_per_second, 0.0, m.text) for m in file.event_markers]
    return Found(signals, notes=notes)
