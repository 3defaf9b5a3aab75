"""Starts an AVR image on simavr. Its library is under the GPL, so it gets a process of its own."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

from myowire.emulator.image.process import Launch, MissingEmulatorError
from myowire.emulator.image.targets import Avr

_BRIDGE = Path(__file__).with_name("simavr_bridge.c")
_HOW_TO_INSTALL = (
    "An AVR image runs on simavr, and needs its library and a C compiler. On Debian and Ubuntu, "
    "run: sudo apt-get install gcc libsimavr-dev libelf-dev. Elsewhere, install simavr and set "
    "CFLAGS and LDFLAGS to find it; on Windows, use WSL."
)


def prepare(image: Path, target: Avr, folder: Path, port: int) -> Launch:
    """Build the bridge in `folder`, and return how to start it. Raises MissingEmulatorError."""
    compiler = shlex.split(os.environ.get("CC") or "cc")
    if not shutil.which(compiler[0]):
        raise MissingEmulatorError(f"There is no compiler '{compiler[0]}'. {_HOW_TO_INSTALL}")
    bridge = folder / "bridge"
    flags = shlex.split(f"{os.environ.get('CFLAGS', '')} {os.environ.get('LDFLAGS', '')}")
    built = subprocess.run(
        [*compiler, "-O1", _BRIDGE, *flags, "-lsimavr", "-o", bridge],
        capture_output=True,
        text=True,
        errors="replace",
    )
    if built.returncode:
        lines = built.stderr.splitlines() or ["nothing"]
        cause = next((line for line in lines if "error" in line), lines[0])
        raise MissingEmulatorError(f"{_HOW_TO_INSTALL} The compiler said: {cause}")
    arguments = [str(port), str(image.resolve()), target.name, str(target.hz), str(target.uart)]
    return Launch("simavr", [bridge, *arguments], folder)
