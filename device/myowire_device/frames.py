"""Builds the board's frames and finds the host's. Sections are those of the specification."""

from binascii import crc32
from struct import calcsize, pack_into, unpack_from

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

INFO, CHANNEL, SETTING, DATA, GONE, STATUS, EVENT, ANSWER = range(1, 9)
DESCRIBE, START, STOP, PING, CONFIGURE, RESEND, FLOW, RESEND_EVENTS, EXIT = range(0x81, 0x8A)

_SYNC_FIRST = 0xB5
_SYNC_SECOND = 0x9D
_HEADER_BYTES = 6
_CRC_BYTES = 4
_MOST_FROM_BOARD = 8192  # bytes of payload (section 2.2)
_MOST_FROM_HOST = 64
_MOST_TEXT_BYTES = 255

# Places within a frame from the board.
_REVISION_AT = 10
_FIELDS_AT = 11
SAMPLES_AT = 24
DATA_OVERHEAD = SAMPLES_AT + _CRC_BYTES

_STATUS_LAYOUT = "<BQQQQIIIHB"


class Framer:
    """One frame at a time in one buffer.

    Each message's method takes the fields in the specification's order, and leaves the frame in
    `frame`. Whoever sends it sets that to None.
    """

    def __init__(self, boot: int, checksum: "Callable[[Any], int]" = crc32) -> None:
        self.buffer = bytearray(_HEADER_BYTES + _MOST_FROM_BOARD + _CRC_BYTES)
        self._view = memoryview(self.buffer)
        self._checksum = checksum
        pack_into("<BB", self.buffer, 0, _SYNC_FIRST, _SYNC_SECOND)
        pack_into("<I", self.buffer, _HEADER_BYTES, boot)
        self.revision = 0
        self.frame: "memoryview | None" = None

    def _put(self, at: int, layout: str, values: "tuple[Any, ...]") -> int:
        pack_into(layout, self.buffer, at, *values)
        return at + calcsize(layout)

    def _text(self, at: int, text: str) -> int:
        text = text[:_MOST_TEXT_BYTES]
        while len(text.encode()) > _MOST_TEXT_BYTES:  # so that no character is cut in two
            text = text[:-1]
        encoded = text.encode()
        end = at + 1 + len(encoded)
        self.buffer[at] = len(encoded)
        self._view[at + 1 : end] = encoded
        return end

    def _seal(self, kind: int, end: int) -> None:
        length = end - _HEADER_BYTES
        check = 0xFF ^ kind ^ (length & 255) ^ (length >> 8)
        pack_into("<BHB", self.buffer, 2, kind, length, check)
        self.buffer[_REVISION_AT] = self.revision
        pack_into("<I", self.buffer, end, self._checksum(self._view[:end]))
        self.frame = self._view[: end + _CRC_BYTES]

    def info(self, numbers: "tuple[Any, ...]", name: str, firmware: str, serial: str) -> None:
        """Section 4.1."""
        at = self._put(_FIELDS_AT, "<BBHIIHBHIIBf", numbers)
        for text in name, firmware, serial:
            at = self._text(at, text)
        self._seal(INFO, at)

    def channel(self, numbers: "tuple[Any, ...]", unit: str, name: str) -> None:
        """Section 4.2."""
        at = self._put(_FIELDS_AT, "<HBBHBifBBBI", numbers)
        at = self._text(at, unit)
        self._seal(CHANNEL, self._text(at, name))

    def setting(self, key: int, value: int, choices: "list[int]") -> None:
        """Section 4.3."""
        at = self._put(_FIELDS_AT, "<BIB", (key, value, len(choices)))
        self._seal(SETTING, self._put(at, "<" + "I" * len(choices), tuple(choices)))

    def data(self, index: int, count: int, flags: int, size: int) -> None:
        """Section 5.2. The samples are already at SAMPLES_AT."""
        pack_into("<QHBH", self.buffer, _FIELDS_AT, index, count, flags, size)
        self._seal(DATA, SAMPLES_AT + size)

    def gone(self, index: int, count: int, reason: int) -> None:
        """Section 5.4."""
        self._seal(GONE, self._put(_FIELDS_AT, "<QQB", (index, count, reason)))

    def status(self, numbers: "tuple[int, ...]", text: str) -> None:
        """Section 6.1."""
        at = self._put(_FIELDS_AT, _STATUS_LAYOUT, numbers)
        self._seal(STATUS, self._text(at, text))

    def event(self, numbers: "tuple[int, ...]", text: str) -> None:
        """Section 6.2."""
        at = self._put(_FIELDS_AT, "<IQBHI", numbers)
        self._seal(EVENT, self._text(at, text))

    def answer(
        self, head: "tuple[int, ...]", cause: str, status: "tuple[int, ...]", text: str
    ) -> None:
        """Section 7. `head` is the command's id and type, and the result."""
        at = self._put(_FIELDS_AT, "<HBB", head)
        at = self._text(at, cause)
        at = self._put(at, _STATUS_LAYOUT, status)
        self._seal(ANSWER, self._text(at, text))


class CommandFinder:
    """Section 2.3. Read into `space`, call `add`, then `take` until it gives None."""

    def __init__(self) -> None:
        self._buffer = bytearray(_HEADER_BYTES + _MOST_FROM_HOST + _CRC_BYTES)
        self._view = memoryview(self._buffer)
        self._size = 0
        self.space = self._view

    def add(self, count: int) -> None:
        """`count` bytes have been read into `space`."""
        self._size += count

    def take(self) -> "tuple[int, bytes] | None":
        """The next command's type and payload, or None until one is whole."""
        buffer = self._buffer
        start = 0
        found = None
        while found is None and self._size - start >= _HEADER_BYTES:
            if not self._is_header(start):
                start += 1
                continue
            end = start + _HEADER_BYTES + buffer[start + 3]
            if end + _CRC_BYTES > self._size:
                break
            if crc32(self._view[start:end]) == unpack_from("<I", buffer, end)[0]:
                found = buffer[start + 2], bytes(self._view[start + _HEADER_BYTES : end])
                start = end + _CRC_BYTES
            else:
                start += 1
        self._discard(start)
        return found

    def _is_header(self, at: int) -> bool:
        first, second, kind, length, check = unpack_from("<BBBHB", self._buffer, at)
        synced = first == _SYNC_FIRST and second == _SYNC_SECOND
        return bool(synced and length <= _MOST_FROM_HOST and check == 0xFF ^ kind ^ length)

    def _discard(self, count: int) -> None:
        self._size -= count
        if count:
            for k in range(self._size):
                self._buffer[k] = self._buffer[count + k]
        self.space = self._view[self._size :] if self._size else self._view
