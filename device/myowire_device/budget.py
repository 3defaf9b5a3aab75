"""What the link can carry and the board can read, and how many rows go in a frame."""

from .ads1299 import CONVERSION_BYTES, UPDATE_US, VALUE_BYTES
from .frames import DATA_OVERHEAD
from .interfaces import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MOST_ROWS = 256  # in a frame
NARROW = 100000  # bytes a second; on a slower link, bytes count for more than time does
_SECOND_US = 1000000
_FEWEST_RING_ROWS = 16
_FEWEST_COMPRESSED_ROWS = 16  # below this, each channel's first value eats what is saved


class Budget:
    """The sizes that follow from a configuration, a number of chips and a link."""

    def __init__(self, config: "dict[str, Any]", chips: int, link: Link) -> None:
        self._link = link
        self._chips = chips
        self._aux = len(config["aux_channels"])
        self._read_us: int = chips * config["chip_read_us"]
        self.stride = CONVERSION_BYTES * chips + VALUE_BYTES * self._aux
        self.ring_rows: int = max(config["buffer_bytes"] // self.stride, _FEWEST_RING_ROWS)
        # The spare eighth keeps the oldest rows whole while they are copied.
        self.held = self.ring_rows - self.ring_rows // 8
        # A packed row has only the channels in use. Any other is sent as it lies in the ring.
        self.packed = bool(config["pack_rows"]) or 0 < link.rate < NARROW

    def row_bytes(self, channels: int) -> int:
        """The size of a row as it is sent, with this many EMG channels."""
        return VALUE_BYTES * (channels + self._aux) if self.packed else self.stride

    def rows_in_frame(self, channels: int, rate: int, compress: bool) -> int:
        """As many as the link's frame size and latency allow, and at least one."""
        row_bytes = self.row_bytes(channels)
        rows = self._link.frame_bytes // row_bytes
        if compress:
            rows = max(2 * rows, _FEWEST_COMPRESSED_ROWS)
            rows = min(rows, Link.frame_bytes // row_bytes)  # in case they don't shrink
        timely = rate * self._link.latency_ms // 1000
        return max(min(rows, timely, MOST_ROWS, self.held // 4), 1)

    def bytes_a_second(self, channels: int, rate: int, compress: bool) -> int:
        """What the link must carry. Compression counts as 1.5 times, which real EMG passes."""
        samples = rate * self.row_bytes(channels)
        if compress:
            samples = samples * 2 // 3
        frames = rate // self.rows_in_frame(channels, rate, compress) + 1
        return samples + frames * DATA_OVERHEAD

    def most_channels(self, channels: int, rate: int, compress: bool, room: int) -> int:
        """How many of the channels fit `room` bytes a second, which may be none."""
        while channels and self.bytes_a_second(channels, rate, compress) > room:
            channels -= 1
        return channels

    def _can_read(self, rate: int) -> bool:
        return not self._read_us or (self._read_us + UPDATE_US) * rate <= _SECOND_US

    def _can_send(self, channels: int, rate: int, compress: bool) -> bool:
        room = self._link.rate
        return not room or self.bytes_a_second(channels, rate, compress) <= room

    def objection(self, channels: int, rate: int, compress: bool, rates: "list[int]") -> str:
        """Why this stream can't be had, and what could, for the user. Empty if it can."""
        if self._can_read(rate) and self._can_send(channels, rate, compress):
            return ""
        ways = []
        if self._can_read(rate):
            room = self._link.rate
            need = self.bytes_a_second(channels, rate, compress)
            problem = "%d channels at %d Hz need %d B/s" % (channels, rate, need)
            problem += " and the link carries %d" % room
            fewer = self.most_channels(channels, rate, compress, room)
            if fewer:
                ways.append("channels 1-%d at %d Hz" % (fewer, rate))
            otherwise = "only fewer channels at a lower rate"
        else:
            problem = "reading %d chips takes %d us" % (self._chips, self._read_us)
            problem += " and at %d Hz a sample lasts %d" % (rate, _SECOND_US // rate)
            otherwise = "only a lower rate"
        slower = [r for r in rates if self._can_read(r) and self._can_send(channels, r, compress)]
        if slower:
            ways.append("all at %d Hz" % max(slower))
        return "%s; %s would fit" % (problem, " or ".join(ways) or otherwise)
