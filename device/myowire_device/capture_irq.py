"""Capture by a pin interrupt, for boards that can't leave it to hardware."""

from . import native
from .ads1299 import CONVERSION_BYTES
from .interfaces import Capture

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable


class IrqCapture(Capture):
    """The handler may run late, so a hardware counter of DRDY's falls numbers the conversions.

    `pulses` reads that counter, which wraps at `wrap`.
    """

    def __init__(
        self, spi: "Any", selects: "list[Any]", drdy: "Any", pulses: "Callable[[], int]", wrap: int
    ) -> None:
        self._spi, self._selects, self._drdy = spi, selects, drdy
        self._pulses, self._wrap = pulses, wrap
        self._conversion, self._ring = bytearray(CONVERSION_BYTES), bytearray()
        self._stride = self._at = self._rows = self._seen = 0
        self._running = False

    def start(self, ring: bytearray, stride: int) -> None:
        self._ring, self._stride = ring, stride
        self._at = self._rows = 0
        self._seen, self._running = self._pulses(), True
        self._drdy.irq(self._on_ready, self._drdy.IRQ_FALLING)

    def stop(self) -> None:
        self._running = False
        self._drdy.irq(None)

    def count(self, limit: int) -> int:
        return self._rows

    def _on_ready(self, _: "Any") -> None:
        pulses, ring = self._pulses(), self._ring
        due = (pulses - self._seen) % self._wrap if self._running else 0
        self._seen = pulses
        while due:
            due -= 1
            if not due:
                for chip in range(len(self._selects)):
                    self._selects[chip].value(0)
                    self._spi.readinto(self._conversion, 0)
                    self._selects[chip].value(1)
                    at = self._at + chip * CONVERSION_BYTES
                    native.place(ring, at, self._conversion, CONVERSION_BYTES)
            if due or self._pulses() != pulses:  # missed, or overtaken while it was read
                ring[self._at] = 0
            self._at = (self._at + self._stride) % len(ring)
            self._rows += 1
