"""The running verdict agrees with `analyse`, however the stream is cut into blocks."""

import json

import numpy as np
import pytest

import myowire
from myowire import Recording
from myowire.harness import Emulator
from myowire.live.verdict import RunningVerdict
from myowire.simulate import artefacts
from tests.validation import made

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")


def streamed(rows, rate=1000, block=250):
    rows = np.atleast_2d(rows)
    running = RunningVerdict(rate, [f"ch{k + 1}" for k in range(len(rows))], None, [])
    for start in range(0, rows.shape[1], block):
        running.add(start, rows[:, start : start + block], None)
    return running


@pytest.mark.parametrize(("fall", "rate"), [(0.25, 1000), (0, 2048)])
def test_it_gives_the_answer_of_analyse(fall, rate):
    row = made.emg(40.6, fall, rate=rate)
    live = streamed(row, rate).compute()["fatigue"]
    later = myowire.analyse(Recording(row, rate), ["fatigue"]).fatigue
    assert live["overall"] == later.overall == ("fatigue" if fall else "none")
    assert live["change"] == pytest.approx(later.change, abs=1)


def test_the_size_of_the_blocks_makes_no_difference():
    row = made.emg(21, 0.25)
    small, large = (streamed(row, block=size).compute()["fatigue"] for size in (37, 7000))
    assert small == large


def test_the_first_seconds_are_unclear_and_a_long_outage_starts_anew():
    assert streamed(made.emg(9)).compute()["fatigue"]["overall"] == "unclear"
    running = streamed(made.emg(31, 0.3))
    assert running.compute()["fatigue"]["overall"] == "fatigue"
    running.add(10**9, made.emg(3)[None], None)
    assert running.compute()["fatigue"]["overall"] == "unclear"


def test_a_problem_shows_with_its_times_and_goes_when_it_has_passed():
    row = made.emg(31)
    times = np.arange(len(row)) / 1000
    row += 3 * ((times > 6) & (times < 12)) * artefacts.motion(times)
    (problem,) = streamed(row[:15_000]).compute()["problems"]
    assert problem["kind"] == "motion"
    assert problem["times"][0] == pytest.approx((6, 12), abs=0.6)
    assert streamed(row).compute()["problems"] == []


def test_monitor_json_gives_the_verdict_and_the_problems(cli):
    source = Recording(100 * made.emg(14), 1000)
    with Emulator(source, link="tcp", faults="ecg", speed="max") as board:
        done = cli("monitor", board.address, "--json", "--duration", 13)
    assert done.code == 0, done.err
    last = json.loads(done.out.splitlines()[-1])
    assert last["fatigue"]["overall"] == "unclear"
    assert "ecg" in last["fatigue"]["reasons"]
    assert last["problems"][0]["remedy"]
