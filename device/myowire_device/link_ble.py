"""The link over BLE, as protocol/ble.md defines it."""

from .allowance import Allowance
from .frames import DATA_OVERHEAD
from .interfaces import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

SERVICE = "6d790001-9f1c-4b7e-a35d-0c8e2f6b41d7"
TO_BOARD = "6d790002-9f1c-4b7e-a35d-0c8e2f6b41d7"
FROM_BOARD = "6d790003-9f1c-4b7e-a35d-0c8e2f6b41d7"

# The events and the flags of MicroPython's `bluetooth`
_CONNECT = 1
_DISCONNECT = 2
_WRITE = 3
_MTU_EXCHANGED = 21
_WRITE_NO_RESPONSE = 0x04
_WRITABLE = 0x08
_NOTIFY = 0x10

_LEAST_MTU = 23  # until a larger one is agreed
_MTU = 247  # the most that fits one packet on the air
_NOTIFICATION_HEADER = 3
_NO_AGREEMENT = -1, _LEAST_MTU
_PACKETS_A_SECOND = 400
_LEAST_FRAME = 160  # below this, a frame's own bytes take too much of the link
_MOST_WAITING = 1024
_BURST_MS = 50  # how much of its rate the link may save up

_ADVERT_HEAD = b"\x02\x01\x06\x11\x07"  # discoverable, BLE only; one 128-bit service follows
_COMPLETE_NAME = 0x09
_MOST_NAME_BYTES = 29
_ADVERTISE_EVERY_US = 100000


class BleLink(Link):
    """Starts the radio, advertises, and serves one central. `bluetooth` is MicroPython's module."""

    latency_ms = 50
    can_exit = False  # anyone in range could end the firmware

    def __init__(
        self, bluetooth: "Any", config: "dict[str, Any]", ticks_us: "Callable[[], Any]"
    ) -> None:
        self._config = config
        self._allowance = Allowance(ticks_us)
        self._central: "int | None" = None
        self._agreed = _NO_AGREEMENT  # a connection and its MTU
        self._waiting = b""
        self._written = False
        self._set_mtu(_LEAST_MTU)
        ble = bluetooth.BLE()
        self._ble = ble
        ble.active(True)
        ble.config(mtu=_MTU, gap_name=config["name"])
        service = bluetooth.UUID(SERVICE)
        to_board = bluetooth.UUID(TO_BOARD), _WRITABLE | _WRITE_NO_RESPONSE
        from_board = bluetooth.UUID(FROM_BOARD), _NOTIFY
        handles = ble.gatts_register_services(((service, (to_board, from_board)),))
        self._to_board, self._from_board = handles[0]
        ble.gatts_set_buffer(self._to_board, _MOST_WAITING, True)  # or writes are cut to 20 bytes
        name = config["name"].encode()[:_MOST_NAME_BYTES]
        self._advert = _ADVERT_HEAD + bytes(service)
        self._scan_response = bytes([len(name) + 1, _COMPLETE_NAME]) + name
        ble.irq(self._on_event)
        self._advertise()

    def _advertise(self) -> None:
        self._ble.gap_advertise(
            _ADVERTISE_EVERY_US, adv_data=self._advert, resp_data=self._scan_response
        )

    def _set_mtu(self, mtu: int) -> None:
        self._packet = min(mtu, _MTU) - _NOTIFICATION_HEADER
        self.rate = min(self._config["ble_rate"], _PACKETS_A_SECOND * self._packet)
        # One lost packet costs a whole frame, so a frame spans few.
        self.frame_bytes = max(2 * self._packet, _LEAST_FRAME) - DATA_OVERHEAD

    def _on_event(self, event: int, data: "tuple[Any, ...]") -> None:
        if event == _CONNECT:
            allowed = [address.lower() for address in self._config["ble_allow"]]
            address = ":".join("%02x" % byte for byte in data[2])
            if self._central is None and (not allowed or address in allowed):
                self._central = data[0]
                self._set_mtu(self._agreed[1] if self._agreed[0] == data[0] else _LEAST_MTU)
            else:
                self._ble.gap_disconnect(data[0])
        elif event == _DISCONNECT and self._central in (None, data[0]):
            self._central = None
            self._agreed = _NO_AGREEMENT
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
        """See `Link`."""
        if self._written and not self._waiting:
            self._written = False
            self._waiting = self._ble.gatts_read(self._to_board)
        count = min(len(buffer), len(self._waiting))
        if count:
            buffer[:count] = self._waiting[:count]
            self._waiting = self._waiting[count:]
        return count

    def write(self, data: memoryview) -> int:
        """Sends at most one packet. A Pico queues on its heap without limit, hence the cap."""
        self._allowance.earn(self.rate, self.rate * _BURST_MS // 1000 + self._packet)
        size = min(len(data), self._packet)
        if self._central is None or self._allowance.bytes < size:
            return 0
        try:
            self._ble.gatts_notify(self._central, self._from_board, data[:size])
        except OSError:  # an ESP32 is out of buffers, or the link has just dropped
            return 0
        self._allowance.bytes -= size
        return size
