"""TMSi's Poly5 files, with samples as 32-bit floats."""

import struct
from pathlib import Path

import numpy as np

from myowire.base.errors import InputError
from myowire.formats.found import Found, Request, Signal, check_size

NAME = "TMSi Poly5"
# After the signature: version, title, two rates, storage, signals, samples, date, blocks,
# samples in a block, bytes in a block, compression.
_HEADER = struct.Struct("<H81xhhxHi18xiHHH64x")
_DESCRIPTION = struct.Struct("<41p4x11p80x")  # the name and the unit
_BLOCK_HEADER_BYTES = 86


def claims(path: Path, head: bytes) -> bool:
    """Whether the file has the signature of Poly5."""
    return head.startswith(b"POLY SAMPLE FILE")


def read(path: Path, request: Request) -> Found:
    """Every channel in its unit. Raises InputError for the old 16-bit kind of file."""
    with path.open("rb") as file:
        file.seek(file.read(40).index(b"\x1a") + 1)  # the end of the signature
        _, rate, _, halves, length, _, per_block, _, packed = _HEADER.unpack(
            file.read(_HEADER.size)
        )
        # A 32-bit channel is described twice, as its low and its high half.
        described = [_DESCRIPTION.unpack(file.read(_DESCRIPTION.size)) for _ in range(halves)][::2]
        if packed or not all(name.startswith(b"(Lo)") for name, _ in described):
            raise InputError(f"{path} is a 16-bit or compressed Poly5 file; myowire reads neither.")
        count = len(described)
        check_size(count, length)
        content = file.read()
    block = _BLOCK_HEADER_BYTES + 4 * count * per_block
    samples = b"".join(
        content[start + _BLOCK_HEADER_BYTES : start + block]
        for start in range(0, len(content), block)
    )
    present = len(samples) // (4 * count)
    found = Found([])
    if present < length:
        found.warnings.append("The file is cut off. The samples that it holds were read.")
    # A recorder that was stopped short leaves the length at zero.
    length = min(length or present, present)
    table = np.frombuffer(samples, "<f4", length * count).reshape(length, count).T
    for (name, unit), row in zip(described, table, strict=True):
        found.signals.append(Signal(_text(name[len("(Lo)") :]), row, float(rate), _text(unit)))
    return found


def _text(stored: bytes) -> str:
    try:
        return stored.decode().strip(" \0")
    except UnicodeDecodeError:
        return stored.decode("latin-1").strip(" \0")
