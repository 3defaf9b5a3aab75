"""The link over USB serial, which is MicroPython's standard input and output."""

import select
import sys

import micropython

from .allowance import Allowance
from .config import REPL_PHRASE
from .interfaces import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

# The stock ESP32-S3 build copies its output to a UART. Once that UART's queue of 128 bytes is
# full, a write waits without running the pin's handler, and conversions are missed.
_UART_RATE = 11520  # bytes a second at 115200 baud
_UART_BURST = 112  # a millisecond's worth less than the queue


class UsbLink(Link):
    """Turns Ctrl-C off. `repl_wanted` is set once REPL_PHRASE has come.

    A `rate` that a UART could carry is taken to mean that there is one, and is kept to.
    """

    def __init__(self, rate: int, ticks_us: "Callable[[], Any]") -> None:
        micropython.kbd_intr(-1)  # or a byte of 3 would be Ctrl-C
        self.rate = rate
        self.repl_wanted = False
        self._allowance = Allowance(ticks_us) if 0 < rate <= _UART_RATE else None
        self._input = sys.stdin.buffer
        self._output = sys.stdout.buffer
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)
        self._byte = bytearray(1)
        self._matched = 0  # bytes of the phrase

    def read_into(self, buffer: memoryview) -> int:
        """Reads byte by byte, since a longer read would wait until it was full."""
        count = 0
        while count < len(buffer) and _ready(self._readable, 0):
            if not self._input.readinto(self._byte):
                break
            buffer[count] = self._byte[0]
            self._match(self._byte[0])
            count += 1
        return count

    def _match(self, byte: int) -> None:
        if byte != REPL_PHRASE[self._matched]:
            self._matched = 0
        if byte == REPL_PHRASE[self._matched]:
            self._matched += 1
        if self._matched == len(REPL_PHRASE):
            self._matched = 0
            self.repl_wanted = True

    def write(self, data: memoryview) -> int:
        """If the host stops reading in the middle, this comes back short after 500 ms."""
        if not _ready(self._writable, 0):
            return 0
        allowance = self._allowance
        if allowance is None:
            return self._output.write(data) or 0
        allowance.earn(self.rate, _UART_BURST)
        if not allowance.bytes:
            return 0
        taken = self._output.write(data[: allowance.bytes]) or 0
        allowance.bytes -= taken
        return taken

    def rest(self, milliseconds: int) -> None:
        """Sleeps, but only until a byte comes."""
        _ready(self._readable, milliseconds)


def _ready(poller: "select.poll", milliseconds: int) -> bool:
    for _ in poller.ipoll(milliseconds):  # ipoll, unlike poll, allocates nothing
        return True
    return False
