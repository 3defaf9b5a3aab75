"""A link's clock, which follows an emulator's when that sends CLOCK frames.

A compiled image may run slower than real time, and by the host's clock its rate and its answers
would then look wrong. So `myowire emulate --image` puts its time between the board's frames.
"""

from myowire.links import host_time

# How every CLOCK frame starts: the header of type 6F with 15 bytes of payload, and a signature.
STAMP_START = b"\xb5\x9d\x6f\x0f\x00\x9fmyowire"
_TIME_BYTES = 8  # microseconds
_STAMP_BYTES = len(STAMP_START) + _TIME_BYTES + 4  # with the CRC
_AWAY_S = 1.0  # without a read; the stamps that piled up meanwhile would make the clock leap
_STUCK_S = 60.0  # of reading without a stamp; restarting an emulator can take many seconds
_LEAD_S = 0.25  # an emulator never gains this much on real time, except from a backlog


class EmulatedClock:
    """Real time until `take` meets a stamp. It never goes back."""

    def __init__(self) -> None:
        self._offset = 0.0  # from real time, while no emulator is followed
        self._stamp: float | None = None  # the last one, while an emulator is followed
        self._time = 0.0  # ours at that stamp
        self._stamped_at = 0.0
        self._read_at = 0.0
        self._partial = b""

    def now(self) -> float:
        """Seconds from an arbitrary start."""
        real = host_time()
        if self._stamp is None:
            return real + self._offset
        away = real - self._read_at
        return self._time + away if away > _AWAY_S else self._time

    def take(self, data: bytes) -> bytes:
        """Call with the result of every read, also an empty one. Returns it without its stamps."""
        real = host_time()
        if real - self._read_at > _AWAY_S or real - self._stamped_at > _STUCK_S:
            self._go_by_real_time()
        self._read_at = real
        data = self._partial + data
        if self._stamp is None and STAMP_START not in data:
            self._partial = b""
            return data
        kept = []
        done = 0
        stamp = None
        while 0 <= (start := data.find(STAMP_START, done)) <= len(data) - _STAMP_BYTES:
            kept.append(data[done:start])
            field = start + len(STAMP_START)
            stamp = int.from_bytes(data[field : field + _TIME_BYTES], "little") / 1e6
            done = start + _STAMP_BYTES
        if stamp is not None:
            self._follow(stamp, real)
        # An emulator ends all that it sends with a stamp, so the rest waits for one.
        held = max(done, len(data) - _STAMP_BYTES)
        self._partial = data[held:]
        return b"".join(kept) + data[done:held]

    def release(self) -> None:
        """The link has closed, so no more stamps will come."""
        self._go_by_real_time()
        self._partial = b""

    def _go_by_real_time(self) -> None:
        if self._stamp is not None:
            self._offset = self.now() - host_time()
            self._stamp = None

    def _follow(self, stamp: float, real: float) -> None:
        if self._stamp is None:
            self._time = self.now()
        elif 0 <= stamp - self._stamp <= real - self._stamped_at + _LEAD_S:
            self._time += stamp - self._stamp
        self._stamp = stamp
        self._stamped_at = real
