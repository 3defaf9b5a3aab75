"""Each artefact that the emulator can add comes through the firmware, and is known for itself."""

import numpy as np
import pytest

import myowire
from myowire import Recording
from myowire.analysis.quality import assess
from myowire.emulator.artefact_faults import ArtefactFaults
from myowire.emulator.faults import Fault
from myowire.harness import Emulator
from tests.validation import made

KINDS = {
    "cable": "motion",
    "loose:ramp=2,at=3": "loose-electrode",
    "ecg": "ecg",
    "wrap:uv=280": "wraparound",
    "envelope": "envelope",
    "no-muscle": "no-activity",
}


@pytest.mark.parametrize(("fault", "kind"), KINDS.items())
def test_a_fault_spoils_its_own_channel_and_is_recognised(fault, kind, tmp_path):
    source = Recording([100 * made.emg(10, seed=seed) for seed in (0, 1)], 1000)
    on_the_second = f"{fault}{',' if ':' in fault else ':'}channel=2"
    with Emulator(source, link="virtual", faults=on_the_second) as emulator:
        myowire.record(emulator.connect(), tmp_path / "trial.bdf", duration=9)
    problems = assess(myowire.read(tmp_path / "trial.bdf")).problems
    assert problems[0].kind == kind
    assert {each.channel for each in problems} == {1}


@pytest.mark.parametrize("name", ["cable", "loose", "ecg", "wrap", "envelope"])
def test_the_samples_do_not_depend_on_the_pieces_that_they_are_made_in(name):
    fault = Fault.parse(name)
    volts = 300 * made.emg(3)[None]
    times = np.arange(3000) / 1000
    whole = ArtefactFaults(4).spoil(fault, volts, times, 1000)
    faults = ArtefactFaults(4)
    pieces = [
        faults.spoil(fault, volts[:, k : k + 70], times[k : k + 70], 1000)
        for k in range(0, 3000, 70)
    ]
    assert np.abs(whole - volts).max() > 10
    assert np.hstack(pieces) == pytest.approx(whole)
