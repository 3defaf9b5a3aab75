"""Builds the board's frames and finds the host's. Sections are those of the specification."""

from binascii import crc32
from struct import calcsize, pack_into, unpack_from

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

INFO, CHANNEL, SETTING, DATA, GONE, STATUS, EVENT, ANSWER = range(1, 9)
DESCRIBE, START, STOP, PING, CONFIGURE, RESEND, FLOW, RESEND_EVENTS, EXIT = range(0x81, 0x8A)

SAMPLES_AT = 24  # within a DATA frame
DATA_OVERHEAD = 28
_MOST_COMMAND = 74


class Framer:
    """One frame at a time in one buffer. Each message's method leaves it in `frame`."""

    def __init__(self, boot: int) -> None:
        self.buffer = bytearray(8192 + 10)
        self._view = memoryview(self.buffer)
        pack_into("<BBI", self.buffer, 0, 0xB5, 0x9D, 0)
        pack_into("<I", self.buffer, 6, boot)
        self.revision = 0
        self.frame: "memoryview | None" = None

    def _put(self, at: int, layout: str, values: "tuple[Any, ...]") -> int:
        pack_into(layout, self.buffer, at, *values)
        return at + calcsize(layout)

    def _text(self, at: int, text: str) -> int:
        encoded = text[:255].encode()
        while len(encoded) > 255:
            text = text[:255][:-1]
            encoded = text.encode()
        self.buffer[at] = len(encoded)
        self._view[at + 1 : at + 1 + len(encoded)] = encoded
        return at + 1 + len(encoded)

    def _seal(self, kind: int, end: int) -> None:
        low, high = (end - 6) & 255, (end - 6) >> 8
        pack_into("<BBBB", self.buffer, 2, kind, low, high, 0xFF ^ kind ^ low ^ high)
        self.buffer[10] = self.revision
        pack_into("<I", self.buffer, end, crc32(self._view[:end]))
        self.frame = self._view[: end + 4]

    def info(self, numbers: "tuple[Any, ...]", name: str, firmware: str, serial: str) -> None:
        at = self._put(11, "<BBHIIHBHIIBf", numbers)
        self._seal(INFO, self._text(self._text(self._text(at, name), firmware), serial))

    def channel(self, numbers: "tuple[Any, ...]", unit: str, name: str) -> None:
        at = self._put(11, "<HBBHBifBBBI", numbers)
        self._seal(CHANNEL, self._text(self._text(at, unit), name))

    def setting(self, key: int, value: int, choices: "list[int]") -> None:
        layout = "<BIB" + "I" * len(choices)
        self._seal(SETTING, self._put(11, layout, tuple([key, value, len(choices)] + choices)))

    def data(self, index: int, count: int, flags: int, size: int) -> None:
        """The samples are already at SAMPLES_AT."""
        pack_into("<QHBH", self.buffer, 11, index, count, flags, size)
        self._seal(DATA, SAMPLES_AT + size)

    def gone(self, index: int, count: int, reason: int) -> None:
        self._seal(GONE, self._put(11, "<QQB", (index, count, reason)))

    def status(self, numbers: "tuple[int, ...]", text: str) -> None:
        self._seal(STATUS, self._text(self._put(11, "<BQQQQIIIHB", numbers), text))

    def event(self, numbers: "tuple[int, ...]", text: str) -> None:
        self._seal(EVENT, self._text(self._put(11, "<IQBHI", numbers), text))

    def answer(
        self, head: "tuple[int, ...]", cause: str, status: "tuple[int, ...]", text: str
    ) -> None:
        at = self._text(self._put(11, "<HBB", head), cause)
        self._seal(ANSWER, self._text(self._put(at, "<BQQQQIIIHB", status), text))


class CommandFinder:
    """Section 2.3. Read into `space`, call `add`, then `take` until it gives None."""

    def __init__(self) -> None:
        self._buffer = bytearray(_MOST_COMMAND)
        self._view = self.space = memoryview(self._buffer)
        self._size = 0

    def add(self, count: int) -> None:
        self._size += count

    def take(self) -> "tuple[int, bytes] | None":
        """The next command's type and payload."""
        buffer, start, found = self._buffer, 0, None
        while found is None and self._size - start >= 6:
            size = buffer[start + 3]
            check = buffer[start + 2] ^ size ^ buffer[start + 5]
            synced = buffer[start] == 0xB5 and buffer[start + 1] == 0x9D
            if not synced or buffer[start + 4] or size > 64 or check != 0xFF:
                start += 1
                continue
            end = start + 6 + size
            if end + 4 > self._size:
                break
            if crc32(self._view[start:end]) == unpack_from("<I", buffer, end)[0]:
                found = buffer[start + 2], bytes(self._view[start + 6 : end])
                start = end + 4
            else:
                start += 1
        self._size -= start
        if start:
            for k in range(self._size):
                buffer[k] = buffer[start + k]
        self.space = self._view[self._size :] if self._size else self._view
        return found
