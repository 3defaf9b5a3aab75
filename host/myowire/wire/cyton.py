"""The OpenBCI Cyton's packets, which have a counter but no checksum."""

from collections.abc import Iterable

RATE = 250  # packets a second
STEP_UV = 4.5e6 / 24 / (2**23 - 1)
_SIZE = 33


def encode(counter: int, counts: Iterable[int]) -> bytes:
    values = b"".join(int(count).to_bytes(3, "big", signed=True) for count in counts)
    return bytes([0xA0, counter & 255]) + values + bytes(6) + b"\xc0"


class Decoder:
    def __init__(self) -> None:
        self._waiting, self._in_step = b"", True
        self.skipped = 0

    def feed(self, data: bytes) -> list[tuple[int, list[int]]]:
        """Each packet's counter and counts."""
        stream, at, packets = self._waiting + data, 0, []
        # Samples can look like a packet, so after damage the next header must be in its place too.
        while at + _SIZE + 2 * (not self._in_step) <= len(stream):
            framed = stream[at] == 0xA0 and stream[at + _SIZE - 1] & 0xF0 == 0xC0
            following = bytes([0xA0, (stream[at + 1] + 1) & 255])
            self._in_step = framed and (self._in_step or stream.startswith(following, at + _SIZE))
            if self._in_step:
                places = range(at + 2, at + 26, 3)
                counts = [int.from_bytes(stream[k : k + 3], "big", signed=True) for k in places]
                packets.append((stream[at + 1], counts))
            self.skipped += not self._in_step
            at += _SIZE if self._in_step else 1
        self._waiting = stream[at:]
        return packets
