"""A Windows CPython under Wine, with the wheel from dist/ installed. `make windows` runs these."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.golden import ROOT
from tests.support.tools import run, tool
from tests.support.wheels import install, python_for

HERE = Path(__file__).parent
FOLDER = ROOT / "build/windows"
PYTHON = FOLDER / "python"
COM5 = FOLDER / "com5"
ENVIRONMENT = {
    "WINEPREFIX": str(FOLDER / "wine"),
    "WINEDEBUG": "-all",
    # Microsoft's own C and C++ libraries, as on Windows; and no offer to fetch Mono or Gecko.
    "WINEDLLOVERRIDES": "ucrtbase,msvcp140=n,b;mscoree,mshtml,winemenubuilder.exe=",
    "LC_ALL": "C.UTF-8",  # for file names. Windows programs then get the code page 1252
    "PYTHONPYCACHEPREFIX": f"Z:{FOLDER}/bytecode",
    "OPENBLAS_NUM_THREADS": "1",
}
NOT_INHERITED = "PYTHONDONTWRITEBYTECODE", "PYTHONUTF8", "PYTHONIOENCODING", "MYOWIRE_NO_SKIPS"


class Wine:
    def __init__(self):
        inherited = {key: value for key, value in os.environ.items() if key not in NOT_INHERITED}
        self.environment = inherited | ENVIRONMENT

    def run(self, *command, typed=b"", cwd=FOLDER):
        """Python can't use a file or a terminal of Linux as a standard stream, so all are pipes."""
        done = subprocess.run(
            [tool("wine"), *map(str, command)],
            input=typed,
            capture_output=True,
            cwd=cwd,
            env=self.environment,
        )
        said = done.stdout.decode("cp1252", "replace")
        assert done.returncode == 0, said[-50_000:] + done.stderr.decode("cp1252", "replace")
        return said

    def python(self, *arguments, **options):
        return self.run(PYTHON / "python.exe", *arguments, **options)

    def myowire(self, *arguments, **options):
        return self.python("-m", "myowire", *arguments, **options)

    def manage(self, program, *arguments, check=True):
        """Wine's server and services outlive this, so they must not be left holding a pipe."""
        nowhere = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run([tool(program), *arguments], env=self.environment, check=check, **nowhere)


def make_python():
    conda = python_for("win_amd64")
    for name in "DLLs", "Lib", "include", "libs":  # not `lib`, which would hide `Lib` on Windows
        shutil.copytree(conda / name, PYTHON / name)
    for path in conda / "python.exe", *conda.glob("*.dll"), *conda.glob("Library/bin/*.dll"):
        shutil.copy(path, PYTHON)
    shutil.copy(HERE / "sitecustomize.py", PYTHON / "Lib")
    zig = sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu", "-O3"
    sources = HERE / "bcryptprimitives.c", ROOT / "packaging/windows_entry.c"
    linking = "-shared", "-s", "-nostdlib", "-ladvapi32"
    run(*zig, *sources, *linking, "-o", PYTHON / "bcryptprimitives.dll")


def make_prefix(wine):
    wine.manage("wine", "winecfg", "-v", "win10")
    wine.manage("wine", "reg", "add", r"HKLM\Software\Wine\Ports", "/f", "/v", "COM5", "/d", COM5)
    wine.manage("wineserver", "--kill")  # it reads the ports as it starts
    wine.manage("wineserver", "--wait")
    wine.manage("wineserver", "--persistent")
    wine.manage("wine", "cmd", "/c", "exit")


@pytest.fixture(scope="session")
def wine():
    wine = Wine()
    shutil.rmtree(FOLDER, ignore_errors=True)
    make_python()
    left_out = ["--excludes", HERE / "left-out.txt"]
    install("win_amd64", PYTHON / "Lib/site-packages", "[test]", *left_out)
    try:
        make_prefix(wine)
        yield wine
    finally:
        wine.manage("wineserver", "--kill", check=False)


@pytest.fixture
def com5():
    """Make this a link to a pty, and Windows programs find that pty as COM5."""
    yield COM5
    COM5.unlink(missing_ok=True)
