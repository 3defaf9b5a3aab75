"""The ring of samples: what is held, and what to send or resend next."""

from array import array

from . import native
from .ads1299 import CONVERSION_BYTES
from .frames import DATA_OVERHEAD, SAMPLES_AT, Framer
from .interfaces import Hardware

_OVERRUN, _NOT_HELD, _INVALID = 1, 2, 3
_MOST_ROWS = 256  # in a frame
_NARROW = 100000  # on a link slower than this, bytes count for more than time does


class Stream:
    """Within a run, first <= sent <= sampled."""

    def __init__(self, hardware: Hardware, framer: Framer, buffer_bytes: int) -> None:
        self._hardware, self._framer = hardware, framer
        self._chips = len(hardware.selects)
        self._aux_at = CONVERSION_BYTES * self._chips
        self.stride = self._aux_at + 3 * len(hardware.aux)
        self._rows = max(buffer_bytes // self.stride, 16)
        # The spare eighth keeps the oldest rows whole while they are copied.
        self.held = self._rows - self._rows // 8
        self.ring = bytearray(self._rows * self.stride)
        self._ring_view = memoryview(self.ring)
        self._out = memoryview(framer.buffer)[SAMPLES_AT:]
        self._scratch = array("I", [0] * (2 * _MOST_ROWS))
        self.packed = 0 < hardware.link.rate < _NARROW
        self.running = self._compress = self._flow = False
        self.first = self.sent = self.sampled = self._received = self._limit = self.overruns = 0
        self._resends: "list[list[int]]" = []
        self._batch = 1
        self.use(0)

    def use(self, channels: int) -> None:
        """Choose the EMG channels to send, and forget the samples held."""
        emg = [CONVERSION_BYTES * (k // 8) + 3 + 3 * (k % 8) for k in range(channels)]
        self.offsets = array("H", emg + list(range(self._aux_at, self.stride, 3)))
        self.row_bytes = 3 * len(self.offsets) if self.packed else self.stride
        self._forget()

    def _forget(self) -> None:
        self.first = self.sent = self._received = self.sampled
        self.overruns = 0
        self._resends.clear()

    def _rows_in_frame(self, row_bytes: int, rate: int, compress: bool) -> int:
        link = self._hardware.link
        rows = link.frame_bytes // row_bytes
        if compress:
            rows = min(max(2 * rows, 16), 7200 // row_bytes)
        return max(min(rows, rate * link.latency_ms // 1000, _MOST_ROWS, self.held // 4), 1)

    def bytes_a_second(self, channels: int, rate: int, compress: bool) -> int:
        """With compression this counts on 1.5 times, which real EMG passes."""
        row_bytes = 3 * (channels + len(self._hardware.aux)) if self.packed else self.stride
        frames = rate // self._rows_in_frame(row_bytes, rate, compress) + 1
        return rate * row_bytes * (2 if compress else 3) // 3 + frames * DATA_OVERHEAD

    def start(self, rate: int, compress: bool, window: int) -> None:
        self._forget()
        self._batch = self._rows_in_frame(self.row_bytes, rate, compress)
        self._compress, self._flow, self._limit = compress, window > 0, self.first + window
        self.running = True
        self._hardware.capture.start(self.ring, self.stride)

    def stop(self) -> None:
        self._hardware.capture.stop()
        self._count(self.sampled)
        self.running = False

    def oldest(self) -> int:
        return max(self.first, self.sampled - self.held)

    def offset_of(self, index: int) -> int:
        return (index - self.first) % self._rows * self.stride

    def update(self) -> None:
        if self.running:
            kept = min(self._received, self.sent) if self._flow else self.sent
            self._count(min(kept + self.held, self.sent + self._batch))

    def _count(self, limit: int) -> None:
        index = self.sampled
        self.sampled = self.first + self._hardware.capture.count(limit - self.first)
        if not self._hardware.aux:
            return
        # Auxiliary inputs are read once a pass, and held for the rows that it brought.
        index = max(index, self.oldest())
        while index < self.sampled:
            at = self.offset_of(index)
            rows = min(self.sampled - index, (len(self.ring) - at) // self.stride)
            at += self._aux_at
            for adc in self._hardware.aux:
                native.stamp(self.ring, at, self.stride, rows, adc.read_u16())
                at += 3
            index += rows

    def flow(self, received: int, limit: int) -> None:
        self._received, self._limit = max(self._received, received), max(self._limit, limit)

    def resend(self, index: int, count: int) -> None:
        end = min(index + count, self.sent)
        if index < end and len(self._resends) < 16:
            self._resends.append([index, end])

    def next_frame(self) -> None:
        """Leaves a frame in the framer, if one is due."""
        if self._resends:
            wanted = self._resends[0]
            wanted[0] += self._frame(wanted[0], wanted[1], True)
            if wanted[0] == wanted[1]:
                self._resends.pop(0)
            return
        end = min(self.sampled, self._limit) if self._flow else self.sampled
        waiting = end - self.sent
        if waiting >= self._batch or (waiting > 0 and (end < self.sampled or not self.running)):
            self.sent += self._frame(self.sent, end, False)

    def _frame(self, index: int, end: int, resent: bool) -> int:
        """Sends some rows from `index`, or says that they are gone. Returns how many."""
        oldest = self.oldest()
        if index < oldest:
            lost = (min(end, oldest) if resent else oldest) - index
            self.overruns += 0 if resent else lost
            self._framer.gone(index, lost, _NOT_HELD if resent else _OVERRUN)
            return lost
        ring, at, stride = self.ring, self.offset_of(index), self.stride
        rows = min(end - index, self._batch, (len(ring) - at) // stride)
        rows = native.alike_rows(ring, at, stride, rows, self._chips)
        if rows < 0:
            self._framer.gone(index, -rows, _INVALID)
            return -rows
        channels, size, encoding = len(self.offsets), rows * self.row_bytes, 0
        if self._compress:
            smaller = native.compress(
                ring, at, stride, rows, self.offsets, channels, self._out, self._scratch
            )
            if smaller < size:
                size, encoding = smaller, 1
        if not encoding and self.packed:
            native.gather(ring, at, stride, rows, self.offsets, channels, self._out)
        elif not encoding:
            self._out[:size] = self._ring_view[at : at + size]
        if self.running:
            self._count(self.sampled)
            if self.sampled - index >= self._rows:
                return 0  # overwritten while it was copied
        self._framer.data(index, rows, encoding | (0x10 if resent else 0), size)
        return rows
