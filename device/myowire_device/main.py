"""Puts a board together from config.json, and runs it."""

import json
import os
import time

import machine
import micropython

from .config import DEFAULTS
from .core import Firmware
from .interfaces import Hardware, Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STAY_IN_REPL = "myowire.repl"


def _link(config: "dict[str, Any]") -> Link:
    if config["link"] == "ble":
        import bluetooth

        from .link_ble import BleLink

        return BleLink(bluetooth, config, time.ticks_us)
    from .link_usb import UsbLink

    return UsbLink(config["usb_rate"])


def assemble(board: "Any", config: "dict[str, Any]") -> Hardware:
    pin = machine.Pin
    selects = [pin(number, pin.OUT, value=1) for number in config["cs"][: config["chips"]]]
    spi, capture = board.bus(config, selects)
    start, reset = pin(config["start"], pin.OUT, value=0), pin(config["reset"], pin.OUT, value=1)
    link = _link(config)
    hardware = Hardware(spi, selects, start, reset, capture, link, time.ticks_us, time.sleep_us)
    hardware.aux = [board.adc(number) for number in config["aux"][: len(config["aux_channels"])]]
    if config["battery"] is not None:
        hardware.battery = board.adc(config["battery"])
    if config["marker"] is not None:
        hardware.marker = pin(config["marker"], pin.IN, pin.PULL_UP)
    hardware.serial = machine.unique_id().hex()
    return hardware


def run(board: "Any") -> None:
    if _STAY_IN_REPL in os.listdir():
        os.remove(_STAY_IN_REPL)
        return
    time.sleep_ms(1000)  # a moment in which Ctrl-C still works
    config = dict(DEFAULTS)
    config.update(board.DEFAULTS)
    with open("config.json") as file:
        config.update(json.load(file))
    try:
        hardware = assemble(board, config)
        firmware = Firmware(config, hardware, int.from_bytes(os.urandom(4), "little"))
        if config["watchdog_ms"]:
            hardware.watchdog = machine.WDT(timeout=config["watchdog_ms"])
        while not firmware.finished:
            if not firmware.poll():
                time.sleep_ms(1)
    finally:
        micropython.kbd_intr(3)
    if config["watchdog_ms"]:
        # Only a reset stops a watchdog.
        open(_STAY_IN_REPL, "w").close()
        time.sleep_ms(200)
        machine.reset()
