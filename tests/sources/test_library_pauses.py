"""A pause of the host on the sources that a library feeds, with the library's part played here."""

import numpy as np
import pytest

from myowire.sources.brainflow import Shim
from myowire.sources.lsl import Inlet
from tests.sources.boards import NOISE, record, slip

RATE = 250
PAUSE_S = 25


class Sleeper:
    """A made-up clock. At 3 s the host sleeps, and what is sampled meanwhile never comes."""

    virtual = True
    time = 0.0
    sent = 0

    def now(self):
        return self.time

    def wait(self, seconds):
        self.time += seconds

    def due(self):
        if 3 <= self.time < 3 + PAUSE_S:
            self.time += PAUSE_S
            self.sent = int(self.time * RATE)
        self.time += 0.0203
        numbers = np.arange(self.sent, int(self.time * RATE))
        self.sent += len(numbers)
        return numbers

    def open(self, *_):
        pass

    close = start = stop = flush = open_stream = open


class SleepingShim(Sleeper, Shim):
    def pull(self, timeout):
        numbers = self.due()
        table = np.zeros((self.facts["num_rows"], len(numbers)))
        table[0] = numbers % 256
        table[1:9] = NOISE[0, numbers]
        return table


class SleepingInlet(Sleeper, Inlet):
    """With `clock_sleeps`, the sender is this computer, whose LSL clock stands still asleep."""

    def __init__(self, pylsl, clock_sleeps):
        super().__init__("asleep")
        self.inlet = self
        self.stream = pylsl.StreamInfo("asleep", "EMG", 1, RATE, "int16", "asleep")
        self.clock_sleeps = clock_sleeps

    def info(self, timeout):
        return self.stream

    def pull_chunk(self, timeout, most):
        numbers = self.due()
        missed = PAUSE_S if self.clock_sleeps and self.time > PAUSE_S else 0
        return NOISE[:1, numbers].T.tolist(), (numbers / RATE - missed).tolist()


def test_on_brainflow_the_gap_is_exact():
    pytest.importorskip("brainflow")
    recording, _ = record(SleepingShim("cyton"), PAUSE_S + 4)
    assert slip(recording, NOISE[:1]) == 0
    assert recording.gaps[0].length == PAUSE_S * RATE


@pytest.mark.parametrize(("clock_sleeps", "most_slip"), [(False, 0), (True, 3)])
def test_on_lsl_the_gap_has_its_length(pylsl, clock_sleeps, most_slip):
    recording, _ = record(SleepingInlet(pylsl, clock_sleeps), PAUSE_S + 5)
    assert abs(slip(recording, NOISE[:1])) <= most_slip
    assert sum(gap.length for gap in recording.gaps) == pytest.approx(PAUSE_S * RATE, abs=15)
