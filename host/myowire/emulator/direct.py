"""A link straight to an emulated board in this process."""

import time

from myowire.base.errors import LinkError
from myowire.emulator.device import Device
from myowire.links import Link

STEP_S = 0.0037  # no whole number of samples, so that readings fall at every phase


class DirectLink(Link):
    """With `virtual`, time is made up as the link is read, so an hour can pass in seconds."""

    def __init__(self, device: Device, *, virtual: bool = False, mtu: int = 247) -> None:
        self.address = "emu:"
        self.virtual = virtual
        self.device = device
        self._mtu = mtu
        self._time = 0.0
        self._began = self.now()

    def now(self) -> float:
        return self._time if self.virtual else super().now()

    def wait(self, seconds: float) -> None:
        self._time += seconds
        if not self.virtual:
            time.sleep(seconds)
        self.device.advance(self.now() - self._began)

    def open(self) -> None:
        self.wait(0)
        if not self.device.connect(self._mtu):
            raise LinkError("The emulated board is unplugged, or refused the connection.")

    def read(self, timeout: float) -> bytes:
        end = self.now() + timeout
        self.wait(0)
        while True:
            if not self.device.connected:
                raise LinkError("The emulated board was unplugged.")
            if (packets := self.device.transmit()) or self.now() >= end:
                return b"".join(packets)
            self.wait(STEP_S)

    def write(self, data: bytes) -> None:
        self.device.receive(data)
        self.wait(0)

    def close(self) -> None:
        self.device.disconnect()
