from typing import Annotated

from typer import Option

from myowire.base.errors import LinkError
from myowire.cli import options, terminal
from myowire.links import ble, usb


def command(
    scan: Annotated[
        float, Option(metavar="S", min=0, max=600, help="How long to listen for BLE; 0 skips it.")
    ] = 3,
    json: options.Json = False,
) -> None:
    """List serial ports and nearby BLE boards."""
    found = [(port.address, port.description) for port in usb.ports()]
    try:
        boards = ble.scan(scan) if scan else []
        found += [(board.address, f"{board.name} ({board.dbm} dBm)") for board in boards]
    except LinkError as error:
        terminal.warn(f"BLE wasn't searched. {error}")
    found.append(("emu:", "an emulated board on a simulated muscle"))
    if json:
        terminal.say_json(
            {"devices": [{"address": address, "description": text} for address, text in found]}
        )
    else:
        terminal.say_table(["Address", "Description"], found)
