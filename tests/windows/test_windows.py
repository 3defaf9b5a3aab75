"""What a Windows user does first, and then myowire's own tests."""

import json

import pytest

import myowire
from myowire import simulate
from myowire.harness import Emulator, assert_faithful, assert_no_loss
from myowire.metrics import instruction_set
from tests.support.golden import ROOT
from tests.support.wheels import assert_same_results_as_here

pytestmark = pytest.mark.timeout(1800)


def test_the_wheel_has_the_same_vector_kernels_as_linux(wine):
    about = json.loads(wine.myowire("about", "--json"))
    assert about["system"].startswith("Windows-10")
    assert "site-packages" in about["folder"]
    assert about["instruction_set"] == instruction_set()
    assert about["compiler"].startswith("Clang")


def test_the_results_are_those_of_linux(wine):
    assert_same_results_as_here(wine.python)


def test_the_demo_runs_in_a_folder_with_an_umlaut(wine, tmp_path):
    wine.myowire("demo", "-o", "Müller é", cwd=tmp_path)
    assert "µV" in (tmp_path / "Müller é/report.html").read_text(encoding="utf-8")


def test_a_com_port_is_recorded_with_every_sample_right(wine, com5, tmp_path):
    with Emulator(simulate.grid("4x2", 10), link="pty") as emulator:
        com5.symlink_to(emulator.address)
        wine.myowire("record", "COM5", "-o", "trial.bdf", "--duration", 3, cwd=tmp_path)
    recording = myowire.read(tmp_path / "trial.bdf")
    assert recording.duration == 3
    assert_no_loss(recording)
    assert_faithful(recording, emulator.truth.samples())


def test_the_suite_passes_as_far_as_it_can_run(wine):
    options = ["-q", "-rfE", "--tb=short", "-p", "no:cacheprovider"]
    said = wine.python("-m", "pytest", *options, "-n", 2, "--dist", "loadfile", cwd=ROOT)
    print(said.splitlines()[-1])
