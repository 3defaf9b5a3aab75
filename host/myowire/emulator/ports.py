"""The board's end of the wire: a USB port, or MicroPython's `bluetooth` module."""

import uuid
from collections.abc import Callable
from typing import Any

from myowire_device.interfaces import Link

Send = Callable[[bytes], bool]  # says whether the packet was taken

# The events of MicroPython's `bluetooth.BLE.irq`.
_CENTRAL_CONNECT = 1
_CENTRAL_DISCONNECT = 2
_GATTS_WRITE = 3
_MTU_EXCHANGED = 21

_RANDOM_ADDRESS = 1  # an address type
_FIRST_VALUE = 1  # the handle of the first characteristic, which the host writes to
_LEAST_MTU = 23
ATT_HEADER = 3  # bytes of the MTU that a notification can't use
_ADVERT_BYTES = 31


class UsbPort(Link):
    """The firmware's link over USB. `deliver` brings the host's bytes; `send` takes the board's."""

    def __init__(self, send: Send) -> None:
        self._send = send
        self._waiting = bytearray()

    def connect(self, mtu: int) -> bool:
        return True

    def disconnect(self) -> None:
        self._waiting.clear()

    def deliver(self, data: bytes) -> None:
        self._waiting += data

    def read_into(self, buffer: memoryview) -> int:
        count = min(len(buffer), len(self._waiting))
        buffer[:count] = self._waiting[:count]
        del self._waiting[:count]
        return count

    def write(self, data: memoryview) -> int:
        return len(data) if self._send(bytes(data)) else 0


class Bluetooth:
    """Both the module and its BLE object, with their traps: silent cuts, and ENOMEM when full."""

    CENTRAL = bytes.fromhex("f0f1f2f3f4f5")
    _HANDLE = 64

    def __init__(self, send: Send) -> None:
        self._send = send
        self._handler: Callable[[int, tuple[Any, ...]], None] = lambda *_: None
        self._value = b""
        self._room = _LEAST_MTU - ATT_HEADER
        self._appends = False
        self._mtu = _LEAST_MTU
        self._most_mtu = _LEAST_MTU
        self._connected = False
        self.service: Any = None
        self.advert: tuple[bytes, bytes] | None = None

    def BLE(self) -> "Bluetooth":
        return self

    def UUID(self, text: str) -> bytes:
        return uuid.UUID(text).bytes[::-1]

    def active(self, on: bool) -> None:
        self.advert = None

    def config(self, mtu: int, gap_name: str) -> None:
        self._most_mtu = mtu

    def irq(self, handler: Callable[[int, tuple[Any, ...]], None]) -> None:
        self._handler = handler

    def gatts_register_services(self, services: tuple[Any, ...]) -> tuple[tuple[int, ...]]:
        (self.service,) = services
        return (tuple(range(_FIRST_VALUE, _FIRST_VALUE + len(self.service[1]))),)

    def gatts_set_buffer(self, handle: int, size: int, append: bool) -> None:
        self._room = size
        self._appends = append

    def gap_advertise(self, interval_us: int, adv_data: bytes, resp_data: bytes) -> None:
        if max(len(adv_data), len(resp_data)) > _ADVERT_BYTES:
            raise OSError("an advertisement holds 31 bytes")
        self.advert = adv_data, resp_data

    def gap_disconnect(self, handle: int) -> None:
        self.disconnect()

    def gatts_read(self, handle: int) -> bytes:
        value = self._value
        if self._appends:
            self._value = b""
        return value

    def gatts_notify(self, central: int, handle: int, data: memoryview) -> None:
        if not (self._connected and self._send(bytes(data[: self._mtu - ATT_HEADER]))):
            raise OSError("ENOMEM")

    def connect(self, mtu: int) -> bool:
        """A central connects. Returns False if the board isn't advertising, or sends it away."""
        if self.advert is None:
            return False
        self.advert = None
        self._connected = True
        self._mtu = min(mtu, self._most_mtu)
        self._handler(_CENTRAL_CONNECT, (self._HANDLE, _RANDOM_ADDRESS, self.CENTRAL))
        if self._connected:
            self._handler(_MTU_EXCHANGED, (self._HANDLE, self._mtu))
        return self._connected

    def disconnect(self) -> None:
        if self._connected:
            self._connected = False
            self._handler(_CENTRAL_DISCONNECT, (self._HANDLE, _RANDOM_ADDRESS, self.CENTRAL))

    def deliver(self, data: bytes) -> None:
        """The central writes. What doesn't fit the buffer is cut without a word."""
        if self._appends:
            data = self._value + data
        self._value = data[: self._room]
        self._handler(_GATTS_WRITE, (self._HANDLE, _FIRST_VALUE))
