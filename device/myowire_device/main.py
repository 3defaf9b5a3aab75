"""Puts a board together from config.json, and runs it. The main.py that calls this has already
turned Ctrl-C off, since a host may be sending commands while the rest is still being compiled."""

import json
import os
import time

import machine

from .config import DEFAULTS, LEAVING, STAY_IN_REPL
from .core import Firmware
from .interfaces import Hardware, Link
from .link_usb import UsbLink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LAST_WORDS_MS = 200  # for the host to read them, before a reset takes the port away


def run(board: "Any") -> None:
    """Serves the host until it asks for the REPL. `board` is a module of `boards`."""
    if STAY_IN_REPL in os.listdir():
        os.remove(STAY_IN_REPL)
        return
    config = dict(DEFAULTS)
    config.update(board.DEFAULTS)
    with open("config.json") as file:
        config.update(json.load(file))
    config["aux_channels"] = config["aux_channels"][: len(config["aux"])]
    usb = UsbLink(config["usb_rate"], time.ticks_us)
    link = _radio(config) if config["link"] == "ble" else usb
    hardware = _assemble(board, config, link)
    firmware = Firmware(config, hardware, int.from_bytes(os.urandom(4), "little"))
    _serve(firmware, link, usb, config["watchdog_ms"])
    if config["watchdog_ms"]:
        # Only a reset stops a watchdog.
        open(STAY_IN_REPL, "w").close()
        time.sleep_ms(_LAST_WORDS_MS)
        machine.reset()


def _radio(config: "dict[str, Any]") -> Link:
    import bluetooth

    from .link_ble import BleLink

    return BleLink(bluetooth, config, time.ticks_us)


def _assemble(board: "Any", config: "dict[str, Any]", link: Link) -> Hardware:
    pin = machine.Pin
    selects = [pin(number, pin.OUT, value=1) for number in config["cs"][: config["chips"]]]
    spi, capture = board.bus(config, selects)
    marker = None if config["marker"] is None else pin(config["marker"], pin.IN, pin.PULL_UP)
    battery = None if config["battery"] is None else board.battery(config["battery"])
    hardware = Hardware(
        spi,
        selects,
        pin(config["start"], pin.OUT, value=0),
        pin(config["reset"], pin.OUT, value=1),
        capture,
        link,
        time.ticks_us,
        time.sleep_us,
        marker,
        battery,
        machine.unique_id().hex(),
    )
    board.finish(hardware)
    return hardware


def _serve(firmware: Firmware, link: Link, usb: UsbLink, watchdog_ms: int) -> None:
    watchdog = machine.WDT(timeout=watchdog_ms) if watchdog_ms else None
    typed = memoryview(bytearray(16))
    while not firmware.finished:
        if watchdog is not None:
            watchdog.feed()
        busy = firmware.poll()
        if link is not usb:
            usb.read_into(typed)  # only for the phrase
        if usb.repl_wanted:
            firmware.leave()
            print(LEAVING)
            return
        rest_ms = firmware.rest_ms(busy)
        if rest_ms:
            # A command over the radio doesn't end the rest, so that must be short.
            usb.rest(rest_ms if link is usb else 1)
