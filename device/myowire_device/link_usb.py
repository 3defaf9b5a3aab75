"""The link over USB serial, which is MicroPython's standard input and output."""

import select
import sys

import micropython

from .interfaces import Link


class UsbLink(Link):
    def __init__(self, rate: int) -> None:
        self.rate = rate
        micropython.kbd_intr(-1)  # or a byte of 3 would be Ctrl-C
        self._input, self._output = sys.stdin.buffer, sys.stdout.buffer
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._byte = bytearray(1)

    def read_into(self, buffer: memoryview) -> int:
        # A longer read would wait until it was full.
        count = 0
        while count < len(buffer) and _ready(self._readable) and self._input.readinto(self._byte):
            buffer[count] = self._byte[0]
            count += 1
        return count

    def write(self, data: memoryview) -> int:
        # If the host stops reading in the middle, this comes back short after 500 ms.
        return (self._output.write(data) or 0) if _ready(self._writable) else 0


def _ready(poller: "select.poll") -> bool:
    for _ in poller.ipoll(0):  # ipoll, unlike poll, allocates nothing
        return True
    return False
