"""The board's end of the wire: a USB port, or MicroPython's `bluetooth` module."""

import uuid
from collections.abc import Callable
from typing import Any

from myowire_device.interfaces import Link

Send = Callable[[bytes], bool]  # says whether the packet was taken


class UsbPort(Link):
    def __init__(self, send: Send) -> None:
        self._send, self._waiting = send, bytearray()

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
        self._value, self._room, self._appends = b"", 20, False
        self._mtu = self._most_mtu = 23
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
        return (tuple(range(1, 1 + len(self.service[1]))),)

    def gatts_set_buffer(self, handle: int, size: int, append: bool) -> None:
        self._room, self._appends = size, append

    def gap_advertise(self, interval_us: int, adv_data: bytes, resp_data: bytes) -> None:
        if max(len(adv_data), len(resp_data)) > 31:
            raise OSError("an advertisement holds 31 bytes")
        self.advert = adv_data, resp_data

    def gap_disconnect(self, handle: int) -> None:
        self.disconnect()

    def gatts_read(self, handle: int) -> bytes:
        value, self._value = self._value, b"" if self._appends else self._value
        return value

    def gatts_notify(self, central: int, handle: int, data: memoryview) -> None:
        if not (self._connected and self._send(bytes(data[: self._mtu - 3]))):
            raise OSError("ENOMEM")

    def connect(self, mtu: int) -> bool:
        if self.advert is None:
            return False
        self.advert, self._connected, self._mtu = None, True, min(mtu, self._most_mtu)
        self._handler(1, (self._HANDLE, 1, self.CENTRAL))
        if self._connected:
            self._handler(21, (self._HANDLE, self._mtu))
        return self._connected

    def disconnect(self) -> None:
        if self._connected:
            self._connected = False
            self._handler(2, (self._HANDLE, 1, self.CENTRAL))

    def deliver(self, data: bytes) -> None:
        self._value = ((self._value if self._appends else b"") + data)[: self._room]
        self._handler(3, (self._HANDLE, 1))
