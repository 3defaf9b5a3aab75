"""Links carry bytes, and know nothing of what they mean."""

import sys
import time
from abc import ABC, abstractmethod


def host_time() -> float:
    """Seconds on one clock for all links, which goes on while the computer sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)
    return time.perf_counter()


class Link(ABC):
    """Every failure is a `LinkError`, after which `close` and `open` may be tried again."""

    address: str
    protocol = "myowire"  # what the address says is spoken on it
    virtual = False  # its clock moves only while it is read
    replay = False  # it plays back a capture, so nothing answers what is written
    ended = False
    in_pieces = False  # a read gives whole messages of the board's, as BLE's notifications are
    piece_end = b""  # is put after each of those
    takes_baud = False  # it has a speed, which the address left open

    @abstractmethod
    def open(self) -> None:
        """Connect, or raise `LinkError` with the cause and the remedy."""

    @abstractmethod
    def read(self, timeout: float) -> bytes:
        """What has arrived, waiting up to `timeout` seconds for something."""

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Send bytes to the board. They may be dropped if it isn't reading."""

    @abstractmethod
    def close(self) -> None:
        """Disconnect. It never raises, and may be called on a link that isn't open."""

    def suggest_baud(self, baud: int) -> None:  # noqa: B027
        """Change the speed, also while open, if it `takes_baud`. Raises `LinkError` on refusal."""

    def now(self) -> float:
        """The host's time in seconds: `host_time`, unless the link is virtual."""
        return host_time()

    def wait(self, seconds: float) -> None:
        """Let this much of the link's time pass."""
        time.sleep(seconds)
