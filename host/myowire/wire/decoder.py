"""Finds frames in a stream of bytes, and says what else was there."""

import struct
from dataclasses import dataclass

from myowire.native.codec import ffi, lib
from myowire.wire.messages import (
    CRC_BYTES,
    HEADER_BYTES,
    MAX_PAYLOAD,
    SYNC,
    TYPES,
    Data,
    Message,
    header_holds,
)

lib.mw_codec_init()

NOT_A_FRAME = "not a frame"

_BATCH = 256  # frames that one call of the scanner may find
_MOST_SCANNED = 1 << 30  # bytes in one call, as the scanner's offsets have 32 bits
_DATA_HEAD = struct.Struct("<IBQHBH")


@dataclass(slots=True)
class Damage:
    """Bytes that were no good frame. `offset` counts from the start of the stream."""

    offset: int
    data: bytes

    @property
    def cause(self) -> str:
        """The first rule of section 2.1 that these bytes break."""
        head = self.data[:HEADER_BYTES]
        if not head.startswith(SYNC) or len(head) < HEADER_BYTES:
            return NOT_A_FRAME
        if not header_holds(head):
            return "wrong header check"
        length = int.from_bytes(head[3:5], "little")
        if length > MAX_PAYLOAD:
            return "frame too large"
        if len(self.data) < HEADER_BYTES + length + CRC_BYTES:
            return "frame cut short"
        return "wrong CRC"


@dataclass(slots=True)
class Unreadable:
    """A whole frame whose type is unknown, or whose payload is too short for its type."""

    type: int
    payload: bytes


Item = Message | Damage | Unreadable


class Decoder:
    """Holds at most one frame's worth of bytes between calls."""

    def __init__(self) -> None:
        self._waiting = b""
        self._offset = 0
        self._found = ffi.new("uint32_t[]", 2 * _BATCH)
        self._used = ffi.new("size_t *")

    def feed(self, data: bytes) -> list[Item]:
        """Take the next bytes, and return all that they complete, in order."""
        stream = self._waiting + data if self._waiting else bytes(data)
        address = ffi.from_buffer("uint8_t[]", stream)
        items: list[Item] = []
        done = 0
        count = _BATCH
        while count == _BATCH:
            base = done
            size = min(len(stream) - done, _MOST_SCANNED)
            count = lib.mw_scan(address + base, size, self._found, _BATCH, self._used)
            found = ffi.unpack(self._found, 2 * count)
            for k in range(0, 2 * count, 2):
                start = base + found[k]
                if start > done:
                    items.append(Damage(self._offset + done, stream[done:start]))
                done = start + found[k + 1]
                items.append(_parse(stream, start, done))
            if (end := base + self._used[0]) > done:
                items.append(Damage(self._offset + done, stream[done:end]))
                done = end
        self._waiting = stream[done:]
        self._offset += done
        return items

    def flush(self) -> list[Item]:
        """After a silence, look for whole frames inside one that was cut short (section 2.3)."""
        waiting = self._waiting
        start = waiting.find(SYNC, 1)
        while start > 0:
            if any(not isinstance(item, Damage) for item in Decoder().feed(waiting[start:])):
                damage = Damage(self._offset, waiting[:start])
                self._waiting = b""
                self._offset += start
                return [damage, *self.feed(waiting[start:])]
            start = waiting.find(SYNC, start + 1)
        return []

    def close(self) -> list[Item]:
        """The stream ended, so what still waits will never be whole."""
        items = []
        while more := self.flush():
            items += more
        if self._waiting:
            items.append(Damage(self._offset, self._waiting))
        self._offset += len(self._waiting)
        self._waiting = b""
        return items


def _parse(stream: bytes, start: int, end: int) -> Message | Unreadable:
    kind = stream[start + len(SYNC)]
    first = start + HEADER_BYTES
    last = end - CRC_BYTES
    # Nearly every frame is DATA, so it skips the general parser.
    if kind == Data.TYPE and last - first >= _DATA_HEAD.size:
        boot, revision, index, count, flags, size = _DATA_HEAD.unpack_from(stream, first)
        samples = first + _DATA_HEAD.size
        if samples + size <= last:
            return Data(boot, revision, index, count, flags, stream[samples : samples + size])
    try:
        return TYPES[kind].parse(stream[first:last])
    except (KeyError, struct.error):
        return Unreadable(kind, stream[first:last])
