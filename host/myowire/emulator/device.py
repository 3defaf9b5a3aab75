"""What a link or a server needs from anything that acts as a board."""

from typing import Protocol


class Device(Protocol):
    """A board that does nothing by itself: whoever serves it moves its time and its bytes."""

    connected: bool

    @property
    def present(self) -> bool:
        """False while it is unplugged."""

    def connect(self, mtu: int = 247) -> bool:
        """A host arrives, on BLE with this MTU. Returns whether the board takes it."""

    def disconnect(self) -> None:
        """The host leaves, and what was on its way is lost."""

    def receive(self, data: bytes) -> None:
        """Take bytes from the host."""

    def advance(self, now: float) -> None:
        """Do everything that is due by `now`, in seconds."""

    def transmit(self) -> list[bytes]:
        """The packets that have reached the host since the last call."""

    def close(self) -> None:
        """Release whatever the board holds."""
