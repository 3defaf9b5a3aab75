import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def run_skidl(tmp_path_factory):
    """Run Python in a scratch folder, since importing SKiDL leaves log files about."""
    if not Path(os.environ.get("KICAD6_SYMBOL_DIR", "/usr/share/kicad/symbols")).is_dir():
        pytest.skip("needs Debian's kicad-symbols")
    if importlib.util.find_spec("skidl") is None:
        pytest.skip("needs skidl")

    def run(*arguments):
        folder = tmp_path_factory.mktemp("skidl")
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
        )
        return folder, done

    return run


@pytest.fixture(scope="session")
def built(run_skidl):
    """With two modules. Checking eight takes 15 s, and is left to `make hardware`."""
    script = "from hardware import build; exit(build.main(build.Path(), [2]))"
    folder, done = run_skidl("-c", script)
    assert done.returncode == 0, done.stderr
    return folder
