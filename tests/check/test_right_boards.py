"""A right board passes whatever is at its inputs, and a rule that can't tell says so."""

import re

import numpy as np
import pytest
from scipy import signal

import myowire
from myowire import Layout, Recording, check, simulate
from myowire.harness import Emulator
from tests.check.board import QUICK, Board, Full, Least, Uno, failures, muscle, outcomes_of
from tests.support.golden import ROOT

TIME = np.arange(12_000) / 1000
HISS = np.random.default_rng(1).normal(size=(2, len(TIME)))


def statuses(outcomes):
    return {outcome.name: outcome.status for outcome in outcomes}


def variant(base, **overrides):
    return type("Variant", (base,), overrides)


@pytest.mark.parametrize("kind", [Least, Board, Full])
def test_each_kind_of_board_passes(kind):
    outcomes = outcomes_of(kind(), Recording(muscle(), 1000))
    assert not failures(outcomes)
    assert {o.status for o in outcomes if o.section in ("4.2", "5.1", "5.4")} == {"pass"}


INPUTS = {
    "still": (Uno, 511 + 0 * HISS),
    "rare flicker": (Uno, 512.2 + 0.12 * HISS),
    "flicker across 512": (Uno, 511.5 + 0.3 * HISS),
    "a few counts": (Uno, 512 + 2 * HISS),
    "one count of hum": (Uno, 340 + 1.3 * np.sin(100 * np.pi * TIME) + 0.05 * HISS),
    "one quiet, one busy": (Uno, [512 + 0 * TIME, 512 + muscle(level=80)[0]]),
    "clipping": (Uno, np.clip(512 + muscle(level=700), 0, 1023)),
    "rectified": (Uno, np.clip(muscle(level=150), 0, 1023)),
    "an envelope": (Uno, signal.lfilter([0.02], [1, -0.98], np.abs(muscle(level=300)))),
    "slow drift": (Uno, 500 + 200 * np.sin(TIME) + 0.3 * HISS),
    "rail to rail": (Uno, np.clip(512 + 3000 * np.sin(100 * np.pi * TIME) + HISS, 0, 1023)),
    "square wave": (Board, 9000 * signal.square(20 * np.pi * TIME + 0.1) + 9 * HISS),
    "full-scale square": (Board, 30_000 * signal.square(100 * np.pi * TIME + 0.1) + 9 * HISS),
    "square from 0": (Board, 2100 + 2000 * signal.square(10 * np.pi * TIME + 0.1) + 9 * HISS),
    "sine in step": (Board, 8000 * np.sin(200 * np.pi * TIME) + HISS),
    "full-scale sine": (Board, 32_000 * np.sin(2 * np.pi * 410.3 * TIME) + HISS),
    "white noise": (Board, np.random.default_rng(0).integers(-32768, 32768, (2, 12_000))),
    "coarse, scaled up": (Board, 256.3 * np.rint(5 * HISS) + 70),
    "counters": (Board, [TIME * 1000 % 1000, TIME * 4000 % 4000, TIME * 900 % 700]),
}


@pytest.mark.parametrize("name", INPUTS)
def test_no_input_raises_a_false_alarm(name):
    kind, inputs = INPUTS[name]
    assert not failures(outcomes_of(kind(np.rint(inputs).astype(int))))


def test_a_still_coarse_input_is_not_called_good():
    found = statuses(outcomes_of(Uno(np.full((2, 1000), 511))))
    assert found["Every channel is alive"] == found["No bit is stuck"] == "skip"


def test_open_inputs_may_sit_at_a_rail_if_they_live_when_shorted():
    railed = np.full((3, 1000), 32767)
    assert not failures(outcomes_of(Full(railed)))
    assert "stuck at its rail" in failures(outcomes_of(Board(railed)))


@pytest.mark.parametrize("hz", [0.1, 0.2, 0.33, 20])
def test_the_test_signal_may_have_any_allowed_frequency(hz):
    outcomes = outcomes_of(variant(Full, test_hz=hz)())
    assert statuses(outcomes)["Gain, on the test signal"] == "pass"


def test_a_board_may_count_its_samples_in_blocks():
    in_blocks = variant(Board, due=lambda board: Board.due(board) // 64 * 64)
    assert not failures(outcomes_of(in_blocks()))


@pytest.mark.parametrize("ppm", [-5000, 300, 5000])
def test_a_drifting_clock_and_a_filter_are_no_skips(ppm):
    played = Recording(signal.resample_poly(muscle(), 2, 1, axis=1), 2000)
    fine = signal.resample_poly(muscle(), 16, 1, axis=1)
    at = np.rint(16 * (1234 + np.arange(9000) / (1 + ppm / 1e6))).astype(int)
    seen = signal.sosfilt(signal.butter(1, 5, "high", fs=1000, output="sos"), fine[:, at])
    drifting = variant(Board, true_rate=1000 + ppm / 1000)
    outcomes = outcomes_of(drifting(np.rint(seen).astype(int)), played)
    assert not failures(outcomes)
    assert statuses(outcomes)["No sample is skipped"] == "pass"
    sine = 5000 * np.sin(2 * np.pi * 70 * TIME / (1 + ppm / 1e6)) + 5 * HISS
    outcomes = outcomes_of(drifting(np.rint(sine).astype(int)), check.Sine(70))
    assert statuses(outcomes)["No sample is skipped"] == "pass"


def test_what_the_known_input_has_is_not_the_boards_fault():
    inputs = np.array([16 * muscle(level=40)[0], 0 * TIME, 16 * muscle(level=40)[0]], dtype=int)
    assert len(failures(outcomes_of(Board(inputs))).splitlines()) == 3
    assert not failures(outcomes_of(Board(inputs), Recording(inputs / 4, 1000)))


def test_the_emulators_truth_is_a_known_input():
    source = simulate.grid(Layout.regular(4, 2), 10, 1000)
    with Emulator(source, link="virtual") as emulator:
        found = check.examine(emulator.link(), QUICK, known=emulator.truth)
    details = {outcome.name: outcome.detail for outcome in found.outcomes}
    assert found.passed
    assert details["Each channel has its own input"].startswith("8 of 8 ")
    assert details["No sample is skipped"] == "the samples keep step with the input"


@pytest.mark.parametrize(
    "path",
    ["grid/vastus_lateralis.mat", "fatigue/biceps_sustained.wav", "fatigue/biceps_repeated.h5"],
)
@pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
def test_real_emg_passes_at_any_resolution(recordings, path):
    recording = myowire.read(recordings / path)
    data = recording.read(round(8 * recording.rate), round(8 * recording.rate) + 12_000)[:4]
    data = (data - data.mean(axis=1, keepdims=True)) / np.abs(data).max()
    for kind, level in (Uno, 6), (Uno, 60), (Uno, 500), (Board, 9973):
        counts = np.rint(kind.zero + level * data).astype(int)
        assert not failures(outcomes_of(kind(counts), Recording(data, 1000))), level


def test_every_rule_rests_on_a_must_or_a_stated_limit():
    def plain(path):
        return " ".join(re.sub(r"[`*]", "", (ROOT / path).read_text()).split())

    specification, page = plain("protocol/README.md"), plain("docs/check.md")
    for rule in check.RULES:
        assert rule.name in page
        if rule.section == "bench":
            assert rule.basis in page
        else:
            assert "must" in rule.basis
            assert rule.basis in specification
