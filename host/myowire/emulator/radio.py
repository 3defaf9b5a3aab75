"""Serves an emulated board from a Bumble GATT server, on a radio that exists only in memory."""

import asyncio
import time
import uuid
from contextlib import suppress
from typing import Any

from bumble.controller import Controller
from bumble.device import Device
from bumble.gatt import Characteristic, CharacteristicValue, Service
from bumble.hci import Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

from myowire.base.errors import InputError
from myowire.emulator.bleak_backend import backend_for
from myowire.emulator.board import EmulatedBoard
from myowire.emulator.plain import PlainBoard
from myowire.emulator.ports import Bluetooth
from myowire.links.ble import Loop

_BOARD_ADDRESS = "F0:00:00:00:00:01"
_HOST_ADDRESS = "F0:00:00:00:00:02"
_TURN_S = 0.004


def _device(link: LocalLink, address: str) -> Device:
    controller = Controller(address, link=link, public_address=address)
    return Device(address=Address(address), host=Host(controller, AsyncPipeSink(controller)))


class RadioServer:
    """`backend.scanner` and `backend.client` are for bleak's `backend=`.

    The firmware's `ble_rate` throttles the radio, as it does on a board.
    """

    def __init__(self, board: EmulatedBoard | PlainBoard, mtu: int = 247) -> None:
        self._board = board
        self._loop = Loop()
        self.address = f"ble:{board.config['name']}"
        self.error: Exception | None = None
        self._connection: Any = None
        self._subscribed = False
        self.backend = backend_for(self._loop.loop, self._loop.run(self._build(), 10), mtu)

    @property
    def _radio(self) -> Bluetooth:
        if not isinstance(self._board.port, Bluetooth):
            raise InputError("The emulated board has no radio. Make it with ble=True.")
        return self._board.port

    async def _build(self) -> Device:
        link = LocalLink()
        self._peripheral = _device(link, _BOARD_ADDRESS)
        central = _device(link, _HOST_ADDRESS)
        service, declared = self._radio.service
        value: Any = CharacteristicValue(write=lambda _, data: self._board.receive(data))
        characteristics = [
            Characteristic(
                _text(name), Characteristic.Properties(flags), Characteristic.WRITEABLE, value
            )
            for name, flags in declared
        ]
        self._notifier = characteristics[-1]
        self._notifier.on("subscription", self._on_subscription)
        self._peripheral.add_service(Service(_text(service), characteristics))
        self._peripheral.on("connection", self._on_connection)
        await self._peripheral.power_on()
        await central.power_on()
        self._task = asyncio.create_task(self._serve())
        return central

    def _on_connection(self, connection: Any) -> None:
        self._connection = connection
        connection.on("disconnection", self._on_disconnection)

    def _on_subscription(self, bearer: Any, notify: bool, indicate: bool) -> None:
        self._subscribed = notify
        self._board.connect(self._connection.att_mtu)

    def _on_disconnection(self, reason: int) -> None:
        self._connection = None
        self._subscribed = False
        self._board.disconnect()

    async def _serve(self) -> None:
        board = self._board
        peripheral = self._peripheral
        began = time.perf_counter()
        try:
            while True:
                board.advance(time.perf_counter() - began)
                for packet in board.transmit():
                    await peripheral.notify_subscribers(self._notifier, packet)
                if self._subscribed and not board.connected:
                    with suppress(Exception):  # the central may be leaving at the same moment
                        await self._connection.disconnect()
                advert = self._radio.advert if board.present and not self._connection else None
                if advert and not peripheral.is_advertising:
                    await peripheral.start_advertising(
                        advertising_data=b"".join(advert),  # this radio sends no scan responses
                        advertising_interval_min=20,
                        advertising_interval_max=20,
                    )
                elif peripheral.is_advertising and not advert:
                    await peripheral.stop_advertising()
                await asyncio.sleep(_TURN_S)
        except Exception as error:
            self.error = error

    def close(self) -> None:
        """Switch the radio off."""
        self._loop.close()


def _text(little_endian: bytes) -> str:
    return str(uuid.UUID(bytes=little_endian[::-1]))
