"""A stand-in for BlueZ on a private bus, which hands stock bleak's calls to the emulated radio."""

import subprocess
from contextlib import contextmanager

from bleak import BleakClient, BleakScanner
from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from myowire.links.ble import Loop
from tests.support.tools import tool

ADAPTER = "/org/bluez/hci0"
SIGNATURES = {bool: "b", str: "s", list: "as", bytes: "ay", int: "n"}
CONFIG = """<busconfig><listen>unix:path={}</listen><auth>EXTERNAL</auth><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


def variants(properties):
    return {
        key: Variant(
            "o" if key in ("Adapter", "Device", "Service") else SIGNATURES[type(value)], value
        )
        for key, value in properties.items()
    }


class BlueZ:
    def __init__(self, backend, powered):
        self.backend, self.objects = backend, {}
        if powered is not None:
            self.objects[ADAPTER] = {
                "org.bluez.Adapter1": variants({"Powered": powered, "Roles": ["central"]})
            }

    async def start(self, address):
        self.bus = await MessageBus(address).connect()
        self.bus.add_message_handler(self.on_message)
        await self.bus.request_name("org.bluez")

    async def stop(self):
        self.bus.disconnect()
        await self.bus.wait_for_disconnect()

    def publish(self, path, interface, **properties):
        if path in self.objects:
            self.objects[path][interface].update(changed := variants(properties))
            signal = (
                path,
                "org.freedesktop.DBus.Properties",
                "PropertiesChanged",
                "sa{sv}as",
                [interface, changed, []],
            )
        else:
            self.objects[path] = {interface: variants(properties)}
            body = [path, self.objects[path]]
            signal = (
                "/",
                "org.freedesktop.DBus.ObjectManager",
                "InterfacesAdded",
                "oa{sa{sv}}",
                body,
            )
        self.bus.send(Message.new_signal(*signal))

    def on_message(self, message):
        async def serve():
            await self.call(message.member, message.path, message.body)
            self.bus.send(Message.new_method_return(message))

        if message.message_type != MessageType.METHOD_CALL:
            return None
        if message.member == "GetManagedObjects":
            return Message.new_method_return(message, "a{oa{sa{sv}}}", [self.objects])
        self.task = self.bus._loop.create_task(serve())
        return True

    def seen(self, device, advert):
        path, name = f"{ADAPTER}/dev_{device.address.replace(':', '_')}", advert.local_name or ""
        fixed = {
            "Address": device.address,
            "Adapter": ADAPTER,
            "Connected": False,
            "ServicesResolved": False,
        }
        fixed = {} if path in self.objects else fixed | {"Paired": False}
        self.publish(
            path,
            "org.bluez.Device1",
            Name=name,
            Alias=name,
            UUIDs=advert.service_uuids,
            RSSI=-50,
            **fixed,
        )

    async def call(self, member, path, body):
        def state(on):
            self.publish(path, "org.bluez.Device1", Connected=on, ServicesResolved=on)

        if member == "StartDiscovery":
            self.scanner = BleakScanner(self.seen, backend=self.backend.scanner)
            await self.scanner.start()
        elif member == "StopDiscovery":
            await self.scanner.stop()
        elif member == "Connect":
            self.client = BleakClient(
                path[-17:].replace("_", ":"), lambda _: state(False), backend=self.backend.client
            )
            await self.client.connect()
            for service in self.client.services:
                home = f"{path}/service{service.handle:04x}"
                self.publish(
                    home, "org.bluez.GattService1", UUID=service.uuid, Device=path, Primary=True
                )
                for item in service.characteristics:
                    facts = {"UUID": item.uuid, "Service": home, "Flags": item.properties}
                    self.publish(
                        f"{home}/char{item.handle:04x}", "org.bluez.GattCharacteristic1", **facts
                    )
            state(True)
        elif member == "Disconnect":
            await self.client.disconnect()
        elif member == "StartNotify":
            await self.client.start_notify(
                int(path[-4:], 16),
                lambda _, data: self.publish(
                    path, "org.bluez.GattCharacteristic1", Value=bytes(data)
                ),
            )
        elif member == "WriteValue" and self.client.is_connected:
            await self.client.write_gatt_char(int(path[-4:], 16), body[0], response=False)


@contextmanager
def private_bus(folder, backend, powered=True):
    """Yields the address for DBUS_SYSTEM_BUS_ADDRESS. With `powered` None there is no adapter."""
    (folder / "bus.conf").write_text(CONFIG.format(folder / "bus"))
    command = [
        tool("dbus-daemon"),
        f"--config-file={folder / 'bus.conf'}",
        "--print-address",
        "--nofork",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as daemon:
        address, loop, bluez = daemon.stdout.readline().strip(), Loop(), BlueZ(backend, powered)
        try:
            loop.run(bluez.start(address), 10)
            yield address
            loop.run(bluez.stop(), 10)
        finally:
            loop.close()
            daemon.terminate()
