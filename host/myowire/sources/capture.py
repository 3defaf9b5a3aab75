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


class Entry(NamedTuple):
    time: float
    to_board: bool
    data: bytes


def entries(path: Path) -> Iterator[Entry]:
    """An entry that was cut off gives the bytes that it has."""
    if not path.is_file():
        raise InputError(f"{path} doesn't exist. Check the name and the folder.")
    with path.open("rb") as file:
        if file.read(len(_MAGIC)) != _MAGIC:
            raise InputError(f"{path} is no wire capture. 'myowire record --capture' makes one.")
        while len(head := file.read(_ENTRY.size)) == _ENTRY.size:
            time, to_board, size = _ENTRY.unpack(head)
            if size > 1 << 26 or not 0 <= time < 1e9:
                raise InputError(f"{path} is damaged at byte {file.tell() - _ENTRY.size:,}.")
            yield Entry(time, bool(to_board), file.read(size))


def decode(path: Path) -> Iterator[tuple[float, bool, Item]]:
    """Each frame and each stretch of damage, with its time and whether the host sent it."""
    decoders, time = (Decoder(), Decoder()), 0.0
    for time, to_board, data in entries(path):
        for item in decoders[to_board].feed(data):
            yield time, to_board, item
    for direction, decoder in enumerate(decoders):
        for item in decoder.close():
            yield time, bool(direction), item


class CapturingLink(Link):
    def __init__(self, link: Link, path: Path) -> None:
        self._link, self._began = link, link.now()
        self.address, self.virtual = link.address, link.virtual
        self._file = path.open("wb", buffering=0)
        self._file.write(_MAGIC)

    def _log(self, to_board: bool, data: bytes) -> bytes:
        if data:
            self._file.write(_ENTRY.pack(self.now() - self._began, to_board, len(data)) + data)
        return data

    def open(self) -> None:
        self._link.open()

    def read(self, timeout: float) -> bytes:
        return self._log(False, self._link.read(timeout))

    def write(self, data: bytes) -> None:
        self._link.write(self._log(True, data))

    def close(self) -> None:
        self._link.close()

    def finish(self) -> None:
        self._file.close()

    def now(self) -> float:
        return self._link.now()

    def wait(self, seconds: float) -> None:
        self._link.wait(seconds)


class ReplayLink(Link):
    """Gives the board's bytes on a virtual clock, from its last change of setting."""

    virtual = replay = True

    def __init__(self, path: Path) -> None:
        self.address, self._time = f"capture:{path}", 0.0
        commands, skipped = Decoder(), 0
        for number, entry in enumerate(entries(path)):
            kinds = set(map(type, commands.feed(entry.data))) if entry.to_board else set()
            if m.Start in kinds:
                break
            if m.Configure in kinds:
                self._time, skipped = entry.time, number
        self._entries = (e for e in islice(entries(path), skipped, None) if not e.to_board)
        self._next = next(self._entries, None)

    def open(self) -> None:
        pass

    def read(self, timeout: float) -> bytes:
        entry, self.ended = self._next, self._next is None
        if entry is None or entry.time > self._time + timeout:
            self._time += max(timeout, 1e-3)
            return b""
        self._time, self._next = max(self._time, entry.time), next(self._entries, None)
        return entry.data

    def write(self, data: bytes) -> None:
        pass

    def close(self) -> None:
        self._entries.close()

    def now(self) -> float:
        return self._time

    def wait(self, seconds: float) -> None:
        self._time += seconds
