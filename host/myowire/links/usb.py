"""USB serial ports: which could be a board, and where a unit is after a replug.

Everything here goes by the system's list of ports. No port is opened to find out.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from serial.tools import list_ports

from myowire.base.errors import InputError, LinkError

# The mobile modems built into laptops: Sierra Wireless, Huawei, Quectel and Fibocom.
_MODEM_VENDORS = (0x1199, 0x12D1, 0x2C7C, 0x2CB7)


@dataclass(frozen=True)
class Port:
    """A serial port. `model` is the USB vendor and product, or None if it isn't on USB."""

    address: str
    description: str = ""
    model: tuple[int, int] | None = None
    serial: str = ""
    interface: str = ""  # which of its ports, where a unit has several

    def is_same_unit(self, other: "Port") -> bool:
        """As far as USB can tell. Units of one model without serial numbers look alike."""
        if self.interface and other.interface and self.interface != other.interface:
            return False
        return (self.model, self.serial) == (other.model, other.serial)

    def __str__(self) -> str:
        facts = [self.description or "no description"]
        if self.serial:
            facts.append(f"serial number {self.serial}")
        return f"{self.address} ({', '.join(facts)})"


def ports() -> list[Port]:
    """Every serial port that the system lists, by name."""
    found = []
    for port in sorted(list_ports.comports()):
        description = "" if port.description == "n/a" else port.description
        model = None if port.vid is None else (port.vid, port.pid or 0)
        _, _, interface = (port.location or "").partition(":")
        found.append(Port(port.device, description, model, port.serial_number or "", interface))
    return found


def only_board() -> str:
    """The address of the one USB serial port that could be a board.

    Raises `LinkError` if there is none, and `InputError` with a list if there are several.
    """
    possible = [port for port in ports() if port.model and port.model[0] not in _MODEM_VENDORS]
    if not possible:
        raise LinkError(
            "No address was given, and there is no USB serial port. Plug the board in, or give "
            "an address: 'myowire devices' lists them, and emu: is an emulated board."
        )
    if len(possible) > 1:
        raise InputError(
            "Several USB serial ports could be the board. Give one as the address: "
            f"{'; '.join(map(str, possible))}."
        )
    return possible[0].address


def _at(address: str, listed: Sequence[Port]) -> Port | None:
    names = {address.removeprefix("\\\\.\\").casefold()}
    if address.startswith("/dev/tty."):  # macOS lists only the call-out twin
        names.add(address.replace("/dev/tty.", "/dev/cu.").casefold())
    if os.name != "nt":
        names.add(os.path.realpath(address).casefold())  # such as /dev/serial/by-id/...
    return next((port for port in listed if port.address.casefold() in names), None)


@dataclass(frozen=True)
class Unit:
    """The USB device that a link first opened. `twins` are the look-alikes beside it then."""

    port: Port
    twins: frozenset[str]

    @classmethod
    def at(cls, address: str) -> "Unit | None":
        """The unit on this port now, or None if that is no USB port."""
        listed = ports()
        port = _at(address, listed)
        if port is None or port.model is None:
            return None
        twins = [other.address for other in listed if other != port and port.is_same_unit(other)]
        return cls(port, frozenset(twins))

    def find(self, address: str) -> str:
        """Its address now, given its last. Raises `LinkError` unless that is beyond doubt."""
        listed = ports()
        there = _at(address, listed)
        if there and self.port.is_same_unit(there):
            return address
        moved = [p for p in listed if self.port.is_same_unit(p) and p.address not in self.twins]
        if len(moved) == 1:
            return moved[0].address
        if there:
            raise LinkError(
                f"{there} is another unit than the one being recorded, which was {self.port}. "
                "Plug that one in again."
            )
        if moved:
            raise LinkError(
                f"The board could be any of {', '.join(port.address for port in moved)}, which "
                "USB can't tell apart. Unplug the others."
            )
        raise LinkError(f"{address} went away. Check the cable.")
