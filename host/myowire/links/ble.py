"""BLE through bleak, whose asyncio loop runs in a thread of its own."""

import asyncio
import queue
import threading
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from bleak import BleakClient, BleakScanner
from bleak.backends.characteristic import BleakGATTCharacteristic as Characteristic
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from myowire.base.errors import LinkError
from myowire.links import Link
from myowire_device.link_ble import SERVICE

UART_SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"  # Nordic's, which most sketches use
_WRITE_BYTES = 20  # fits any MTU, which BlueZ misreports
_GRACE_S = 10  # for the system's Bluetooth service, beyond the time of a scan

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Backend:
    """Classes for bleak's `backend=`. None stands for this system's own."""

    scanner: Any = None
    client: Any = None


class Loop:
    """An asyncio loop that ordinary code can call into."""

    def __init__(self) -> None:
        self.loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self._thread.start()

    def run(self, work: Coroutine[Any, Any, Outcome], timeout: float) -> Outcome:
        """Wait for the coroutine's result. Raises what it raises, or `TimeoutError`."""
        return asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, timeout), self.loop).result()

    def close(self) -> None:
        """Cancel whatever still runs, and end the thread."""

        async def cancel_the_rest() -> None:
            # A task can swallow a cancellation that races with what it awaits.
            while others := asyncio.all_tasks() - {asyncio.current_task()}:
                for task in others:
                    task.cancel()
                await asyncio.wait(others, timeout=0.1)

        asyncio.run_coroutine_threadsafe(cancel_the_rest(), self.loop).result()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()


_shared: list[Loop] = []


def _loop() -> Loop:
    """One for the whole process, since bleak keeps a bus connection for each loop it meets."""
    if not _shared:
        _shared.append(Loop())
    return _shared[0]


def _no_adapter(error: Exception) -> LinkError:
    # bleak gives a reason from version 2 on. Before that, each system has its own words.
    reason = getattr(getattr(error, "reason", None), "name", "")
    text = str(error)
    if reason == "POWERED_OFF" or "turned off" in text:
        return LinkError("Bluetooth is switched off. Switch it on, and try again.")
    if not reason and ("No powered" in text or "turned on" in text):
        return LinkError(
            "Bluetooth is switched off. Switch it on, or plug in an adapter if there is none."
        )
    if reason.startswith("DENIED") or "not authorized" in text:
        return LinkError("This program may not use Bluetooth. Allow it in the system's settings.")
    detail = "" if isinstance(error, FileNotFoundError) else f" ({text or 'no answer'})"
    return LinkError(f"There is no Bluetooth adapter, or its service isn't running{detail}.")


class Seen(NamedTuple):
    """A board in range. One with Nordic's UART service has an address that starts with text:."""

    address: str
    name: str
    dbm: int


def scan(seconds: float = 3, backend: Backend | None = None) -> list[Seen]:
    """Listen for myowire and Nordic UART boards. Raises `LinkError` without Bluetooth."""

    async def listen() -> list[Seen]:
        async with BleakScanner(backend=(backend or Backend()).scanner) as scanner:
            await asyncio.sleep(seconds)
        boards = []
        for device, advert in scanner.discovered_devices_and_advertisement_data.values():
            name = advert.local_name or device.name or ""
            if SERVICE in advert.service_uuids:
                boards.append(Seen(f"ble:{device.address}", name, advert.rssi))
            elif UART_SERVICE in advert.service_uuids:
                boards.append(Seen(f"text:ble:{device.address}", name, advert.rssi))
        return boards

    try:
        return _loop().run(listen(), seconds + _GRACE_S)
    except Exception as error:
        raise _no_adapter(error) from error


def _ends(client: BleakClient) -> tuple[Characteristic, Characteristic | None]:
    """The characteristics from and to the board. Boards differ in which UUID is which."""
    service = client.services.get_service(SERVICE) or client.services.get_service(UART_SERVICE)
    offered = service.characteristics if service else []
    sending = [c for c in offered if {"notify", "indicate"} & set(c.properties)]
    taking = [c for c in offered if {"write", "write-without-response"} & set(c.properties)]
    if not sending:
        raise LinkError("it has neither myowire's service nor the Nordic UART service")
    return sending[0], taking[0] if taking else None


class BleLink(Link):
    """A board with this name or address, looked for for `seconds`.

    The bytes go through myowire's service, or else through the Nordic UART service.
    """

    in_pieces = True

    def __init__(self, target: str, backend: Backend | None = None, seconds: float = 8) -> None:
        self.address = f"ble:{target}"
        self._target = target.casefold()
        self._backend = backend or Backend()
        self._seconds = seconds
        self._client: BleakClient | None = None
        self._to_board: Characteristic | None = None
        self._arrived = queue.SimpleQueue[bytes | None]()  # None says that the connection dropped

    def _is_ours(self, device: BLEDevice, advert: AdvertisementData) -> bool:
        known_as = device.address, advert.local_name or "", device.name or ""
        return self._target in map(str.casefold, known_as)

    def open(self) -> None:
        search = BleakScanner.find_device_by_filter(
            self._is_ours, self._seconds, backend=self._backend.scanner
        )
        try:
            device = _loop().run(search, self._seconds + _GRACE_S)
        except Exception as error:
            raise _no_adapter(error) from error
        if device is None:
            raise LinkError(
                f"No board answers to {self.address}. It may be off, out of range or connected "
                "elsewhere; 'myowire devices' lists those in range."
            )
        self._target = device.address.casefold()  # never reconnect to a namesake
        try:
            _loop().run(self._connect(device), 30)
        except Exception as error:
            self.close()
            cause = str(error) or "no answer"
            raise LinkError(f"Can't connect to {self.address}: {cause}.") from error

    async def _connect(self, device: BLEDevice) -> None:
        arrived = self._arrived = queue.SimpleQueue()
        self._client = BleakClient(
            device, lambda _: arrived.put(None), backend=self._backend.client
        )
        await self._client.connect()
        from_board, self._to_board = _ends(self._client)
        await self._client.start_notify(from_board, lambda _, data: arrived.put(bytes(data)))

    def read(self, timeout: float) -> bytes:
        parts = []
        with suppress(queue.Empty):
            parts.append(self._arrived.get(timeout=timeout))
            while parts[-1] is not None:
                parts.append(self._arrived.get_nowait())
        if None in parts:
            self._arrived.put(None)
            if len(parts) == 1:
                raise LinkError(f"The connection to {self.address} dropped.")
        return b"".join(part + self.piece_end for part in parts if part)

    def write(self, data: bytes) -> None:
        async def send(client: BleakClient, end: Characteristic) -> None:
            confirmed = "write-without-response" not in end.properties
            for at in range(0, len(data), _WRITE_BYTES):
                await client.write_gatt_char(end, data[at : at + _WRITE_BYTES], response=confirmed)

        if self._client is None:
            raise LinkError(f"{self.address} isn't connected.")
        if self._to_board is None:
            return  # a board that only talks
        try:
            _loop().run(send(self._client, self._to_board), 2)
        except Exception as error:
            raise LinkError(f"The connection to {self.address} dropped.") from error

    def close(self) -> None:
        client = self._client
        self._client = None
        if client:
            with suppress(Exception):
                _loop().run(client.disconnect(), 5)
