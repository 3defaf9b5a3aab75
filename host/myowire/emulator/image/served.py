"""An image on a pty or TCP, where the host is another program with a clock of its own."""

from myowire.emulator.device import Device
from myowire.emulator.image.process import TICK_S
from myowire.links.emulated_clock import STAMP_START
from myowire.wire.messages import HEADER_BYTES, SYNC, seal

_LONGEST_STEP_S = 0.004  # between two looks at the port
_MOST_CATCHING_UP_S = 0.02


class Served:
    """Runs a device no faster than real time, and tells the host its time in CLOCK frames."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self.connected = device.connected
        self._time = 0.0
        self._behind = 0.0  # real time that has been given up
        self._stamped = 0.0

    @property
    def present(self) -> bool:
        return self._device.present

    def connect(self, mtu: int = 247) -> bool:
        self.connected = self._device.connect(mtu)
        return self.connected

    def disconnect(self) -> None:
        self._device.disconnect()
        self.connected = False

    def receive(self, data: bytes) -> None:
        self._device.receive(data)

    def advance(self, now: float) -> None:
        # With no host, the server looks less often, and there is nothing to be prompt for.
        step = _LONGEST_STEP_S if self.connected else _MOST_CATCHING_UP_S
        self._behind = max(self._behind, now - self._time - _MOST_CATCHING_UP_S)
        self._time = min(now - self._behind, self._time + step)
        self._device.advance(self._time)
        self.connected = self._device.connected

    def transmit(self) -> list[bytes]:
        packets = self._device.transmit()
        if not packets and self._time - self._stamped < TICK_S:
            return []
        self._stamped = self._time
        payload = STAMP_START[HEADER_BYTES:] + round(self._time * 1e6).to_bytes(8, "little")
        return [*packets, seal(STAMP_START[len(SYNC)], payload)]

    def close(self) -> None:
        self._device.close()
