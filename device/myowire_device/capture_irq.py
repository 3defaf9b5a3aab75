"""Capture by a pin interrupt, for boards that can't leave it to hardware."""

from . import native
from .ads1299 import CONVERSION_BYTES
from .interfaces import Capture

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable


class IrqCapture(Capture):
    """The handler may run late, so a hardware counter of DRDY's falls numbers the conversions.

    `pulses` reads that counter, which wraps at `wrap`. `aux` are the auxiliary inputs' ADCs.
    """

    def __init__(
        self,
        spi: "Any",
        selects: "list[Any]",
        drdy: "Any",
        pulses: "Callable[[], int]",
        wrap: int,
        aux: "list[Any]",
    ) -> None:
        self._spi = spi
        self._selects = selects
        self._drdy = drdy
        self._pulses = pulses
        self._wrap = wrap
        self._aux = aux
        self._conversion = bytearray(CONVERSION_BYTES)
        self._ring = bytearray()
        self._stride = 0
        self._at = 0  # where the next row goes
        self._rows = 0
        self._seen = 0  # the counter, at the last row
        self._running = False

    def start(self, ring: bytearray, stride: int) -> None:
        """See `Capture`."""
        self._ring = ring
        self._stride = stride
        self._at = 0
        self._rows = 0
        self._seen = self._pulses()
        self._running = True
        self._drdy.irq(self._on_ready, self._drdy.IRQ_FALLING)

    def stop(self) -> None:
        """See `Capture`. A handler that is already scheduled still runs, and does nothing."""
        self._running = False
        self._drdy.irq(None)

    def count(self, limit: int) -> int:
        """See `Capture`."""
        return self._rows

    def _on_ready(self, _: "Any") -> None:
        pulses = self._pulses()
        due = (pulses - self._seen) % self._wrap
        if not (self._running and due):
            return
        self._seen = pulses
        for _missed in range(due - 1):
            self._ring[self._at] = 0
            self._next_row()
        at = self._read_chips()
        if self._pulses() != pulses:  # overtaken while it was read
            self._ring[self._at] = 0
        for number in range(len(self._aux)):
            at = native.stamp(self._ring, at, self._aux[number].read_u16())
        self._next_row()

    def _read_chips(self) -> int:
        """Returns the place in the ring after the last chip's conversion."""
        at = self._at
        for chip in range(len(self._selects)):
            self._selects[chip].value(0)
            self._spi.readinto(self._conversion, 0)
            self._selects[chip].value(1)
            at += native.place(self._ring, at, self._conversion, CONVERSION_BYTES)
        return at

    def _next_row(self) -> None:
        self._at = (self._at + self._stride) % len(self._ring)
        self._rows += 1
