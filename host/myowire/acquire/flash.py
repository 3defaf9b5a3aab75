"""Installs the firmware on a MicroPython board, with mpremote."""

import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import myowire_device
from myowire.base.errors import BoardError, InputError, LinkError, MyowireError, require
from myowire.emulator.known_boards import boards, defaults_of
from myowire.links import Link
from myowire.links.serial_port import SerialLink
from myowire.sources.protocol.conversation import Conversation
from myowire.wire.messages import Exit
from myowire_device.config import LEAVING, REPL_PHRASE, STAY_IN_REPL

__all__ = ["boards", "flash", "leave_firmware", "stage"]

_FIRMWARE = Path(myowire_device.__file__).parent
_OPTIONAL_PINS = "marker", "battery"
_ANSWER_S = 1.5
_RESTART_S = 3  # for a board to reset, and its port to come back

_MAIN = """\
import micropython

# First of all, since any byte of 3 from a host would be Ctrl-C while the rest is compiled.
micropython.kbd_intr(-1)

from myowire_device import main
from myowire_device.boards import {board}

main.run({board})
"""


def _check(board: str, config: Mapping[str, Any]) -> None:
    defaults = defaults_of(board)
    for key, value in config.items():
        if key not in defaults:
            raise InputError(f"The configuration has no '{key}'. It has {', '.join(defaults)}.")
        kind = type(defaults[key])
        unwired = value is None and key in _OPTIONAL_PINS
        if not (unwired or isinstance(value, (int, float) if kind is float else kind)):
            raise InputError(
                f"The configuration's {key} is {value!r}; it must be a {kind.__name__}."
            )
    whole = defaults | dict(config)
    if not 1 <= whole["chips"] <= len(whole["cs"]):
        raise InputError(
            f"{whole['chips']} chips need as many select pins; there are {len(whole['cs'])}."
        )
    if whole["link"] not in ("usb", "ble"):
        raise InputError(f"The link is '{whole['link']}'; it must be usb or ble.")
    placed = [number for grid in whole["grids"] for row in grid["cells"] for number in row]
    last = max([whole["channels"], *placed])
    if last > 8 * whole["chips"]:
        raise InputError(f"Channel {last} needs {math.ceil(last / 8)} chips. Give --chips.")


def stage(folder: Path, board: str, config: Mapping[str, Any]) -> None:
    """Lay out the files in `folder` as they go on the board.

    `config` overrides the board's defaults. Raises InputError for a wrong board, key or value.
    """
    _check(board, config)
    other_boards = [f"{name}*.py" for name in boards() if name != board]
    unwanted = shutil.ignore_patterns("__pycache__", "py.typed", "bridge.py", *other_boards)
    shutil.copytree(_FIRMWARE, folder / _FIRMWARE.name, ignore=unwanted, dirs_exist_ok=True)
    (folder / "config.json").write_text(json.dumps(dict(config), indent=1) + "\n")
    (folder / "main.py").write_text(_MAIN.format(board=board))


def leave_firmware(link: Link) -> bool:
    """Ask a running firmware for the REPL, since it has turned Ctrl-C off. Returns whether it went.

    Raises LinkError if the link can't be opened.
    """
    link.open()
    try:
        with suppress(BoardError, LinkError):
            if not Conversation(link, lambda _: None).ask(Exit(0), _ANSWER_S).result:
                return True
        with suppress(LinkError):
            return _leaves_on_the_phrase(link)  # a board that uses its radio heeds only this
        return False
    finally:
        link.close()


def _leaves_on_the_phrase(link: Link) -> bool:
    link.write(REPL_PHRASE)
    heard = b""
    end = link.now() + _ANSWER_S
    while LEAVING.encode() not in heard and link.now() < end:
        heard += link.read(0.05)
    return LEAVING.encode() in heard


def flash(port: str, board: str, config: Mapping[str, Any]) -> None:
    """Install the firmware on the board at `port`, replacing its main.py and config.json.

    Raises InputError as `stage` does, LinkError if the port can't be opened, and MyowireError if
    the copying fails.
    """
    require("mpremote", "device", "Flashing")
    with tempfile.TemporaryDirectory() as folder:
        stage(Path(folder), board, config)
        if not leave_firmware(SerialLink(port)):
            # Ctrl-C will do, but a watchdog that is running would cut the copying short.
            _mpremote(port, folder, ["exec", f"open({STAY_IN_REPL!r}, 'w').close()"], ["reset"])
        time.sleep(_RESTART_S)
        unmark = f"import os\nif {STAY_IN_REPL!r} in os.listdir(): os.remove({STAY_IN_REPL!r})"
        copy = ["fs", "cp", "-r", _FIRMWARE.name, "config.json", "main.py", ":"]
        _mpremote(port, folder, ["exec", unmark], copy, ["reset"])


def _mpremote(port: str, folder: str, *actions: list[str]) -> None:
    command = [sys.executable, "-m", "mpremote", "connect", f"port:{port}"]
    for action in actions:
        command += ["+", *action]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        last = (done.stderr or done.stdout).strip().splitlines()[-1:]
        raise MyowireError(
            f"mpremote couldn't install the firmware ({''.join(last)}). Check that the board runs "
            "MicroPython 1.29 or later, and that no other program has the port."
        )
