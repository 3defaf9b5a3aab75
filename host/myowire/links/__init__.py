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
    def open(self) -> None: ...

    @abstractmethod
    def read(self, timeout: float) -> bytes:
        """What has arrived, waiting up to `timeout` seconds for something."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def now(self) -> float:
        return time.perf_counter()

    def wait(self, seconds: float) -> None:
        time.sleep(seconds)
