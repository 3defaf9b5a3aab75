"""The ring of samples: what is held, and what to send or resend next."""

from array import array

from . import native
from .ads1299 import CONVERSION_BYTES, VALUE_BYTES, value_offset
from .budget import MOST_ROWS, Budget
from .frames import SAMPLES_AT, Framer
from .interfaces import Hardware

_OVERRUN, _NOT_HELD, _INVALID = range(1, 4)  # the reasons in GONE
_PLAIN, _COMPRESSED = range(2)  # the encodings in DATA
_RESENT = 0x10
_MOST_RESENDS = 16


class Window:
    """Flow control for one run (section 7.7). `received` and `limit` only rise."""

    def __init__(self, first: int, size: int) -> None:
        self.on = size > 0
        self.received = first
        self.limit = first + size


class Stream:
    """Within a run, first <= sent <= sampled, and the ring has the rows from `oldest()` on."""

    def __init__(self, hardware: Hardware, framer: Framer, budget: Budget) -> None:
        self._hardware = hardware
        self._framer = framer
        self._budget = budget
        self._chips = len(hardware.selects)
        self.ring = bytearray(budget.ring_rows * budget.stride)
        self._ring_view = memoryview(self.ring)
        self._out = memoryview(framer.buffer)[SAMPLES_AT:]
        self._scratch = array("I", [0] * (2 * MOST_ROWS))
        self.running = False
        self.sampled = 0
        self._rate = 1
        self._compress = False
        self._batch = 1  # rows in a full frame
        self.use(0)

    def use(self, channels: int) -> None:
        """Choose how many EMG channels to send, and forget the samples held."""
        emg = [value_offset(channel) for channel in range(channels)]
        aux = list(range(CONVERSION_BYTES * self._chips, self._budget.stride, VALUE_BYTES))
        self._channels = channels
        self.offsets = array("H", emg + aux)  # of each value within a row of the ring
        self.row_bytes = self._budget.row_bytes(channels)
        self._forget(0)

    def _forget(self, window: int) -> None:
        self.first = self.sampled
        self.sent = self.sampled
        self.overruns = 0
        self._floor = self.sampled  # what lies below was given up, even if the ring still has it
        self._headroom = 0  # rows that the next overrun gives up beyond those it must
        self._window = Window(self.sampled, window)
        self._resends: "list[list[int]]" = []

    def start(self, rate: int, compress: bool, window: int) -> None:
        """Begin a run, whose indices go on from the last. A `window` of 0 is no flow control."""
        self._forget(window)
        self._rate = rate
        self._compress = compress
        self._batch = self._budget.rows_in_frame(self._channels, rate, compress)
        self.running = True
        self._hardware.capture.start(self.ring, self._budget.stride)

    def stop(self) -> None:
        """End the run. Its rows are still held and sent."""
        self._hardware.capture.stop()
        self._count(self.sampled)
        self.running = False

    def oldest(self) -> int:
        """The lowest index that can still be sent."""
        return max(self._floor, self.sampled - self._budget.held)

    def offset_of(self, index: int) -> int:
        """Where a sample's row lies in the ring."""
        return (index - self.first) % self._budget.ring_rows * self._budget.stride

    def update(self) -> None:
        """Bring `sampled` up to date."""
        if self.running:
            kept = min(self._window.received, self.sent) if self._window.on else self.sent
            self._count(min(kept + self._budget.held, self.sent + self._batch))

    def _count(self, limit: int) -> None:
        self.sampled = self.first + self._hardware.capture.count(limit - self.first)

    def due_in_us(self) -> int:
        """How long after the last update a frame is due. 0 or less if one was."""
        if self._resends:
            return 0
        return (self.sent + self._batch - self.sampled) * (1000000 // self._rate)

    def flow(self, received: int, limit: int) -> None:
        """Obey FLOW."""
        self._window.received = max(self._window.received, received)
        self._window.limit = max(self._window.limit, limit)

    def resend(self, index: int, count: int) -> None:
        """Obey RESEND."""
        end = min(index + count, self.sent)
        if index < end and len(self._resends) < _MOST_RESENDS:
            self._resends.append([index, end])

    def next_frame(self) -> None:
        """Leaves a frame in the framer, if one is due."""
        if self._resends:
            self._next_resent()
            return
        end = min(self.sampled, self._window.limit) if self._window.on else self.sampled
        waiting = end - self.sent
        no_more_to_wait_for = end < self.sampled or not self.running
        if waiting >= self._batch or (waiting > 0 and no_more_to_wait_for):
            self._next_new(end)

    def _next_resent(self) -> None:
        wanted = self._resends[0]
        index, end = wanted
        if index < self.oldest():
            wanted[0] = min(end, self.oldest())
            self._framer.gone(index, wanted[0] - index, _NOT_HELD)
        else:
            wanted[0] += self._frame(index, end, _RESENT)
        if wanted[0] == end:
            self._resends.pop(0)

    def _next_new(self, end: int) -> None:
        if self.sent < self.oldest():
            self._overrun()
            return
        self.sent += self._frame(self.sent, end, 0)
        if self._headroom and self.sampled - self.sent < self._batch:
            self._headroom = 0  # it has caught up

    def _overrun(self) -> None:
        """Gives up the rows that were overwritten.

        On a narrow link more are overwritten while the GONE goes out, and nothing else would ever
        be sent. So each further overrun before it has caught up gives up more, to half the ring.
        """
        self._floor = self.oldest() + self._headroom
        self._headroom = min(max(2 * self._headroom, self._batch), self._budget.held // 2)
        lost = self._floor - self.sent
        self._framer.gone(self.sent, lost, _OVERRUN)
        self.overruns += lost
        self.sent = self._floor

    def _frame(self, index: int, end: int, flags: int) -> int:
        """Sends some held rows from `index`, or says that they are invalid. Returns how many."""
        stride = self._budget.stride
        at = self.offset_of(index)
        rows = min(end - index, self._batch, (len(self.ring) - at) // stride)
        rows = native.alike_rows(self.ring, at, stride, rows, self._chips)
        if rows < 0:
            self._framer.gone(index, -rows, _INVALID)
            return -rows
        encoding, size = self._encode(at, rows)
        if self.running:
            self._count(self.sampled)
            if self.sampled - index >= self._budget.ring_rows:
                return 0  # overwritten while it was copied
        self._framer.data(index, rows, encoding | flags, size)
        return rows

    def _encode(self, at: int, rows: int) -> "tuple[int, int]":
        """Puts rows into the frame. Returns their encoding and size."""
        stride = self._budget.stride
        values = len(self.offsets)
        size = rows * self.row_bytes
        if self._compress:
            smaller = self._hardware.compress(
                self.ring, at, stride, rows, self.offsets, values, self._out, self._scratch
            )
            if smaller < size:
                return _COMPRESSED, smaller
        if self._budget.packed:
            self._hardware.gather(self.ring, at, stride, rows, self.offsets, values, self._out)
        else:
            self._out[:size] = self._ring_view[at : at + size]
        return _PLAIN, size
