"""Links carry bytes, and know nothing of what they mean."""

import time
from abc import ABC, abstractmethod


class Link(ABC):
    """Every failure is a `LinkError`, after which `close` and `open` may be tried again."""

    address: str
    protocol = "myowire"  # what the address says is spoken on it
    virtual = False  # its clock moves only while it is read
    replay = False  # it plays back a capture, so nothing answers what is written
    ended = False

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

    def now(self) -> float:
        """The host's time in seconds, from any starting point."""
        return time.perf_counter()

    def wait(self, seconds: float) -> None:
        """Let this much of the link's time pass."""
        time.sleep(seconds)
