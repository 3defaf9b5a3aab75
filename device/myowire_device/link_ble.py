"""The link over BLE, as protocol/ble.md defines it."""

from .interfaces import TICKS_MASK, Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

SERVICE = "6d790001-9f1c-4b7e-a35d-0c8e2f6b41d7"
TO_BOARD = "6d790002-9f1c-4b7e-a35d-0c8e2f6b41d7"
FROM_BOARD = "6d790003-9f1c-4b7e-a35d-0c8e2f6b41d7"

_CONNECT, _DISCONNECT, _WRITE, _MTU_EXCHANGED = 1, 2, 3, 21
_WRITE_NO_RESPONSE, _WRITABLE, _NOTIFY = 0x04, 0x08, 0x10
_MTU = 247
_PACKETS_A_SECOND = 400
_MOST_WAITING = 1024


class BleLink(Link):
    latency_ms = 50
    can_exit = False  # anyone in range could end the firmware

    def __init__(
        self, bluetooth: "Any", config: "dict[str, Any]", ticks_us: "Callable[[], Any]"
    ) -> None:
        self._config, self._ticks_us = config, ticks_us
        self._central: "int | None" = None
        self._agreed = -1, 23  # a connection and its MTU
        self._waiting = b""
        self._written = False
        self._credit = self._credit_at = 0
        self._set_mtu(23)
        self._ble = ble = bluetooth.BLE()
        ble.active(True)
        ble.config(mtu=_MTU, gap_name=config["name"])
        service = bluetooth.UUID(SERVICE)
        to_board = bluetooth.UUID(TO_BOARD), _WRITABLE | _WRITE_NO_RESPONSE
        from_board = bluetooth.UUID(FROM_BOARD), _NOTIFY
        handles = ble.gatts_register_services(((service, (to_board, from_board)),))
        self._to_board, self._from_board = handles[0]
        ble.gatts_set_buffer(self._to_board, _MOST_WAITING, True)  # or writes are cut to 20 bytes
        name = config["name"].encode()[:29]
        self._advert = b"\x02\x01\x06\x11\x07" + bytes(service)
        self._scan_response = bytes([len(name) + 1, 0x09]) + name
        ble.irq(self._on_event)
        self._advertise()

    def _advertise(self) -> None:
        self._ble.gap_advertise(100000, adv_data=self._advert, resp_data=self._scan_response)

    def _set_mtu(self, mtu: int) -> None:
        self._packet = min(mtu, _MTU) - 3
        self.rate = min(self._config["ble_rate"], _PACKETS_A_SECOND * self._packet)
        # One lost packet costs a whole frame, so a frame spans few.
        self.frame_bytes = max(2 * self._packet, 160) - 28

    def _on_event(self, event: int, data: "tuple[Any, ...]") -> None:
        if event == _CONNECT:
            allowed = [address.lower() for address in self._config["ble_allow"]]
            address = ":".join("%02x" % byte for byte in data[2])
            if self._central is None and (not allowed or address in allowed):
                self._central = data[0]
                self._set_mtu(self._agreed[1] if self._agreed[0] == data[0] else 23)
            else:
                self._ble.gap_disconnect(data[0])
        elif event == _DISCONNECT and self._central in (None, data[0]):
            self._central, self._agreed = None, (-1, 23)
            self._advertise()
        elif event == _MTU_EXCHANGED and self._central in (None, data[0]):
            # An ESP32 may report the connection only after this (esp-nimble issue 117).
            self._agreed = data[0], data[1]
            self._set_mtu(data[1])
        elif event == _WRITE and data[0] == self._central:
            self._written = True
        elif event == _WRITE:
            self._ble.gatts_read(self._to_board)  # discards what a refused central wrote

    def read_into(self, buffer: memoryview) -> int:
        if self._written and not self._waiting:
            self._written = False
            self._waiting = self._ble.gatts_read(self._to_board)
        count = min(len(buffer), len(self._waiting))
        if count:
            buffer[:count] = self._waiting[:count]
            self._waiting = self._waiting[count:]
        return count

    def write(self, data: memoryview) -> int:
        # A Pico queues on its heap without limit, so the rate is capped here.
        now = self._ticks_us()
        milliseconds = ((now - self._credit_at) & TICKS_MASK) // 1000
        self._credit_at = (self._credit_at + 1000 * milliseconds) & TICKS_MASK
        earned = min(milliseconds, 100) * self.rate // 1000
        self._credit = min(self._credit + earned, self.rate // 20 + self._packet)
        size = min(len(data), self._packet)
        if self._central is None or self._credit < size:
            return 0
        try:
            self._ble.gatts_notify(self._central, self._from_board, data[:size])
        except OSError:  # an ESP32 is out of buffers, or the link has just dropped
            return 0
        self._credit -= size
        return size
