"""What the core needs from a board. Board files and the emulator supply these."""

from binascii import crc32

from . import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

TICKS_MASK = 0x3FFFFFFF  # MicroPython's tick counters wrap at 2^30


def ticks_since(then: int, now: int) -> int:
    """The ticks from one reading of a wrapping counter to a later one."""
    return (now - then) & TICKS_MASK


class Link:
    """A stream of bytes to the host."""

    rate = 0  # bytes a second that it can be relied on to carry; 0 if unknown
    frame_bytes = 7200  # the most samples, in bytes, that one frame should hold
    latency_ms = 16
    can_exit = True

    def read_into(self, buffer: memoryview) -> int:
        """Returns how many bytes came, without waiting for any."""
        return 0

    def write(self, data: memoryview) -> int:
        """Returns how many bytes were taken, which may be none."""
        return 0


class Capture:
    """Puts each conversion into the next row of a ring, overwriting the oldest.

    A row has 27 bytes from each chip, then three for each auxiliary input, which is read once for
    each conversion. A conversion that was missed still takes its row, with 0 as its first byte.
    """

    ended = False  # only a replayed recording ends

    def start(self, ring: bytearray, stride: int) -> None:
        """Begins at the ring's first row. A row is `stride` bytes long."""

    def stop(self) -> None:
        """Writes no more rows. `count` goes on giving the last count."""

    def count(self, limit: int) -> int:
        """Whole rows since the start. A source that isn't paced by time stops at `limit`."""
        return 0


class Hardware:
    """A board's parts. Pins, the battery's ADC, the bus and the watchdog are as in `machine`."""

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
        marker: "Any" = None,
        battery: "Any" = None,
        serial: str = "",
    ) -> None:
        self.spi = spi
        self.selects = selects
        self.start = start
        self.reset = reset
        self.capture = capture
        self.link = link
        self.ticks_us = ticks_us
        self.sleep_us = sleep_us
        self.marker = marker
        self.battery = battery
        self.serial = serial
        self.marker_fell_at: "int | None" = None  # set by `note_marker`, and cleared when seen
        # A board may replace these with faster ones that give the same results.
        self.crc32: "Callable[[Any], int]" = crc32
        self.gather: "Callable[..., int]" = native.gather
        self.compress: "Callable[..., int]" = native.compress

    def note_marker(self, pin: "Any") -> None:
        """The handler for the marker pin's fall, so that a short or early press keeps its time."""
        if self.marker_fell_at is None:
            self.marker_fell_at = self.ticks_us()
