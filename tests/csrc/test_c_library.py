"""The library for boards in C, its examples, and the kernels on other processors."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import myowire
from myowire import check
from tests.support.golden import FRAMES, ROOT
from tests.support.tools import SANITIZE, STRICT, run, serving, tool

BOARD = ROOT / "csrc/board"
C99 = ["-std=c99", "-pedantic", *STRICT, f"-I{BOARD}", BOARD / "myowire.c"]
KERNELS = [ROOT / "tests/csrc/kernel_checks.c", *sorted((ROOT / "csrc/kernels").glob("*.c"))]


def test_the_golden_frames(tmp_path):
    run(tool("cc"), *C99, ROOT / "tests/csrc/golden_board.c", "-o", program := tmp_path / "golden")
    everything = b"".join(FRAMES.values())
    assert run(program, "echo", input=b"\xb5junk" + everything, text=False) == everything
    sent = run(program, input=FRAMES["describe"] + FRAMES["start"], text=False)
    for name in "info", "channel 0", "channel 1", "answer", "data", "gone", "event":
        assert FRAMES[name] in sent, name


def test_the_pc_example_is_recorded_and_passes_check(tmp_path):
    run(tool("cc"), *C99, ROOT / "examples/pc_board/board.c", "-o", tmp_path / "board")
    with serving(tmp_path / "board") as address:
        with myowire.connect(address) as board:
            myowire.record(board, tmp_path / "c.bdf", 1.5)
        outcomes = check.run(address, check.Limits(duration=3))
    assert np.array_equal(myowire.read(tmp_path / "c.bdf").data[0], np.arange(1500) % 1000 / 2)
    assert [outcome for outcome in outcomes if outcome.status == "fail"] == []
    assert sum(outcome.status == "pass" for outcome in outcomes) >= 17


def test_it_takes_under_6_kb_of_a_cortex_m0(tmp_path):
    flags = [
        "-mcpu=cortex-m0plus",
        "-mthumb",
        "-Os",
        "-nostartfiles",
        "--specs=nano.specs",
        "-Wl,-e,mw_poll",
    ]
    run(tool("arm-none-eabi-gcc"), *flags, *C99, "-o", tmp_path / "m0.elf")
    text, data, bss = map(int, run(tool("arm-none-eabi-size"), tmp_path / "m0.elf").split()[6:9])
    print(f"{text + data} bytes of flash, with the helpers that it needs from libc and libgcc")
    assert text + data < 6000
    assert data + bss == 0


def test_the_arduino_sketch_links_and_fits_an_uno(tmp_path):
    compiler, arduino = tool("avr-gcc"), Path("/usr/share/arduino/hardware/arduino/avr")
    if not arduino.is_dir():
        pytest.skip("needs Debian's arduino-core-avr")
    core, sketch = arduino / "cores/arduino", tmp_path / "sketch.cpp"
    shutil.copy(ROOT / "examples/arduino/MyowireAnalog/MyowireAnalog.ino", sketch)
    uno = ["-mmcu=atmega328p", "-DF_CPU=16000000L", "-Os", "-ffunction-sections", "-fdata-sections"]
    uno += [f"-I{folder}" for folder in (core, arduino / "variants/standard", BOARD)]
    run(compiler, *uno, "-c", *C99, cwd=tmp_path)
    run(
        compiler, *uno, *STRICT, "-std=gnu++11", "-include", "Arduino.h", "-c", sketch, cwd=tmp_path
    )
    parts = "main.cpp HardwareSerial.cpp HardwareSerial0.cpp Print.cpp abi.cpp"
    parts += " wiring.c wiring_analog.c wiring_digital.c hooks.c"
    sources = [core / name for name in parts.split()]
    run(
        compiler,
        *uno,
        "-w",
        "-std=gnu++11",
        *sources,
        "sketch.o",
        "myowire.o",
        "-Wl,--gc-sections",
        "-o",
        "uno.elf",
        cwd=tmp_path,
    )
    text, data, bss = map(int, run(tool("avr-size"), tmp_path / "uno.elf").split()[6:9])
    assert text + data < 32_000
    assert data + bss < 1600


def test_the_kernels_give_the_same_on_arm_and_use_its_vectors(tmp_path):
    arm, qemu = tool("aarch64-linux-gnu-gcc"), tool("qemu-aarch64")
    builds = [
        subprocess.Popen([*map(str, [*command, *STRICT, *KERNELS, "-lm", "-o", tmp_path / name])])
        for name, command in {
            "arm": [arm, "-O3", "-static"],
            "here": [tool("cc"), "-O0", "-DMW_NO_VECTORS"],
        }.items()
    ]
    assert [build.wait() for build in builds] == [0, 0]
    expected = np.array(run(tmp_path / "here").split(), dtype=float)
    assert len(expected) > 1500
    np.testing.assert_allclose(
        np.array(run(qemu, tmp_path / "arm").split(), dtype=float), expected, 1e-9
    )
    code = run(tool("aarch64-linux-gnu-objdump"), "-d", tmp_path / "arm")
    assert all(form in code for form in ("fmla\tv", ".2d", "cnt\tv", ".8h"))


def test_the_fuzzer_builds_and_a_short_run_finds_nothing(tmp_path):
    sources = ROOT / "tests/csrc/fuzz_wire.c", ROOT / "csrc/codec/codec.c"
    run(
        tool("clang"),
        "-O1",
        *STRICT,
        *SANITIZE,
        "-fsanitize=fuzzer",
        *sources,
        "-o",
        tmp_path / "fuzz",
    )
    run(tmp_path / "fuzz", "-runs=20000", "-seed=1", cwd=tmp_path)
