"""BLE through bleak, whose asyncio loop runs in a thread of its own."""

import asyncio
import queue
import threading
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from myowire.base.errors import LinkError
from myowire.links import Link
from myowire_device.link_ble import FROM_BOARD, SERVICE, TO_BOARD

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
        return asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, timeout), self.loop).result()

    def close(self) -> None:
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
    reason = getattr(getattr(error, "reason", None), "name", "")
    if reason == "POWERED_OFF":
        return LinkError("Bluetooth is switched off. Switch it on, and try again.")
    if reason.startswith("DENIED"):
        return LinkError("This program may not use Bluetooth. Allow it in the system's settings.")
    detail = "" if isinstance(error, FileNotFoundError) else f" ({str(error) or 'no answer'})"
    return LinkError(f"There is no Bluetooth adapter, or its service isn't running{detail}.")


def scan(seconds: float = 3, backend: Backend | None = None) -> list[tuple[str, str, int]]:
    """The address, name and signal strength in dBm of each myowire board in range."""

    async def listen() -> list[tuple[str, str, int]]:
        async with BleakScanner(backend=(backend or Backend()).scanner) as scanner:
            await asyncio.sleep(seconds)
        return [
            (device.address, advert.local_name or device.name or "", advert.rssi)
            for device, advert in scanner.discovered_devices_and_advertisement_data.values()
            if SERVICE in advert.service_uuids
        ]

    try:
        return _loop().run(listen(), seconds + 10)
    except Exception as error:
        raise _no_adapter(error) from error


class BleLink(Link):
    def __init__(self, target: str, backend: Backend | None = None, seconds: float = 8) -> None:
        self.address, self._target = f"ble:{target}", target.casefold()
        self._backend, self._seconds = backend or Backend(), seconds
        self._client: BleakClient | None = None
        self._arrived = queue.SimpleQueue[bytes | None]()

    def _is_ours(self, device: BLEDevice, advert: AdvertisementData) -> bool:
        known_as = device.address, advert.local_name or "", device.name or ""
        return self._target in map(str.casefold, known_as)

    def open(self) -> None:
        search = BleakScanner.find_device_by_filter(
            self._is_ours, self._seconds, backend=self._backend.scanner
        )
        try:
            device = _loop().run(search, self._seconds + 10)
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
        await self._client.start_notify(FROM_BOARD, lambda _, data: arrived.put(bytes(data)))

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
        return b"".join(filter(None, parts))

    def write(self, data: bytes) -> None:
        async def send(client: BleakClient) -> None:
            for at in range(0, len(data), 20):  # fits any MTU, which BlueZ misreports
                await client.write_gatt_char(TO_BOARD, data[at : at + 20], response=False)

        if self._client is None:
            raise LinkError(f"{self.address} isn't connected.")
        try:
            _loop().run(send(self._client), 2)
        except Exception as error:
            raise LinkError(f"The connection to {self.address} dropped.") from error

    def close(self) -> None:
        client, self._client = self._client, None
        if client:
            with suppress(Exception):
                _loop().run(client.disconnect(), 5)
