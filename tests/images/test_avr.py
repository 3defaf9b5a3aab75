"""Arduino sketches on simavr."""

import shutil
import time

import numpy as np
import pytest

import myowire
from myowire import check
from myowire.base.errors import MyowireError, MyowireWarning
from myowire.emulator.image.analogue import AnaloguePins
from myowire.emulator.image.process import Process
from myowire.harness import Emulator, assert_faithful, assert_no_loss, scenarios
from tests.support.golden import ROOT
from tests.support.tools import MYOWIRE, run, serving

READING = "row[k] = analogRead(PINS[k]);"
PUSHING = "mw_push(&board, row);"


@pytest.fixture(scope="module")
def bitalino(recordings):
    """Two channels of a real recording, in the counts of a 10-bit converter."""
    path = recordings / "fatigue/repetitions_04.csv"
    return myowire.read(path, channels="A1,A2", rate=1000).crop(20_000, 30_000)


def failures(emulator):
    outcomes = check.examine(emulator.link(), check.Limits(duration=3), known=emulator.truth)
    return {each.name: each.detail for each in outcomes.outcomes if each.status == "fail"}


def test_the_example_replays_a_real_recording_and_passes_check(uno, bitalino):
    with Emulator(bitalino, image=uno, mcu="uno") as emulator:
        with emulator.connect() as board:
            recording = board.read(10)
        assert np.array_equal(recording.data, bitalino.data - 512)
        assert np.array_equal(emulator.truth.samples()[:, :10_000], recording.data)
        assert (recording.origin.emulated, recording.origin.simulated) == (True, False)
        assert failures(emulator) == {}


@pytest.mark.parametrize("room", ["Serial.availableForWrite()", "0"], ids=["usual", "no room"])
def test_the_example_samples_evenly_and_loses_nothing(arduino, room, request, monkeypatch):
    image = arduino(
        request.node.callspec.id.replace(" ", "_"), ("Serial.availableForWrite()", room)
    )
    times = []
    convert = AnaloguePins.convert

    def timed(self, pin, seconds):
        if pin == 0:
            times.append(seconds)
        return convert(self, pin, seconds)

    monkeypatch.setattr(AnaloguePins, "convert", timed)
    with Emulator(image=image, mcu="uno") as emulator:
        recording = emulator.connect().read(8)
    assert_no_loss(recording)
    assert_faithful(recording, emulator.truth.samples(), 0)
    errors_us = np.abs(np.diff(times) * 1e6 - 1000)
    print(f"The worst of {len(errors_us)} intervals is off by {errors_us.max():.1f} us")
    assert len(errors_us) >= 7999
    assert np.mean(errors_us >= 50) < 0.002


def test_a_pause_of_the_main_loop_costs_little_more_than_its_length(arduino):
    pause = "static bool done; if (!done && millis() > 2000) { delay(300); done = true; }"
    image = arduino("pause", ("    mw_poll(&board);", f"{pause} mw_poll(&board);"))
    with Emulator(image=image, mcu="uno") as emulator:
        recording = emulator.connect().read(8)
    print(recording.gaps)
    assert len(recording.gaps) == 1
    assert_no_loss(recording, 399)
    assert_faithful(recording, emulator.truth.samples(), 0)


def test_the_sketch_of_0_1_0_still_works_though_it_never_stops_sampling(arduino, bitalino):
    sketch = ROOT / "tests/csrc/released/sketch.ino"
    image = arduino("released", ("RATE = 1000", "RATE = 250"), sketch=sketch)
    with Emulator(bitalino, image=image, mcu="uno") as emulator:
        board = emulator.connect()
        for _ in range(3):
            recording = board.read(1)
            assert_no_loss(recording)
            assert_faithful(recording, emulator.truth.samples(), 0)


def test_a_calibrated_sketch_on_other_pins_gives_microvolts(arduino):
    edits = [('unit = "counts"', 'unit = "uV"'), ("scale = 1;", "scale = 4;"), ("A0, A1", "A5, A2")]
    image = arduino("mega", *edits, board="mega:cpu=atmega2560")
    tones = 1500 * np.sin(np.outer([50, 120], 2 * np.pi * np.arange(4096) / 2048))
    source = myowire.Recording(tones, 2048)
    with Emulator(source, image=image, mcu="mega:pins=A5+A2") as emulator:
        recording = emulator.connect().read(1)
    expected = 1500 * np.sin(np.outer([50, 120], 2 * np.pi * np.arange(1000) / 1000))
    errors = np.abs(recording.data - expected)[:, 20:]
    assert errors.max() < 6  # a count, and the resampler's ripple
    with Emulator(source, image=image, mcu="mega") as emulator:
        board = emulator.connect()
        with pytest.warns(MyowireWarning, match="A0 and A1, which the firmware doesn't read"):
            board.read(0.2)


@pytest.mark.parametrize(
    ("name", "edit", "rule"),
    [
        ("swapped", ("A0, A1", "A1, A0"), "Each channel has its own input"),
        ("stuck", (READING, "row[k] = analogRead(PINS[k]) & ~15;"), "No bit is stuck"),
        (
            "skipping",
            (PUSHING, f"static uint16_t taken; if (++taken % 200) {PUSHING}"),
            "No sample is skipped",
        ),
    ],
)
def test_a_planted_bug_is_named_and_is_not_in_the_truth(arduino, bitalino, name, edit, rule):
    with Emulator(bitalino, image=arduino(name, edit), mcu="uno") as emulator:
        with emulator.connect() as board:
            recording = board.read(1)
        with pytest.raises(AssertionError, match="values are wrong"):
            assert_faithful(recording, emulator.truth.samples())
        assert rule in failures(emulator)


def test_the_faults_of_the_link_act_and_no_sample_is_wrong(uno):
    faults = ["drop:count=3", "corrupt:p=0.02", "garbage", "unplug:at=1,for=0.3", "drift:ppm=5000"]
    with Emulator(image=uno, mcu="uno", faults=faults) as emulator:
        board = emulator.connect()
        recording = board.read(4)
    assert {hit.fault for hit in emulator.truth.broken} == {"drop", "corrupt", "unplug"}
    assert 0 < board.health.lost < 1500
    assert board.health.measured_rate == pytest.approx(1005, abs=2)
    assert_faithful(recording, emulator.truth.samples(), 0)


def test_a_scenario_takes_an_image_through_a_reboot(uno, tmp_path):
    shutil.copy(uno, tmp_path / "uno.elf")
    lines = ['image = "uno.elf"', 'mcu = "uno"', 'faults = ["reboot:at=1,for=0.2"]', "duration = 3"]
    (tmp_path / "strict.toml").write_text("\n".join(lines))
    (tmp_path / "lenient.toml").write_text("\n".join([*lines, "most_lost = 1000"]))
    assert "samples are lost" in scenarios.run(tmp_path / "strict.toml").detail
    outcome = scenarios.run(tmp_path / "lenient.toml")
    assert outcome.status == "pass", outcome.detail


@pytest.mark.parametrize("link", ["pty", "tcp"])
def test_a_host_on_a_port_goes_by_the_emulated_clock(uno, link, monkeypatch):
    """The emulator is held to under half of real time, by which the rate would be 500 Hz."""
    tick = Process.tick
    monkeypatch.setattr(Process, "tick", lambda *given: time.sleep(0.002) or tick(*given))
    with Emulator(image=uno, mcu="uno", link=link) as emulator:
        board = emulator.connect()
        recording = board.read(3)
    assert board.health.measured_rate == pytest.approx(1000, rel=0.05)
    assert_faithful(recording, emulator.truth.samples(), 0)


def test_the_command_serves_a_file(uno, bitalino, tmp_path):
    np.save(tmp_path / "given.npy", bitalino.data)
    emulate = [*MYOWIRE, "emulate", tmp_path / "given.npy", "--rate", 1000]
    with serving(*emulate, "--image", uno, "--mcu", "uno") as address:
        run(*MYOWIRE, "record", address, "-o", tmp_path / "taken.bdf", "--duration", 1)
    assert_faithful(myowire.read(tmp_path / "taken.bdf"), bitalino.data - 512, 0.01)


def test_a_crash_is_reported(arduino):
    image = arduino("crash", ("    mw_poll(&board);", "*(volatile uint8_t *)0x7000 = 1;"))
    with pytest.raises(MyowireError, match="crashed"), Emulator(image=image, mcu="uno") as emulator:
        emulator.connect()


def test_an_avr_that_simavr_lacks_is_refused(uno):
    with pytest.raises(MyowireError, match="no such mcu"):
        Emulator(image=uno, mcu="atmega4809")
