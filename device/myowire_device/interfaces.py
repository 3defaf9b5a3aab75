"""What the core needs from a board. Board files and the emulator supply these."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

TICKS_MASK = 0x3FFFFFFF  # MicroPython's tick counters wrap at 2^30


class Link:
    """A stream of bytes to the host. Neither call may wait."""

    rate = 0  # bytes a second that it can be relied on to carry; 0 if unknown
    frame_bytes = 7200  # the most samples, in bytes, that one frame should hold
    latency_ms = 16
    can_exit = True

    def read_into(self, buffer: memoryview) -> int:
        """Returns how many bytes came."""
        return 0

    def write(self, data: memoryview) -> int:
        """Returns how many bytes were taken."""
        return 0


class Capture:
    """Puts each conversion into the next row of a ring, overwriting the oldest.

    A row starts with 27 bytes from each chip. One that was missed has 0 as its first byte.
    """

    ended = False  # only a replayed recording ends

    def start(self, ring: bytearray, stride: int) -> None:
        pass

    def stop(self) -> None:
        pass

    def count(self, limit: int) -> int:
        """Whole rows since the start. A source that isn't paced by time stops at `limit`."""
        return 0


class Hardware:
    """A board's parts. Pins, ADCs, the bus and the watchdog are as in `machine`."""

    def __init__(
        self,
        spi: "Any",
        selects: "list[Any]",
        start: "Any",
        reset: "Any",
        capture: Capture,
        link: Link,
        ticks_us: "Callable[[], Any]",
        sleep_us: "Callable[[int], None]",
    ) -> None:
        self.spi, self.selects, self.start, self.reset = spi, selects, start, reset
        self.capture, self.link = capture, link
        self.ticks_us, self.sleep_us = ticks_us, sleep_us
        self.aux: "list[Any]" = []
        self.marker: "Any" = None
        self.battery: "Any" = None
        self.watchdog: "Any" = None
        self.serial = ""
