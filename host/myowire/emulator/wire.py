"""The cable or the air between board and host, and what goes wrong on it."""

import math
import random
import struct
from collections import Counter, deque
from collections.abc import Iterator, Sequence

from myowire.emulator.faults import Fault
from myowire.emulator.truth import Broken, Truth
from myowire.wire.messages import RESENT, SYNC, Data

_BUFFER_BYTES = 1 << 16
_QUEUE_AHEAD_S = 0.02  # how much a capped link takes in before it pushes back
_DATA_PLACE = struct.Struct("<11xQHB")  # a DATA frame's index, count and flags
_BOOT_TEXT = b"\r\nrst:0x1 (POWERON),boot:0x8\r\nMicroPython starting\r\n>>> "


class Wire:
    """A packet is a frame on serial and a notification on BLE. The board sets the two times."""

    def __init__(self, faults: Sequence[Fault], truth: Truth, seed: int) -> None:
        self.now = 0.0
        self.elapsed = 0.0  # since streaming began
        self._faults = faults
        self._truth = truth
        self._random = random.Random(seed)
        self._busy_until = 0.0
        self._to_host = deque[tuple[float, bytes]]()
        self._to_board = deque[tuple[float, bytes]]()
        self._hits = Counter[int]()
        self._held = b""
        self._waiting = 0

    def _active(self, *names: str) -> Iterator[tuple[int, Fault]]:
        for number, fault in enumerate(self._faults):
            if fault.name in names and fault.active(self.elapsed):
                yield number, fault

    def _delay(self) -> float:
        return sum(fault["ms"] for _, fault in self._active("delay")) / 1000

    def clear(self) -> None:
        """Lose all that is on its way."""
        self._to_host.clear()
        self._to_board.clear()
        self._waiting = 0
        self._held = b""

    def has_room(self) -> bool:
        """Whether the board may send another packet."""
        if self._busy_until >= self.now + _QUEUE_AHEAD_S:
            return False
        in_flight = bool(self._to_host) and self._to_host[0][0] > self.now
        return in_flight or self._waiting < _BUFFER_BYTES

    def babble(self, count: int) -> None:
        """What a booting board prints: noise, text, and headers that promise frames."""
        false_starts = SYNC + SYNC + b"\x04\x00\x10\xeb" + SYNC
        self._queue(self._random.randbytes(count) + _BOOT_TEXT + false_starts)

    def send(self, packet: bytes) -> None:
        """Take a packet from the board, and do to it what the faults say."""
        copies = 1
        is_data = packet.startswith(SYNC + bytes([Data.TYPE]))
        place = 0, 0
        if is_data and len(packet) >= _DATA_PLACE.size:
            index, count, flags = _DATA_PLACE.unpack_from(packet)
            place = index, count
            is_data = not flags & RESENT
        held = self._held
        self._held = b""
        for number, fault in self._active("drop", "corrupt", "repeat", "reorder"):
            counted = is_data and self._hits[number] < fault["count"]
            if not (counted if fault["count"] else self._random.random() < fault["p"]):
                continue
            self._hits[number] += 1
            self._truth.note(Broken(fault.name, self.elapsed, *place))
            if fault.name == "corrupt":
                packet = self._damage(packet, self._random.randrange(len(packet)), "flip")
            elif fault.name == "reorder" and copies:
                self._held = packet
                copies = 0
            elif fault.name == "repeat":
                copies *= 2
            else:
                copies = 0
        for _ in range(copies):
            self._queue(self._garble(packet, place))
        if held:
            self._queue(self._garble(held, place))

    def _damage(self, data: bytes, at: int, how: str) -> bytes:
        byte = bytes([data[at] ^ self._random.randrange(1, 256)])
        middle = {"flip": byte, "drop": b"", "add": byte + data[at : at + 1]}[how]
        return data[:at] + middle + data[at + 1 :]

    def _garble(self, data: bytes, place: tuple[int, ...] = (0, 0)) -> bytes:
        for _, fault in self._active("bytes"):
            at = 0.0
            while fault["p"] and (at := at + self._random.expovariate(fault["p"])) < len(data):
                data = self._damage(data, int(at), self._random.choice(("flip", "drop", "add")))
                self._truth.note(Broken("bytes", self.elapsed, *place))
                at += 1
        return data

    def _queue(self, packet: bytes) -> None:
        due = self.now
        for _, fault in self._active("bandwidth"):
            due = max(self._busy_until, due) + len(packet) / max(fault["bytes"], 1)
            self._busy_until = due
        due += self._delay()
        for _, fault in self._active("burst"):
            period = max(fault["ms"], 1e-3) / 1000
            due = math.ceil(due / period) * period
        self._to_host.append((due, packet))
        self._waiting += len(packet)

    def for_host(self) -> list[bytes]:
        """The packets that have reached the host."""
        packets = self._due(self._to_host)
        self._waiting -= sum(map(len, packets))
        return packets

    def from_host(self, data: bytes) -> None:
        """Take bytes from the host."""
        self._to_board.append((self.now + self._delay(), self._garble(data)))

    def for_board(self) -> list[bytes]:
        """The bytes that have reached the board."""
        return self._due(self._to_board)

    def _due(self, queue: deque[tuple[float, bytes]]) -> list[bytes]:
        packets = []
        while queue and queue[0][0] <= self.now:
            packets.append(queue.popleft()[1])
        return packets
