"""The Cortex-M example on Renode."""

import numpy as np
import pytest

import myowire
from myowire import check
from myowire.base.errors import BoardError, MyowireError
from myowire.harness import Emulator, assert_faithful, assert_no_loss

HALF_A_COUNT_UV = 4.5e6 / 24 / 2**23 / 2


def test_the_example_replays_a_real_recording_and_passes_check(cortex, recordings):
    names = [f"EMG{number}" for number in range(1, 9)]
    source = myowire.read(recordings / "muscles/shoulder_vicon.csv", channels=names)
    assert (source.rate, source.unit) == (2000, "uV")
    with Emulator(source, image=cortex, mcu="stm32f4") as emulator:
        with emulator.connect() as board:
            recording = board.read(source.duration)
        assert_no_loss(recording)
        assert_faithful(recording, source, 1.1 * HALF_A_COUNT_UV)
        assert_faithful(recording, emulator.truth.samples())
        found = check.examine(emulator.link(), check.Limits(duration=3), known=emulator.truth)
    unpassed = {each.name: each.detail for each in found.outcomes if each.status != "pass"}
    assert unpassed.keys() == {"Repeats its description", "EXIT"}, unpassed


def test_a_platform_file_of_ones_own_with_settings_compression_and_faults(cortex, tmp_path):
    platform = tmp_path / "my board.repl"
    platform.write_text('using "platforms/cpus/stm32f429.repl"\ntimer2:\n    frequency: 16000000\n')
    mcu = f"{platform}:uart=usart2,spi=spi1,cs=gpioPortA.4,drdy=gpioPortB.0,mhz=16"
    with Emulator(
        image=cortex, mcu=mcu, faults=["drop:p=0.05", "stall:at=0.5,for=0.3"]
    ) as emulator:
        board = emulator.connect(rate=1000, gain=6, compress=True)
        recording = board.read(2)
    assert (recording.rate, recording.origin.simulated) == (1000, True)
    assert board.health.recovered > 0
    assert np.std(recording.data) > 10
    assert_no_loss(recording)
    assert_faithful(recording, emulator.truth.samples())


def test_the_example_says_when_drdy_is_miswired(cortex):
    emulator = Emulator(image=cortex, mcu="stm32f4:drdy=gpioPortB.1")
    with emulator, pytest.raises(BoardError, match="DRDY never falls"):
        emulator.connect().read(1)


def test_renodes_complaint_about_the_wiring_reaches_the_user(cortex):
    with pytest.raises(MyowireError, match=r"(?s)Renode stopped.*usart9"):
        Emulator(image=cortex, mcu="stm32f4:uart=usart9")
