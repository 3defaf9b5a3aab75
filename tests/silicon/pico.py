"""An emulated Pico 2 that boots the files of `myowire flash`, and is the host's link to it."""

import base64
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from myowire import LinkError
from myowire.acquire import flash
from myowire.links import Link
from tests.silicon import tools

CLOCK_HZ = 150e6
BATTERY_INPUT = 2
BATTERY_COUNTS = 2495  # half of 4.02 V, in 12 bits of 3.3 V
_FILES_AT = 1 << 20
_BLOCK_BYTES = 4096
_BLOCKS = 768
_STOOD_IN_FOR = "flash_range_erase", "flash_range_program", "multicore_reset_core1"


def symbols():
    """The address of each of MicroPython's functions, in rising order."""
    rows = (line.split() for line in tools.SYMBOLS.read_text().splitlines())
    return [(int(row[0], 16), row[2]) for row in rows if len(row) == 3 and row[1] in "tTW"]


def precompile(staged):
    """Does here what the chip would do at boot, which takes the emulator ten seconds."""
    for path in (staged / "myowire_device").rglob("*.py"):
        tools.run(tools.COMPILER, "-march=armv7emsp", path.relative_to(staged), cwd=staged)
        path.unlink()


def flash_image(staged):
    """MicroPython, and after it a littlefs that holds the folder's files."""
    sys.path.append(str(tools.PYTHON_PACKAGES))
    try:
        from littlefs import LittleFS
    finally:
        sys.path.pop()
    files = LittleFS(
        block_size=_BLOCK_BYTES, block_count=_BLOCKS, prog_size=256, disk_version=0x00020000
    )
    for path in sorted(staged.rglob("*")):
        name = path.relative_to(staged).as_posix()
        if path.is_dir():
            files.mkdir(name)
        else:
            with files.open(name, "wb") as file:
                file.write(path.read_bytes())
    return tools.IMAGE.read_bytes().ljust(_FILES_AT, b"\xff") + files.context.buffer


class Pico(Link):
    """Its clock is the chip's, which moves only while the link is read or waited on.

    `counts` is (channels, samples), eight channels for each chip that is fitted. Each run plays it
    from its start, in a loop. `staged` is a folder of files to use in place of the firmware.
    With `from_source` the chip compiles the firmware itself, as it does after `flash`.
    """

    address = "the emulated Pico"
    virtual = True

    def __init__(self, folder, counts, config=None, *, staged=None, from_source=False):
        chips = len(counts) // 8
        if staged is None:
            staged = folder / "staged"
            flash.stage(staged, "pico2w", {"chips": chips} | (config or {}))
        if not from_source:
            precompile(staged)
        (folder / "flash.bin").write_bytes(flash_image(staged))
        np.asarray(counts).T.astype("<i4").tofile(folder / "counts.bin")
        self._process = subprocess.Popen(
            [tools.NODE, Path(__file__).parent / "board/main.mjs"],
            env=os.environ | {"RP2350JS": str(tools.CHIP)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.call(
            "begin",
            flash=str(folder / "flash.bin"),
            counts=str(folder / "counts.bin"),
            chips=chips,
            pins=flash.boards()["pico2w"],
            analogue={BATTERY_INPUT: BATTERY_COUNTS},
            symbols={name: at for at, name in symbols() if name in _STOOD_IN_FOR},
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._process:
            self._process.kill()

    def call(self, command, **arguments):
        """Runs one of the commands of board/main.mjs, and updates `state`."""
        print(json.dumps({"command": command, **arguments}), file=self._process.stdin, flush=True)
        self.state = SimpleNamespace(**json.loads(self._process.stdout.readline()))
        return self.state.value

    def await_port(self):
        """Runs until the computer would list the port, which is long before the firmware is up."""
        end = self.now() + 2
        while not self.state.present and self.now() < end:
            self.wait(0.002)
        return self

    def now(self):
        return self.state.now

    def wait(self, seconds):
        self.call("run", seconds=seconds, reading=False)

    def open(self):
        if not self.state.present:
            raise LinkError("The emulated Pico has no port yet.")
        self.call("open", open=True)
        self.wait(0.001)

    def read(self, timeout):
        self._check_open()
        data = self.call("run", seconds=max(timeout, 1e-4), reading=True)
        self._check_open()
        return base64.b64decode(data)

    def write(self, data):
        self._check_open()
        self.call("write", data=base64.b64encode(data).decode())

    def close(self):
        if self.state.open:
            self.call("open", open=False)
            self.wait(0.001)

    def _check_open(self):
        if not self.state.open:
            raise LinkError("The emulated Pico's port went away.")
