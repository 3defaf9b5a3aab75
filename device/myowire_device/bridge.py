"""A board for MicroPython's unix port, whose parts are the emulator's, over standard I/O.

Each message is a line of JSON, [value, size], and then that many bytes.
"""

import json
import sys

from .core import Firmware
from .interfaces import Capture, Hardware, Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The numbers by which both ends know the pins. The selects follow.
START_PIN, RESET_PIN, MARKER_PIN, FIRST_SELECT = range(4)


def _hear() -> "tuple[Any, bytes]":
    value, size = json.loads(sys.stdin.buffer.readline())
    return value, sys.stdin.buffer.read(size) if size else b""


def _call(*request: "Any", data: "Any" = b"") -> "tuple[Any, bytes]":
    sys.stdout.buffer.write(json.dumps([request, len(data)]).encode() + b"\n" + bytes(data))
    return _hear()


class _Part:
    """A pin, the battery's ADC or the SPI bus."""

    def __init__(self, number: int = 0) -> None:
        self._number = number

    def value(self, *level: int) -> "Any":
        return _call("pin", self._number, *level)[0]

    def read_u16(self) -> "Any":
        return _call("battery")[0]

    def write(self, data: bytes) -> None:
        _call("spi_write", data=data)

    def readinto(self, buffer: bytearray, fill: int) -> None:
        buffer[:] = _call("spi_read", len(buffer))[1]


class _Link(Link):
    def read_into(self, buffer: memoryview) -> int:
        data = _call("read", len(buffer))[1]
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: memoryview) -> int:
        return int(_call("write", data=data)[0])


class _Capture(Capture):
    def start(self, ring: bytearray, stride: int) -> None:
        self._ring = ring
        self.ended = False
        _call("start", len(ring), stride)

    def stop(self) -> None:
        _call("stop")

    def count(self, limit: int) -> int:
        while True:
            (at, copied, rows, self.ended), fresh = _call("count", limit)
            self._ring[at : at + len(fresh)] = fresh
            if copied == rows:
                return int(rows)


def _sleep_us(microseconds: int) -> None:
    _call("sleep_us", microseconds)


def run() -> None:
    """Builds the firmware as the emulator says, then polls it once for each message."""
    link = _Link()
    config, boot, link.rate, serial = _hear()[0]
    selects = [_Part(FIRST_SELECT + chip) for chip in range(config["chips"])]
    hardware = Hardware(
        _Part(),
        selects,
        _Part(START_PIN),
        _Part(RESET_PIN),
        _Capture(),
        link,
        lambda: _call("ticks_us")[0],
        _sleep_us,
        _Part(MARKER_PIN),
        _Part(),
        serial,
    )
    firmware = Firmware(config, hardware, boot)
    _call("done")
    while True:
        _call("done", firmware.poll(), firmware.finished)
