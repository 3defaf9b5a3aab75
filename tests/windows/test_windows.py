"""What a Windows user does first, and then myowire's own tests."""

import json
from pathlib import Path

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


def test_every_format_is_read_from_a_folder_with_a_foreign_name(wine, recordings, tmp_path):
    smallest = {}
    for folder in recordings, recordings.parent / "field-inputs/real":
        files = filter(Path.is_file, folder.rglob("*"))
        for path in sorted(files, key=lambda path: path.stat().st_size):
            if path.suffix not in (".txt", ".csv", ".tsv", ".json") and path.parent != recordings:
                smallest.setdefault(path.suffix, path)
    assert ".c3d" in smallest
    script = ROOT / "tests/windows/read_everything.py"
    assert int(wine.python(script, *smallest.values(), cwd=tmp_path)) >= 8


def test_a_typed_marker_keeps_its_letters(wine, tmp_path):
    """A program pipes the system's code page, `echo` the console's, and PowerShell 7 UTF-8."""
    typed = b"".join("Übung é\n".encode(encoding) for encoding in ("cp1252", "cp437", "utf-8"))
    options = "-o", "trial.bdf", "--duration", 1, "--markers", "-"
    wine.myowire("record", "emu:", *options, typed=typed, cwd=tmp_path)
    markers = myowire.read(tmp_path / "trial.bdf").markers
    assert [marker.text for marker in markers if marker.kind == "marker"] == ["Übung é"] * 3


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
