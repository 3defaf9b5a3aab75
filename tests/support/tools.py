"""Programs that a test needs. Without one the test skips, which CI forbids."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

STRICT = ["-Wall", "-Wextra", "-Werror"]
SANITIZE = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
MYOWIRE = [sys.executable, "-m", "myowire"]


def tool(name):
    found = shutil.which(name, path=Path(sys.executable).parent) or shutil.which(name)
    return found or pytest.skip(f"{name} isn't installed; see .ci/debian-packages.txt")


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, **{"text": True} | options)
    assert done.returncode == 0, f"{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout


@contextmanager
def serving(*command):
    """Yields the first line that a server prints."""
    with subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()
