"""Whole runs on the simulated participant."""

import json
import subprocess
import time

import numpy as np
import pytest

import myowire
from myowire import experiment
from myowire.base.errors import InputError
from tests.support.tools import MYOWIRE

SMALL = {"channels": 2, "rate": 1000}
QUICK = "--terminal", "--unattended", "--set", "channels=2", "--rate", "1000"
TWO_HOLDS = """
shuffle = true
step = [
    {kind = "mvc", seconds = 1, times = 2, rest = 60},
    {kind = "rest", seconds = 120},
    {kind = "hold", target = 30, seconds = 6, condition = "=30 %"},
    {kind = "question", text = "How hard?"},
    {kind = "rest", seconds = 120},
    {kind = "hold", target = 80, condition = "80 %"},
]
"""


def protocol(folder, text):
    (folder / "p.toml").write_text(text)
    return folder / "p.toml"


def rehearse(folder, text, subject="S1", **options):
    path = protocol(folder, text)
    options = SMALL | options
    return experiment.run(path, "emu:", subject=subject, folder=folder, fast=True, **options)


def stage(recording, name):
    [marker] = [marker for marker in recording.markers if marker.text == name]
    return recording.crop(marker.sample, marker.sample + marker.length)


def test_two_subjects_through_to_the_study_and_a_dataset(cli, tmp_path):
    out = tmp_path / "out"
    for subject in "S1", "S2":
        command = "run", protocol(tmp_path, TWO_HOLDS), "emu:", "--subject", subject, "-o", out
        assert "2 trials of simulated signal" in cli(*command, *QUICK, "--fast").out
    [path] = out.glob("S2/*80*")
    trial = myowire.read(path)
    facts = trial.origin.details["trial"]
    journal = json.loads((out / "S2/run.json").read_text())
    assert (facts["subject"], facts["condition"], facts["target"]) == ("S2", "80 %", 80)
    assert facts["seed"] == journal["seed"]
    held = stage(trial, "contraction")
    assert np.median(held.aux["Force"].data) / facts["mvc"]["force"] == pytest.approx(0.8, abs=0.02)
    assert held.duration == pytest.approx(25, abs=1.5)  # the simulated endurance at 80 %
    assert trial.origin.details["impedance"]["kohm"] == pytest.approx([10, 10], abs=1)
    with pytest.warns(myowire.MyowireWarning, match="lowered to 450 Hz"):
        result = myowire.analyse(trial)
    assert (result.force.target, result.force.unit) == (80, "%MVC")
    assert result.force.endurance_time == pytest.approx(held.duration, abs=1)
    assert result.fatigue.overall == "fatigue"
    assert "4 of 4" in cli("study", out / "study.csv", "-o", tmp_path / "study").out
    assert (tmp_path / "study/report.html").stat().st_size
    assert cli("convert", out, "-o", tmp_path / "bids").code == 0
    assert len(list(tmp_path.glob("bids/sub-*/emg/*_emg.bdf"))) == 4


def test_a_killed_run_goes_on_at_its_step_and_overwrites_nothing(cli, tmp_path):
    text = """step = [
        {kind = "mvc", seconds = 1},
        {kind = "hold", target = 20, seconds = 2, condition = "first"},
        {kind = "hold", target = 10, seconds = 60, condition = "second"},
    ]"""
    out = tmp_path / "out"
    command = ["run", protocol(tmp_path, text), "emu:", "--subject", "S1", "-o", out, *QUICK]
    cut = out / "S1/S1-03-second.bdf"
    with subprocess.Popen([*MYOWIRE, *command], stderr=subprocess.DEVNULL) as process:
        while not (cut.exists() and cut.stat().st_size > 15_000):
            assert process.poll() is None
            time.sleep(0.05)
        process.kill()
    before = {path: path.read_bytes() for path in out.glob("S1/*.bdf")}
    outcome = cli(*command, "--fast")
    assert (outcome.code, "goes on at step 3 of 3" in outcome.err) == (0, True)
    assert {path: path.read_bytes() for path in before} == before
    assert (out / "study.csv").read_text().splitlines()[1:] == [
        "S1/S1-02-first.bdf,S1,first",
        "S1/S1-03-second-take2.bdf,S1,second",
    ]
    first, second = (
        myowire.read(out / "S1" / name).origin.details["trial"]["mvc"]
        for name in ("S1-02-first.bdf", "S1-03-second-take2.bdf")
    )
    assert first["force"] == second["force"]
    assert "nothing was recorded" in cli(*command).err


def test_feedback_by_the_level_and_paced_repetitions(tmp_path):
    text = """feedback = "emg"
    step = [
        {kind = "mvc", seconds = 1},
        {kind = "repetitions", count = 5, period = 2, target = 50, condition = "paced"},
    ]"""
    entries = rehearse(tmp_path, text)
    trial = myowire.read(tmp_path / "S1" / entries[1].file)
    assert trial.origin.details["trial"]["mvc"]["force"] is None
    assert stage(trial, "repetitions").duration == pytest.approx(10, abs=0.2)
    found = myowire.analyse(trial, methods=["repetitions"]).repetitions
    assert found.count.tolist() == [5, 5]
    assert np.median(found.mvc_percent) == pytest.approx(45, abs=10)


def test_rows_are_added_to_a_table_as_its_user_left_it(tmp_path):
    edited = "Age;File;Subject;Condition\n31;S0/a.bdf;S0;ruhig"
    (tmp_path / "study.csv").write_text(edited, "utf-8-sig")
    rehearse(tmp_path, 'step = [{kind = "rest", seconds = 1, condition = "ruhig"}]')
    added = "\n;S1/S1-01-ruhig.bdf;S1;ruhig\n"
    assert (tmp_path / "study.csv").read_text("utf-8-sig") == edited + added


def test_a_subject_cannot_change_protocol_board_or_spelling(tmp_path):
    text = 'step = [{kind = "rest", seconds = 1}]'
    rehearse(tmp_path, text)
    with pytest.raises(InputError, match="another protocol"):
        rehearse(tmp_path, text.replace("1", "2"))
    with pytest.raises(InputError, match="would not compare"):
        rehearse(tmp_path, text, rate=500)
    with pytest.raises(InputError, match="too like"):
        rehearse(tmp_path, text, subject="s1")


@pytest.mark.parametrize("subject", ["../up", "a/b", "", ".", "=1+1", "con"])
def test_a_code_that_is_no_plain_folder_name_is_refused(tmp_path, subject):
    with pytest.raises(InputError, match="subject's code"):
        rehearse(tmp_path, 'step = [{kind = "rest", seconds = 1}]', subject=subject)
