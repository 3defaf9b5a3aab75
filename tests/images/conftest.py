"""Builds the examples as a user would, also with a bug planted. `make images` runs these tests."""

import shutil

import pytest

from tests.support.golden import ROOT
from tests.support.tools import run, tool

SKETCH = ROOT / "examples/arduino/MyowireAnalog/MyowireAnalog.ino"
BUILT = ROOT / "build/images"


def edited(text, edits):
    for old, new in edits:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


@pytest.fixture(scope="session")
def build_folder(worker_id):
    folder = BUILT / worker_id
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "cache").mkdir(parents=True)
    return folder


@pytest.fixture(scope="session")
def arduino(build_folder):
    """Builds a sketch with Arduino's own builder, and csrc/board installed as a library."""
    shutil.copytree(ROOT / "csrc/board", build_folder / "libraries/myowire")

    def build(name, *edits, sketch=SKETCH, board="uno"):
        folder = build_folder / name
        (folder / "out").mkdir(parents=True)
        (folder / "sketch").mkdir()
        (folder / "sketch/sketch.ino").write_text(edited(sketch.read_text(), edits))
        run(
            tool("arduino-builder"),
            *("-hardware", "/usr/share/arduino/hardware"),
            *("-hardware", "/usr/share/arduino-builder"),
            *("-tools", "/usr/bin"),
            *("-libraries", build_folder / "libraries"),
            *("-fqbn", f"arduino:avr:{board}"),
            *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=9"),  # Debian's core lacks it
            *("-build-cache", build_folder / "cache"),
            *("-build-path", folder / "out"),
            folder / "sketch/sketch.ino",
        )
        return folder / "out/sketch.ino.elf"

    return build


@pytest.fixture(scope="session")
def uno(arduino):
    return arduino("uno")


@pytest.fixture(scope="session")
def cortex(build_folder):
    image = build_folder / "cortex_m.elf"
    run(tool("make"), "-C", ROOT / "examples/cortex_m", f"IMAGE={image}")
    return image
