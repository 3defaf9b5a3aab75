"""`myowire convert`: spans, what it may write over, and EMG-BIDS as outside tools see it."""

import csv
import json
from datetime import datetime

import numpy as np
import pytest

import myowire
from myowire import Layout, Marker, Recording
from myowire.model.recording import Origin
from tests.support.tools import run, tool


def noise(seed=0, channels=2, samples=2500):
    return np.random.default_rng(seed).integers(-500, 500, (channels, samples)).astype(float)


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


TRIALS = [
    ("山田", "40 %", "24", "left"),
    ("山田", "40 %", "24", "right"),
    ("山田", "60 %", "24", "left"),
    ("Zoë-1", "40 %", "31", "left"),
    ("Zoe1", "40 %", "", "left"),
    ("Иван", "отдых", "about 40", "right"),
]


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "study"
    folder.mkdir()
    lines = ["file,subject,condition,age,side"]
    for number, row in enumerate(TRIALS):
        layout = Layout.regular(2, 2) if number in (0, 2) else None
        myowire.write(Recording(noise(number, 4), 1000, layout=layout), folder / f"{number}.bdf")
        lines.append(",".join([f"{number}.bdf", *row]))
    (folder / "study.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder


def test_a_study_becomes_one_dataset_that_keeps_its_codes_and_samples(cli, study, tmp_path):
    root = tmp_path / "bids"
    assert cli("convert", study, "-o", root).out.startswith("Wrote 6 recordings")
    people = {row["code"]: row for row in table(root / "participants.tsv")}
    assert people["Zoe1"] == {"participant_id": "sub-Zoe1", "code": "Zoe1", "age": "n/a"}
    assert len({row["participant_id"] for row in people.values()}) == 4
    for number, (code, condition, _, side) in enumerate(TRIALS):
        subject = people[code]["participant_id"]
        scans = table(root / subject / f"{subject}_scans.tsv")
        scan = scans[[row[0] for row in TRIALS[:number]].count(code)]
        data = root / subject / scan["filename"]
        assert scan["side"] == side
        assert json.loads(data.with_suffix(".json").read_bytes())["TaskName"] == condition
        assert np.array_equal(myowire.read(data).data, noise(number, 4))
    assert len(list(root.glob("*/emg/*_task-40pct_run-2_emg.bdf"))) == 1


def test_a_study_passes_the_official_validator(cli, study, tmp_path):
    validator = tool("bids-validator-deno")
    assert cli("convert", study / "study.csv", tmp_path / "bids").code == 0
    found = json.loads(run(validator, tmp_path / "bids", "--format", "json"))
    assert [issue for issue in found["issues"]["issues"] if issue["severity"] == "error"] == []
    assert len(found["summary"]["subjects"]) == 4


def test_a_study_with_a_missing_file_leaves_nothing(cli, study, tmp_path):
    (study / "4.bdf").unlink()
    outcome = cli("convert", study, "-o", tmp_path / "bids")
    assert (outcome.code, "4.bdf" in outcome.err) == (2, True)
    assert list(tmp_path.iterdir()) == [study]


def test_a_study_is_not_written_into_a_folder_in_use(cli, study):
    before = sorted(study.iterdir())
    assert "isn't an empty folder" in cli("convert", study, "-o", study, "--force").err
    assert sorted(study.iterdir()) == before


def test_mne_bids_sees_the_gaps_and_the_padding(tmp_path):
    mne_bids = pytest.importorskip("mne_bids")
    data = noise()
    data[:, 700:950] = np.nan
    myowire.write(Recording(data, 1000, markers=[Marker(100, "go")]), tmp_path / "bids")
    path = mne_bids.BIDSPath("01", task="recording", datatype="emg", root=tmp_path / "bids")
    notes = mne_bids.read_raw_bids(path, verbose="error").annotations
    assert list(notes.description) == ["go", "BAD_lost", "BAD_padding"]
    assert [*notes.onset, *notes.duration] == pytest.approx([0.1, 0.7, 2.5, 0, 0.25, 0.5])


@pytest.mark.parametrize("span", ["0.5:2", "go:stop", "go"])
def test_a_span_keeps_its_samples_markers_and_time_of_day(cli, tmp_path, span):
    details = {"clock_points": [[0, 100.0], [2000, 102.0]]}
    origin = Origin(started=datetime(2026, 1, 2, 3, 4, 5), details=details)
    markers = [Marker(500, "go"), Marker(2000, "stop")]
    myowire.write(Recording(noise(), 1000, markers=markers, origin=origin), tmp_path / "a.bdf")
    assert cli("convert", tmp_path / "a.bdf", tmp_path / "b.bdf", "--span", span).code == 0
    part = myowire.read(tmp_path / "b.bdf")
    assert np.array_equal(part.data, noise()[:, 500:2000])
    assert part.markers == [Marker(0, "go")]
    assert part.origin.started == datetime(2026, 1, 2, 3, 4, 5, 500_000)
    assert part.origin.details["clock_points"] == [[-500, 100.0], [1500, 102.0]]


def test_the_automatic_span_is_the_contraction(cli, tmp_path):
    data = noise(samples=6000)
    data[:, :2000] /= 50
    data[:, 5000:] /= 50
    myowire.write(Recording(data, 1000), tmp_path / "a.npz")
    assert cli("convert", tmp_path / "a.npz", "-o", tmp_path / "b.npz", "--span", "auto").code == 0
    assert myowire.read(tmp_path / "b.npz").duration == pytest.approx(3, abs=0.3)


def test_a_stated_span_needs_no_usable_channel(cli, tmp_path):
    myowire.write(Recording(np.zeros((1, 2000)), 1000), tmp_path / "a.npz")
    assert cli("convert", tmp_path / "a.npz", tmp_path / "b.npz", "--span", "1:").code == 0
    assert myowire.read(tmp_path / "b.npz").n_samples == 1000


def test_a_span_beyond_the_end_writes_nothing(cli, tmp_path):
    myowire.write(Recording(noise(), 1000), tmp_path / "a.npz")
    outcome = cli("convert", tmp_path / "a.npz", tmp_path / "b.npz", "--span", "1:9")
    assert (outcome.code, (tmp_path / "b.npz").exists()) == (2, False)


@pytest.mark.parametrize(("name", "message"), [("a.csv", "is the input"), ("b.csv", "exists")])
def test_no_file_is_written_over_without_force(cli, tmp_path, name, message):
    myowire.write(Recording(noise(), 1000), tmp_path / "a.csv")
    (tmp_path / "b.csv").write_bytes(b"somebody's notes")
    arguments = "convert", tmp_path / "a.csv", tmp_path / name, "--channels", "2"
    before = (tmp_path / name).read_bytes()
    outcome = cli(*arguments)
    assert (outcome.code, message in outcome.err) == (2, True)
    assert (tmp_path / name).read_bytes() == before
    assert cli(*arguments, "--force").code == 0
    assert np.array_equal(myowire.read(tmp_path / name).data, noise()[1:])
