"""Installs the firmware on a MicroPython board, with mpremote."""

import ast
import json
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
from myowire.links.serial_port import SerialLink
from myowire.sources.protocol.conversation import Conversation
from myowire.wire.messages import Exit
from myowire_device.config import DEFAULTS

_FIRMWARE = Path(myowire_device.__file__).parent


def boards() -> dict[str, dict[str, Any]]:
    """Each board's defaults, read from its file, which only MicroPython can import."""
    return {
        path.stem: DEFAULTS | ast.literal_eval(node.value)
        for path in sorted((_FIRMWARE / "boards").glob("*.py"))
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.AnnAssign) and node.value and ast.unparse(node.target) == "DEFAULTS"
    }


def _check(board: str, config: Mapping[str, Any]) -> None:
    if board not in (known := boards()):
        raise InputError(f"There is no board '{board}'. Choose from {', '.join(known)}.")
    for key, value in config.items():
        if key not in known[board]:
            raise InputError(f"The configuration has no '{key}'. It has {', '.join(known[board])}.")
        kind = type(known[board][key])
        unwired = value is None and key in ("marker", "battery")
        if not (unwired or isinstance(value, (int, float) if kind is float else kind)):
            raise InputError(
                f"The configuration's {key} is {value!r}; it must be a {kind.__name__}."
            )
    whole = known[board] | dict(config)
    if not 1 <= whole["chips"] <= len(whole["cs"]):
        raise InputError(
            f"{whole['chips']} chips need as many select pins; there are {len(whole['cs'])}."
        )
    if whole["link"] not in ("usb", "ble"):
        raise InputError(f"The link is '{whole['link']}'; it must be usb or ble.")
    placed = [number for grid in whole["grids"] for row in grid["cells"] for number in row]
    if (most := max([whole["channels"], *placed])) > 8 * whole["chips"]:
        raise InputError(f"Channel {most} needs {-(-most // 8)} chips. Give --chips.")


def stage(folder: Path, board: str, config: Mapping[str, Any]) -> None:
    """Lay out the files as they go on the board."""
    _check(board, config)
    unwanted = shutil.ignore_patterns("__pycache__", "py.typed", "bridge.py")
    shutil.copytree(_FIRMWARE, folder / _FIRMWARE.name, ignore=unwanted, dirs_exist_ok=True)
    (folder / "config.json").write_text(json.dumps(dict(config), indent=1) + "\n")
    (folder / "main.py").write_text(
        "from myowire_device import main\n"
        f"from myowire_device.boards import {board}\n\nmain.run({board})\n"
    )


def leave_firmware(port: str) -> bool:
    """The firmware turns Ctrl-C off, so mpremote can't break in until it has left."""
    link = SerialLink(port)
    link.open()
    try:
        with suppress(BoardError, LinkError):
            return not Conversation(link, lambda _: None).ask(Exit(0), 1.5).result
        return False
    finally:
        link.close()


def flash(port: str, board: str, config: Mapping[str, Any]) -> None:
    """Replaces main.py and config.json on the board."""
    require("mpremote", "device", "Flashing")
    with tempfile.TemporaryDirectory() as folder:
        stage(Path(folder), board, config)
        if leave_firmware(port):
            time.sleep(3)  # it restarts to stop its watchdog, and the port comes back
        copy = ["fs", "cp", "-r", _FIRMWARE.name, "config.json", "main.py", ":", "+", "reset"]
        command = [sys.executable, "-m", "mpremote", "connect", f"port:{port}", *copy]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        last = (done.stderr or done.stdout).strip().splitlines()[-1:]
        raise MyowireError(
            f"mpremote couldn't install the firmware ({''.join(last)}). Check that the board runs "
            "MicroPython 1.29 or later, and that no other program has the port."
        )
