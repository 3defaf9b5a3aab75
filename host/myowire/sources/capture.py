"""Wire captures: the raw bytes of a session, which can be printed or played back.

After the first line come entries: time `f64`, direction `u8`, size `u32`, then the bytes.
"""

import struct
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from myowire.base.errors import InputError
from myowire.links import Link
from myowire.wire import messages as m
from myowire.wire.decoder import Decoder, Item

_MAGIC = b"myowire capture 1\n"
_ENTRY = struct.Struct("<dBI")
# No link gives this much in one read, or runs for 30 years: beyond these the file is damaged.
_MOST_ENTRY_BYTES = 1 << 26
_MOST_SECONDS = 1e9
_LEAST_WAIT_S = 1e-3  # so that a read with no timeout still moves the clock


class Entry(NamedTuple):
    """The bytes of one read or write, and its time from the capture's start."""

    time: float
    to_board: bool
    data: bytes


def entries(path: Path) -> Iterator[Entry]:
    """A capture's entries; one that was cut off gives the bytes that it has.

    Raises `InputError` if the file is missing, no capture, or damaged.
    """
    if not path.is_file():
        raise InputError(f"{path} doesn't exist. Check the name and the folder.")
    with path.open("rb") as file:
        if file.read(len(_MAGIC)) != _MAGIC:
            raise InputError(f"{path} is no wire capture. 'myowire record --capture' makes one.")
        while len(head := file.read(_ENTRY.size)) == _ENTRY.size:
            time, to_board, size = _ENTRY.unpack(head)
            if size > _MOST_ENTRY_BYTES or not 0 <= time < _MOST_SECONDS:
                raise InputError(f"{path} is damaged at byte {file.tell() - _ENTRY.size:,}.")
            yield Entry(time, bool(to_board), file.read(size))


def decode(path: Path) -> Iterator[tuple[float, bool, Item]]:
    """Each frame and each stretch of damage, with its time and whether the host sent it."""
    decoders = {False: Decoder(), True: Decoder()}
    time = 0.0
    for time, to_board, data in entries(path):
        for item in decoders[to_board].feed(data):
            yield time, to_board, item
    for to_board, decoder in decoders.items():
        for item in decoder.close():
            yield time, to_board, item


class CapturingLink(Link):
    """Another link, whose bytes are also written to a file until `finish`."""

    def __init__(self, link: Link, path: Path) -> None:
        self._link = link
        self._began = link.now()
        self.address = link.address
        self.virtual = link.virtual
        self.replay = link.replay
        self.in_pieces = link.in_pieces
        self._file = path.open("wb", buffering=0)
        self._file.write(_MAGIC)

    def _log(self, to_board: bool, data: bytes) -> bytes:
        if data:
            self._file.write(_ENTRY.pack(self.now() - self._began, to_board, len(data)) + data)
        return data

    def open(self) -> None:
        self._link.open()

    def read(self, timeout: float) -> bytes:
        self._link.piece_end = self.piece_end
        data = self._link.read(timeout)
        self.ended = self._link.ended
        return self._log(False, data)

    def write(self, data: bytes) -> None:
        self._link.write(self._log(True, data))

    def close(self) -> None:
        self._link.close()

    def finish(self) -> None:
        """Close the file."""
        self._file.close()

    def now(self) -> float:
        return self._link.now()

    def wait(self, seconds: float) -> None:
        self._link.wait(seconds)


class ReplayLink(Link):
    """Gives the board's bytes on a virtual clock, from its last change of setting."""

    virtual = True
    replay = True
    # So that whatever the first host tried on its link is gone through again.
    takes_baud = True
    in_pieces = True

    def __init__(self, path: Path) -> None:
        self.address = f"capture:{path}"
        self._time = 0.0
        commands = Decoder()
        skipped = 0
        for number, entry in enumerate(entries(path)):
            kinds = set(map(type, commands.feed(entry.data))) if entry.to_board else set()
            if m.Start in kinds:
                break
            if m.Configure in kinds:
                self._time = entry.time
                skipped = number
        self._entries = (e for e in islice(entries(path), skipped, None) if not e.to_board)
        self._next = next(self._entries, None)

    def open(self) -> None:
        pass

    def read(self, timeout: float) -> bytes:
        entry = self._next
        self.ended = entry is None
        if entry is None or entry.time > self._time + timeout:
            self._time += max(timeout, _LEAST_WAIT_S)
            return b""
        self._time = max(self._time, entry.time)
        self._next = next(self._entries, None)
        return entry.data

    def write(self, data: bytes) -> None:
        pass

    def close(self) -> None:
        self._entries.close()

    def now(self) -> float:
        return self._time

    def wait(self, seconds: float) -> None:
        self._time += seconds
