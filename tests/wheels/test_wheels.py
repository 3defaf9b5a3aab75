"""The wheels in dist/, and the workflow that builds them natively. `make wheels` runs these."""

import json
import os
import struct
import sys
import tomllib
import zipfile
from functools import partial

import pytest

from myowire.metrics import instruction_set
from tests.support.docs import blocks
from tests.support.golden import ROOT
from tests.support.tools import run, tool
from tests.support.wheels import assert_same_results_as_here, install, python_for, wheel_for

pytestmark = pytest.mark.timeout(1800)

CIBUILDWHEEL = ROOT / "packaging/cibuildwheel.toml"


def elf_machine(binary):
    assert binary.startswith(b"\x7fELF")
    return struct.unpack_from("<H", binary, 18)[0]


def windows_machine(binary):
    header = struct.unpack_from("<I", binary, 0x3C)[0]
    assert binary[header : header + 4] == b"PE\0\0"
    assert b"python3.dll" in binary  # and not one version's own
    return struct.unpack_from("<H", binary, header + 4)[0]


def mac_machine(binary):
    assert binary.startswith(bytes.fromhex("cffaedfe"))
    assert bytes.fromhex("fade0cc0") in binary  # a signature, without which an ARM Mac refuses it
    return struct.unpack_from("<I", binary, 4)[0]


@pytest.mark.parametrize(
    ("platform", "suffix", "machine_of", "machine"),
    [
        ("win_amd64", ".pyd", windows_machine, 0x8664),
        ("manylinux_2_17_x86_64", ".abi3.so", elf_machine, 62),
        ("manylinux_2_17_aarch64", ".abi3.so", elf_machine, 183),
        ("macosx_11_0_arm64", ".abi3.so", mac_machine, 0x0100000C),
    ],
)
def test_each_wheel_holds_code_for_its_system(platform, suffix, machine_of, machine):
    assert f"-cp311-abi3-{platform}" in wheel_for(platform).name
    with zipfile.ZipFile(wheel_for(platform)) as wheel:
        native = {name for name in wheel.namelist() if name.startswith("myowire/native/")}
        compiled = {name for name in native if not name.endswith((".py", ".pyi"))}
        assert compiled == {f"myowire/native/{name}{suffix}" for name in ("codec", "kernels")}
        for name in "codec", "kernels":
            binary = wheel.read(f"myowire/native/{name}{suffix}")
            assert machine_of(binary) == machine
            assert f"PyInit_{name}".encode() in binary


def test_the_x86_64_wheel_passes_the_workflows_tests(tmp_path):
    config = tomllib.loads(CIBUILDWHEEL.read_text(encoding="utf-8"))["tool"]["cibuildwheel"]
    programs = tmp_path / "venv/bin"
    run(sys.executable, "-m", "venv", "--without-pip", programs.parent)
    packages = wheel_for("manylinux_2_17_x86_64"), *config["test-requires"]
    run(tool("uv"), "pip", "install", "--python", programs / "python", *packages)
    environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    for command in config["test-command"]:
        run("bash", "-ec", command.format(project=ROOT), cwd=tmp_path, env=environment)
    about = json.loads(run(programs / "myowire", "about", "--json"))
    assert about["instruction_set"] == instruction_set()


def test_the_aarch64_wheel_gives_the_same_results_under_qemu(tmp_path):
    platform = "manylinux_2_17_aarch64"
    install(platform, tmp_path / "packages", "", "--compile-bytecode")
    qemu = tool("qemu-aarch64"), "-cpu", "cortex-a72", "-L", "/usr/aarch64-linux-gnu"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "packages")}
    python = partial(run, *qemu, python_for(platform) / "bin/python", env=environment, cwd=tmp_path)
    assert_same_results_as_here(python)
    said = python("-m", "myowire", "record", "emu:", "-o", "trial.bdf", "--duration", 1, "--json")
    assert json.loads(said)["lost"] == 0


@pytest.mark.parametrize(
    ("system", "first"),
    [
        ("windows", "cp311-win_amd64"),
        ("linux", "cp311-manylinux_x86_64"),
        ("macos", "cp311-macosx_"),
    ],
)
def test_cibuildwheel_takes_its_configuration(system, first):
    options = "--config-file", CIBUILDWHEEL, "--platform", system, "--print-build-identifiers"
    builds = run(tool("cibuildwheel"), *options, cwd=ROOT).split()
    assert len(builds) == 2
    assert builds[0].startswith(first)


def test_the_workflows_pass_actionlint():
    actionlint = ROOT / "build/actionlint/bin/actionlint"
    if not actionlint.exists():
        where = "--root-prefix", ROOT / "build/pythons/mamba", "--prefix", actionlint.parents[1]
        channel = "--override-channels", "--channel", "conda-forge"
        run(tool("micromamba"), "create", "--yes", *where, *channel, "actionlint")
    run(actionlint, ROOT / ".github/workflows/wheels.yml")
    for workflow in blocks("your-board.md", "yaml"):
        run(actionlint, "-", input=workflow)
