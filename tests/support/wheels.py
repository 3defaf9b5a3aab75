"""What packaging/wheels.py has built, for the tests that install it."""

import json
import sys

import numpy as np

from tests.support.golden import ROOT
from tests.support.tools import run, tool

UV_PLATFORMS = {
    "win_amd64": "x86_64-pc-windows-msvc",
    "manylinux_2_17_x86_64": "x86_64-manylinux_2_28",
    "manylinux_2_17_aarch64": "aarch64-manylinux_2_28",
    "macosx_11_0_arm64": "aarch64-apple-darwin",
}
# Every method that has a kernel, on a few seconds of a small grid.
ANALYSIS = """
import json, myowire
from myowire import simulate
from myowire.analysis.fields import to_json
methods = ["nmi", "network", "complexity", "topomap", "bispectral", "spectral"]
result = myowire.analyse(simulate.grid("4x3", 10), methods=methods)
print(json.dumps([to_json(getattr(result, name)) for name in methods]))
"""


def wheel_for(platform):
    (wheel,) = (ROOT / "dist").glob(f"myowire-*-{platform}.whl")
    return wheel


def python_for(platform):
    return ROOT / "build/pythons" / platform


def install(platform, folder, extras="", *options):
    """Install that platform's wheel, and its dependencies for that platform, into `folder`."""
    run(
        *(tool("uv"), "pip", "install", "--python", sys.executable, "--target", folder),
        *("--python-platform", UV_PLATFORMS[platform], "--python-version", "3.11"),
        *("--constraint", ROOT / "constraints.txt", *options),
        f"{wheel_for(platform)}{extras}",
    )


def numbers_in(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return [number for item in value for number in numbers_in(item)]
    return [value] if isinstance(value, int | float) else []


def assert_same_results_as_here(python):
    """`python` takes the arguments for the other system's Python, and returns what it printed."""
    here = numbers_in(json.loads(run(sys.executable, "-c", ANALYSIS)))
    there = numbers_in(json.loads(python("-c", ANALYSIS)))
    assert len(here) > 200
    np.testing.assert_allclose(there, here, rtol=1e-9, atol=1e-12)
