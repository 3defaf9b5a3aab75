"""One packet's fields and where they lie, and how to read and write them. No I/O."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Literal, NamedTuple

from myowire.wire.packet.checksums import CHECKSUMS

ByteOrder = Literal["big", "little"]
TICKS_A_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6}  # the units of a time


class Kind(StrEnum):
    EMG = "emg"
    AUX = "aux"
    COUNTER = "counter"
    TIME = "time"
    CONSTANT = "constant"
    CHECKSUM = "checksum"
    SKIP = "skip"


@dataclass(frozen=True)
class Number:
    """A type such as u8, i24 or f32: a `form` of u, i or f, and a `size` in bytes."""

    form: str
    size: int
    order: ByteOrder

    def read(self, data: bytes, at: int) -> float:
        """The number that starts at byte `at`."""
        if self.form == "f":
            return float(struct.unpack_from(self._float_format, data, at)[0])
        return int.from_bytes(data[at : at + self.size], self.order, signed=self.form == "i")

    def write(self, value: float) -> bytes:
        """The number's bytes. An integer that doesn't fit wraps round."""
        if self.form == "f":
            return struct.pack(self._float_format, value)
        return (round(value) % (1 << 8 * self.size)).to_bytes(self.size, self.order)

    @property
    def _float_format(self) -> str:
        return (">" if self.order == "big" else "<") + ("f" if self.size == 4 else "d")


@dataclass(frozen=True)
class Field:
    """`count` numbers in a row, repeated for `samples`. A value is (number - zero) x scale."""

    kind: Kind
    number: Number
    count: int = 1
    samples: int = 1
    names: tuple[str, ...] = ()
    bits: int | None = None  # of the converter, if it is known
    zero: float = 0.0
    scale: float = 1.0
    unit: str = ""
    value: int = 0  # of a constant
    step: int = 1  # of a counter, from packet to packet
    wrap: int = 0  # the number that a counter never reaches
    method: str = ""  # of a checksum, which covers the bytes from `first` up to itself
    first: int = 0

    @property
    def size(self) -> int:
        return self.number.size * self.count * self.samples

    @property
    def limits(self) -> tuple[int, int]:
        """The lowest and highest number, for an integer type."""
        bits = self.bits or 8 * self.number.size
        if self.number.form == "i":
            return -(1 << bits - 1), (1 << bits - 1) - 1
        return 0, (1 << bits) - 1


class Packet(NamedTuple):
    """`rows` has each sample's numbers: those of the EMG and aux fields, in their order."""

    counter: int | None
    rows: list[list[float]]
    time: float | None = None


@dataclass(frozen=True)
class Layout:
    """`sync`, then the fields with nothing between them."""

    sync: bytes
    fields: tuple[Field, ...]

    @cached_property
    def size(self) -> int:
        return len(self.sync) + sum(field.size for field in self.fields)

    @cached_property
    def samples(self) -> int:
        return max(field.samples for field in self.fields)

    @cached_property
    def signals(self) -> list[Field]:
        return [field for field in self.fields if field.kind in (Kind.EMG, Kind.AUX)]

    @cached_property
    def is_framed(self) -> bool:
        """Whether a packet's start can be found in a stream of bytes."""
        kinds = {field.kind for field in self.fields}
        is_marked = self.sync or kinds & {Kind.COUNTER, Kind.CHECKSUM, Kind.CONSTANT}
        return bool(is_marked) or self.size == 1

    def only(self, kind: Kind) -> Field | None:
        """The first field of this kind, if there is one."""
        return next((field for field in self.fields if field.kind is kind), None)

    def read(self, data: bytes) -> Packet | None:
        """The packet in these `size` bytes, or None if anything about it is wrong."""
        if not data.startswith(self.sync):
            return None
        counter = None
        time = None
        rows: list[list[float]] = [[] for _ in range(self.samples)]
        at = len(self.sync)
        for field in self.fields:
            places = range(at, at + field.size, field.number.size)
            numbers = [field.number.read(data, place) for place in places]
            if not _is_sound(field, numbers, data[:at]):
                return None
            if field.kind is Kind.COUNTER:
                counter = int(numbers[0])
            elif field.kind is Kind.TIME:
                time = numbers[0]
            elif field.kind in (Kind.EMG, Kind.AUX):
                for sample, row in enumerate(rows):
                    first = sample % field.samples * field.count
                    row += numbers[first : first + field.count]
            at += field.size
        return Packet(counter, rows, time)

    def write(self, number: int, rows: Sequence[Sequence[float]], seconds: float = 0) -> bytes:
        """The board's packet of this `number` and time, with rows as `read` gives them."""
        data = self.sync
        column = 0
        for field in self.fields:
            if field.kind in (Kind.EMG, Kind.AUX):
                own = slice(column, column + field.count)
                values = [value for row in rows[: field.samples] for value in row[own]]
                column += field.count
            elif field.kind is Kind.COUNTER:
                values = [number * field.step % field.wrap]
            elif field.kind is Kind.TIME:
                values = [seconds * TICKS_A_SECOND[field.unit]]
            elif field.kind is Kind.CHECKSUM:
                values = [_checksum(field, data)]
            else:
                values = [field.value] * field.count
            data += b"".join(map(field.number.write, values))
        return data


def _checksum(field: Field, before: bytes) -> int:
    return CHECKSUMS[field.method].of(before[field.first :]) % (1 << 8 * field.number.size)


def _is_sound(field: Field, numbers: Sequence[float], before: bytes) -> bool:
    if field.kind is Kind.CONSTANT:
        return numbers[0] == field.value
    if field.kind is Kind.CHECKSUM:
        return numbers[0] == _checksum(field, before)
    if field.kind is Kind.COUNTER:
        return numbers[0] < field.wrap
    if field.bits:
        low, high = field.limits
        return low <= min(numbers) and max(numbers) <= high
    return True


class Decoder:
    """Finds packets in a stream. `_waiting` starts where one may.

    Without a checksum, a packet counts only once the next starts in its place: a byte that was
    dropped or added shows in no other way. After damage the whole next packet must be sound,
    since samples can look like sync bytes. Packets with nothing to find them by must be fed whole.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._has_checksum = layout.only(Kind.CHECKSUM) is not None
        self._waiting = b""
        self._in_step = False
        self._damage = 0  # bytes since the last packet
        self.skipped = 0

    def feed(self, data: bytes) -> list[Packet | None]:
        """The packets that `data` completes, with a None for each packet's worth of damage."""
        layout = self._layout
        if not layout.is_framed:
            return self._whole(data)
        stream = self._waiting + data
        packets: list[Packet | None] = []
        at = 0
        while len(stream) - at >= layout.size + self._lookahead:
            packet = layout.read(stream[at : at + layout.size])
            following = stream[at + layout.size : at + 2 * layout.size]
            if packet and self._is_followed(packet, following):
                packets += [None] * self._end_damage()
                packets.append(packet)
                self._in_step = True
                at += layout.size
                continue
            start = self._next_start(stream, at)
            self._in_step = False
            self._damage += start - at
            self.skipped += start - at
            at = start
        self._waiting = stream[at:]
        return packets

    def flush(self) -> list[Packet | None]:
        """After a silence: the last packet, if it ended exactly where the bytes did."""
        if not (self._in_step and len(self._waiting) == self._layout.size):
            return []
        packet = self._layout.read(self._waiting)
        self._waiting = b""
        return [packet]

    def _whole(self, data: bytes) -> list[Packet | None]:
        size = self._layout.size
        if len(data) % size:
            self.skipped += len(data)
            return [None] * round(len(data) / size)
        return [self._layout.read(data[at : at + size]) for at in range(0, len(data), size)]

    def _next_start(self, stream: bytes, at: int) -> int:
        sync = self._layout.sync
        if self._in_step and not sync:
            return at + self._layout.size  # most often, whole packets have gone missing
        start = stream.find(sync, at + 1)
        return start if start >= 0 else max(len(stream) - len(sync), at + 1)

    def _end_damage(self) -> int:
        damage = self._damage
        self._damage = 0
        return round(damage / self._layout.size)

    @property
    def _lookahead(self) -> int:
        if self._in_step and self._has_checksum:
            return 0
        if self._in_step and self._layout.sync:
            return len(self._layout.sync)
        return self._layout.size

    def _is_followed(self, packet: Packet, following: bytes) -> bool:
        if self._lookahead < self._layout.size:
            return self._has_checksum or following.startswith(self._layout.sync)
        after = self._layout.read(following)
        counter = self._layout.only(Kind.COUNTER)
        if after is None or counter is None or self._has_checksum:
            return after is not None
        steps = ((after.counter or 0) - (packet.counter or 0)) % counter.wrap
        return steps == counter.step
