"""Modelled electrodes come back with their impedance, or with a word on why they don't."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import myowire
from myowire import BoardError, InputError, Recording, simulate
from myowire.acquire.impedance import measure_impedance, why_no_impedance
from myowire.acquire.impedance_tone import Tone
from myowire.emulator.faults import Fault
from myowire.emulator.impedance import Electrodes
from myowire.harness import Emulator
from myowire.model.recording import Track

KOHM = [5, 10, 22, 47, 100, 220, 470, 1000]
FAULTS = [f"impedance:channel={k + 1},kohm={kohm}" for k, kohm in enumerate(KOHM)]


def at_rest(channels=8, rate=2000):
    return Recording(np.random.default_rng(0).normal(0, 3, (channels, 12 * rate)), rate)


def measure(source, faults, settings=None, **options):
    with Emulator(
        source, **{"link": "virtual", "faults": faults, "loop": True} | options
    ) as emulator:
        return measure_impedance(emulator.connect(**settings or {}))


def assert_near(found, kohm):
    assert list(found) == pytest.approx(kohm, rel=0.05, abs=1)


@pytest.mark.parametrize("rate", [250, 1000, 2048])
def test_from_5_kohm_to_1_mohm(rate):
    found = measure(at_rest(rate=rate), [*FAULTS, "hum:uv=500", "motion:uv=500"])
    assert list(found.kohm) == pytest.approx(KOHM, rel=0.005, abs=0.1)
    assert {electrode.state for electrode in found.electrodes} == {"ok"}
    assert (found.hertz, found.series_kohm) == (31.25, 51)


def test_through_a_working_muscle_on_a_lossy_radio():
    # As a plain recording, since the emulator lets a simulated muscle relax.
    muscle = Recording(simulate.grid(myowire.Layout.regular(8, 1), 12, 1000, 0).data, 1000)
    assert_near(measure(muscle, [*FAULTS, "drop:p=0.02"], link="virtual-ble").kohm, KOHM)


@pytest.mark.parametrize("cyton", [False, True])
def test_the_simulated_muscle_relaxes_for_it(cyton):
    muscle = simulate.grid(myowire.Layout.regular(8, 1), 6, 250, 0)
    found = measure(muscle, FAULTS, cyton=cyton)
    assert_near(found.kohm, KOHM)
    assert {electrode.state for electrode in found.electrodes} == {"ok"}


def test_each_electrode_of_a_pair():
    faults = ["impedance:channel=2,side=1,kohm=300", "impedance:channel=1,side=2,kohm=40"]
    found = measure(at_rest(2), faults, {"reference": 0})
    assert [e.name + e.side for e in found.electrodes] == ["EMG1+", "EMG1-", "EMG2+", "EMG2-"]
    assert_near([electrode.kohm for electrode in found.electrodes], [10, 40, 300, 10])
    assert_near(found.kohm, [40, 300])


@pytest.mark.parametrize("seed", range(3))  # the current's phase
@pytest.mark.parametrize("channels", [8, 16])
def test_a_cyton_with_and_without_its_daisy(channels, seed):
    faults = [*FAULTS, "drop:p=0.02", "corrupt:p=0.003"]
    found = measure(at_rest(channels, 250), faults, cyton=True, seed=seed)
    assert list(found.kohm) == pytest.approx((KOHM + [10] * 8)[:channels], rel=0.01, abs=0.5)
    assert found.series_kohm == 2.2


def test_what_has_no_value_says_why():
    faults = ["lead-off:channel=1", "flat:channel=2", "impedance:channel=3,kohm=1e6"]
    found = measure(at_rest(4, 500), [*faults, "noise:channel=4,uv=3000"])
    assert [e.state for e in found.electrodes] == ["open", "no signal", "open", "uncertain"]
    assert np.array_equal(found.kohm[:3], [math.inf, math.nan, math.inf], equal_nan=True)


def test_the_margin_holds_the_truth_19_times_in_20():
    times = np.arange(750) / 250
    noise = np.random.default_rng(1).normal(0, 100, (2000, len(times)))
    tracks = [Track(f"EMG{k}", "uV", 1, 0, -(2**23), 2**23) for k in range(len(noise))]
    tone = Tone(myowire.BoardInfo("", 250, tracks), 31.25)
    tone.add(noise + 400 * np.sin(2 * np.pi * 31.25 * times + 1) + 5000 * times)
    peaks, margins = tone.peaks()
    assert 0.94 < np.mean(np.abs(peaks - 400) < margins) < 0.99
    assert peaks.mean() == pytest.approx(400, abs=1)


def test_the_model_agrees_with_a_circuit_stepped_through_time():
    """A square current into 51 kOhm and 200 kOhm beside 10 nF, then three running means."""
    fine = 64_000
    current = np.where(np.arange(8192) % 2048 < 1024, 24e-9, -24e-9)
    _, contact, _ = signal.lsim(([200e3], [200e3 * 10e-9, 1]), current, np.arange(8192) / fine)
    volts = contact + 51e3 * current
    for _ in range(3):
        volts = np.convolve(volts, np.ones(64) / 64, "valid")
    fault = Fault.parse("impedance:kohm=200,nf=10")
    model = Electrodes([fault], 51e3, 0, seed=0).microvolts(
        np.array([[24e-9], [0]]), 31.25, 1000, np.arange(2048) / fine, 0
    )
    assert np.sort(model[0]) == pytest.approx(np.sort(1e6 * volts[-2048:]), abs=30)
    assert model.max() > 5000


def test_skin_that_is_partly_a_capacitor_reads_a_little_low():
    faults = ["impedance:channel=1,kohm=51,nf=47", "impedance:channel=2,kohm=500,nf=4.7"]
    assert list(measure(at_rest(2, 500), faults).kohm) == pytest.approx([43.8, 446], rel=0.005)


def test_the_registers_are_those_of_the_datasheet():
    with Emulator(at_rest(3, 500), link="virtual") as emulator:
        board = emulator.connect(impedance=1)
        board.read(0.1)
        registers = emulator._device._front.bus.chips[0].registers
        assert registers[0x04] == 0b0110  # 24 nA at 31.2 Hz
        assert registers[0x0F:0x12].hex() == "0700aa"
        assert registers[0x17] == 0  # no comparators
        assert not emulator._device.rejected


@pytest.mark.parametrize("cyton", [False, True])
def test_the_current_is_off_afterwards_and_the_recording_keeps_the_values(tmp_path, cyton):
    with Emulator(at_rest(8, 250), link="virtual", faults=FAULTS, cyton=cyton) as emulator:
        board = emulator.connect()
        found = measure_impedance(board)
        myowire.record(board, tmp_path / "trial.bdf", 1)
    recording = myowire.read(tmp_path / "trial.bdf")
    assert recording.data.std() < 4
    assert recording.origin.details["impedance"] == found.to_json()


def test_a_current_that_another_host_left_on_is_turned_off():
    with Emulator(at_rest(1, 500), link="virtual") as emulator:
        with emulator.connect(impedance=1) as board:
            assert board.read(0.5).data.std() > 1000
        assert emulator.connect().read(0.5).data.std() < 4


def test_a_stream_that_is_too_short_is_an_error_and_leaves_the_current_off():
    with Emulator(at_rest(1, 500).crop(0, 400), link="virtual") as emulator:
        board = emulator.connect()
        with pytest.raises(BoardError, match="needs 1 s of samples"):
            measure_impedance(board)
        assert board.info.settings["impedance"] == 0


def test_a_board_that_cannot_do_it_says_why():
    with Emulator(at_rest(1, 500), link="virtual") as emulator:
        board = emulator.connect()
        info = board.info
        assert why_no_impedance(info) == ""
        assert "can't measure" in why_no_impedance(replace(info, settings={}))
        assert "section 4.4" in why_no_impedance(replace(info, settings={"impedance": 0}))
        with pytest.raises(InputError, match="at least 1"):
            measure_impedance(board, 0.5)
        board.configure(input=1)
        with pytest.raises(InputError, match="not on the electrodes"):
            measure_impedance(board)
    with pytest.raises(InputError, match="no test current at 200 Hz"):
        measure(at_rest(1, 200), [])
    with pytest.raises(InputError, match="are in counts"):
        measure(Recording(np.ones((1, 500)), 500, unit="counts"), [])


def test_the_command(cli):
    source = Recording(at_rest(4, 500).data, 500, None, [myowire.Layout.regular(2, 2)])
    faults = ["impedance:channel=2,kohm=470", "lead-off:channel=3"]
    with Emulator(source, link="tcp", speed="max", faults=faults) as emulator:
        shown = cli("impedance", emulator.address)
        told = json.loads(cli("impedance", emulator.address, "--json").out)
    assert shown.code == 0
    assert shown.out.split()[-4:] == ["10.0", "470", "open", "10.0"]
    assert "No contact on EMG3" in shown.err
    assert told["states"] == ["ok", "ok", "open", "ok"]
    assert told["kohm"] == pytest.approx([10, 470, None, 10], abs=0.2)


def test_record_measures_first_if_asked(cli, tmp_path):
    with Emulator(at_rest(2, 500), link="tcp", speed="max", faults="lead-off") as emulator:
        done = cli("record", emulator.address, "-o", tmp_path / "a.bdf", "--impedance")
    recording = myowire.read(tmp_path / "a.bdf")
    assert "No contact on EMG1" in done.err
    assert recording.origin.details["impedance"]["states"] == ["open", "ok"]
    assert recording.data[1].std() < 4
