"""The boards that the firmware has a file for, and an emulated board's likeness to one."""

import ast
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import myowire_device
from myowire.base.errors import InputError
from myowire_device.config import DEFAULTS

_FOLDER = Path(myowire_device.__file__).parent / "boards"
# What decides whether a stream starts and what it loses. Pins don't.
_LIMITS = "buffer_bytes", "usb_rate", "ble_rate", "chip_read_us", "pack_rows"
_AS_FLASHED = "chips", "channels", "names", "grids", "aux_channels", "rate"


def boards() -> dict[str, dict[str, Any]]:
    """Return each board's whole default configuration, by its name."""
    found = {}
    for path in sorted(_FOLDER.glob("*.py")):
        # Only MicroPython can import these files.
        for node in ast.parse(path.read_bytes()).body:
            if not isinstance(node, ast.AnnAssign) or node.value is None:
                continue
            if ast.unparse(node.target) == "DEFAULTS":
                found[path.stem] = DEFAULTS | ast.literal_eval(node.value)
    return found


def defaults_of(board: str) -> dict[str, Any]:
    """Return one board's default configuration. Raises InputError if there is no such board."""
    known = boards()
    if board not in known:
        raise InputError(f"There is no board '{board}'. Choose from {', '.join(known)}.")
    return known[board]


def likeness(board: str, chips: int | None, *, ble: bool) -> Mapping[str, Any]:
    """Return the configuration that gives an emulated board the limits of a real one.

    `chips` is how many a recording needs. With None the board is as `flash` leaves it by default.
    Raises InputError for an unknown board, or one that can't take that many chips.
    """
    defaults = defaults_of(board)
    config = {key: defaults[key] for key in _LIMITS}
    config["link"] = "ble" if ble else "usb"
    if chips is None:
        config |= {key: defaults[key] for key in _AS_FLASHED}
    elif chips > len(defaults["cs"]):
        raise InputError(
            f"The board {board} takes at most {8 * len(defaults['cs'])} channels. "
            "Pick some with --channels."
        )
    return config
