"""Cuts what a UART sends into packets, since the link's faults act on whole frames."""

from myowire.wire.messages import CRC_BYTES, HEADER_BYTES, MAX_PAYLOAD, SYNC, header_holds

_SILENT_TICKS = 20  # after which a frame that was cut short goes on as it is


class Splitter:
    """A packet is what a header promises, or the bytes between such. No byte is lost or changed."""

    def __init__(self) -> None:
        self._waiting = b""
        self._silent_ticks = 0

    def feed(self, data: bytes) -> list[bytes]:
        """Take one tick's bytes, and return the packets that are now whole."""
        self._silent_ticks = 0 if data else self._silent_ticks + 1
        self._waiting += data
        packets = []
        while self._waiting and (size := self._next_size()):
            packets.append(self._waiting[:size])
            self._waiting = self._waiting[size:]
        return packets

    def _next_size(self) -> int:
        """0 if more bytes are needed."""
        waiting = self._waiting
        head = waiting[:HEADER_BYTES]
        if len(head) < HEADER_BYTES and SYNC.startswith(head[: len(SYNC)]):
            size = HEADER_BYTES
        elif (payload := _promised(head)) is not None:
            size = HEADER_BYTES + payload + CRC_BYTES
        else:
            sync = waiting.find(SYNC[0], 1)
            size = sync if sync > 0 else len(waiting)
        if size <= len(waiting):
            return size
        return len(waiting) if self._silent_ticks >= _SILENT_TICKS else 0


def _promised(head: bytes) -> int | None:
    """The payload's length, if this is a good header."""
    if not head.startswith(SYNC) or not header_holds(head):
        return None
    length = int.from_bytes(head[3:5], "little")
    return length if length <= MAX_PAYLOAD else None
