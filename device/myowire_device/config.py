"""The settings that config.json can change. Each board file adds its pins."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The way back to the REPL, which `myowire flash` also takes
REPL_PHRASE = b"~repl please"  # on the USB port; too long to come by chance
LEAVING = "myowire is leaving for the REPL."  # the reply
STAY_IN_REPL = "myowire.repl"  # a file that keeps the firmware from starting, once

DEFAULTS: "dict[str, Any]" = {
    "name": "myowire",
    "link": "usb",
    "chips": 1,
    "channels": 0,  # 0 for all that the chips have
    "names": [],
    "grids": [],  # each {"cells": rows of channel numbers, "spacing": mm}
    "aux_channels": [],  # for each pin in "aux": {"name", "unit", "scale", "zero"}
    "rate": 2000,
    "gain": 24,
    "lead_off": 1,
    "reference": 1,
    "bias": 1,
    # For measuring the electrodes' impedance
    "series_ohms": 51000,  # between an electrode and its pin, as on the reference board
    "test_na": 24.0,  # what the chips' nominal 24 nA truly is
    "test_hz": 0.0,  # 0 for the chips' clock over 2^16
    "buffer_bytes": 160000,
    "battery_full_scale_mv": 6600,
    "watchdog_ms": 5000,
    "usb_rate": 0,
    "ble_rate": 30000,
    "ble_allow": [],
    "chip_read_us": 0,  # how long the board takes to read one chip; 0 if unknown
    "pack_rows": 0,  # 1 to leave out status words and unused channels on a fast link too
    # The chips' top rate as a fraction, which is their clock over 128, and the rates on offer.
    "top_rate": [16000, 1],
    "slowdowns": [1, 2, 3, 4, 5, 6],
    "full_scale": 4500000.0,  # the reference voltage, in the unit
    "unit": "uV",
    "flags": 0,
}
