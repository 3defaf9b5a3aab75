"""A scanner and a client for bleak's `backend=`, which use a Bumble device as their adapter."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_str
from bumble.core import AdvertisingData
from bumble.device import Device, Peer
from bumble.hci import Address

from myowire.emulator.ports import ATT_HEADER
from myowire.links.ble import Backend

_PROPERTIES: dict[int, Any] = {2: "read", 4: "write-without-response", 8: "write", 16: "notify"}


def backend_for(loop: asyncio.AbstractEventLoop, central: Device, mtu: int) -> Backend:
    """Bumble lives in `loop`; bleak may be called from any other."""
    shared = {"loop": loop, "central": central, "mtu": mtu}
    return Backend(type("Scanner", (_Scanner,), shared), type("Client", (_Client,), shared))


class _Adapter:
    loop: asyncio.AbstractEventLoop
    central: Any
    mtu: int

    async def _there(self, work: Coroutine[Any, Any, Any]) -> Any:
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, self.loop))

    def _here(self, callback: Callable[..., object]) -> Callable[..., object]:
        caller = asyncio.get_running_loop()

        def hand_over(*values: object) -> None:
            if not caller.is_closed():
                caller.call_soon_threadsafe(callback, *values)

        return hand_over


def _uuid(value: Any) -> str:
    return normalize_uuid_str(value.to_hex_str("-"))


class _Scanner(_Adapter, BaseBleakScanner):
    def __init__(self, callback: Any, service_uuids: Any, *_: Any, **__: Any) -> None:
        super().__init__(callback, service_uuids)

    def _seen(self, advert: Any) -> None:
        address = advert.address.to_string(False)
        name = advert.data.get(AdvertisingData.COMPLETE_LOCAL_NAME)
        listed = advert.data.get(AdvertisingData.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS) or []
        data = AdvertisementData(name, {}, {}, [*map(_uuid, listed)], None, advert.rssi, ())
        device = self.create_or_update_device(address, address, name, None, data)
        self.call_detection_callbacks(device, data)

    async def start(self) -> None:
        self.seen_devices = {}
        self._listener = self._here(self._seen)
        self.central.on("advertisement", self._listener)
        await self._there(self.central.start_scanning())

    async def stop(self) -> None:
        self.central.remove_listener("advertisement", self._listener)
        await self._there(self.central.stop_scanning())


class _Client(_Adapter, BaseBleakClient):
    _peer: Any = None

    @property
    def is_connected(self) -> bool:
        return self._peer is not None

    @property
    def mtu_size(self) -> int:
        return self.mtu

    def _longest_write(self) -> int:
        return self.mtu - ATT_HEADER

    def _dropped(self, reason: int) -> None:
        self._peer = None
        if self._disconnected_callback:
            self._disconnected_callback()

    async def connect(self, pair: bool, **_: Any) -> None:
        dropped = self._here(self._dropped)

        async def join() -> Peer:
            peer = Peer(await self.central.connect(Address(self.address), timeout=self._timeout))
            peer.connection.on("disconnection", dropped)
            await peer.request_mtu(self.mtu)
            await peer.discover_all()
            return peer

        self._peer = await self._there(join())
        self.services = BleakGATTServiceCollection()
        for found in self._peer.services:
            service = BleakGATTService(found, found.handle, _uuid(found.uuid))
            self.services.add_service(service)
            for item in found.characteristics:
                able = [name for bit, name in _PROPERTIES.items() if item.properties & bit]
                facts = item, item.handle, _uuid(item.uuid), able, self._longest_write, service
                self.services.add_characteristic(BleakGATTCharacteristic(*facts))

    async def disconnect(self) -> None:
        if self._peer:
            await self._there(self._peer.connection.disconnect())

    async def write_gatt_char(self, characteristic: Any, data: Any, response: bool) -> None:
        await self._there(characteristic.obj.write_value(bytes(data), response))

    async def read_gatt_char(self, characteristic: Any, **_: Any) -> bytearray:
        return bytearray(await self._there(characteristic.obj.read_value()))

    async def start_notify(self, characteristic: Any, callback: Any, **_: Any) -> None:
        deliver = self._here(lambda data: callback(bytearray(data)))
        await self._there(characteristic.obj.subscribe(deliver))

    async def stop_notify(self, characteristic: Any) -> None:
        await self._there(characteristic.obj.unsubscribe())

    async def _unsupported(self, *_: Any, **__: Any) -> Any:
        raise BleakError("The emulated radio has no pairing, and gives no access to descriptors.")

    pair = unpair = read_gatt_descriptor = write_gatt_descriptor = _unsupported
