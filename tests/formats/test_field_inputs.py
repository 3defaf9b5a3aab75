"""Files that version 0.1.0 misread or refused. They lie beside the public recordings."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest

from myowire.formats import examine
from myowire.model.grids import parse_layout
from myowire.study.design import read_design

FOLDER = Path(os.environ.get("MYOWIRE_RECORDINGS", "absent")).resolve().parent / "field-inputs"


def rows(table):
    if not (FOLDER / table).is_file():
        reason = "MYOWIRE_RECORDINGS doesn't name a folder that has field-inputs beside it"
        return [pytest.param(None, marks=pytest.mark.skip(reason=reason))]
    with (FOLDER / table).open(encoding="utf-8") as file:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(file, delimiter="\t")]


def lost(recording):
    return sum(gap.length for gap in recording.gaps)


@pytest.mark.parametrize("row", rows("files/EXPECTED.tsv"))
def test_an_invented_file_gives_its_values(row):
    rate = float(row["rate_option"]) if row["rate_option"] else None
    rec = examine(FOLDER / "files" / row["file"], rate=rate).recording
    assert rec.rate == pytest.approx(float(row["rate_hz"]), rel=1e-6)
    assert (rec.n_channels, rec.unit) == (int(row["emg_channels"]), row["unit"])
    assert (rec.n_samples, lost(rec)) == (int(row["samples"]), int(row["lost"]))
    assert np.nanstd(rec.data[0]) == pytest.approx(float(row["first_emg_rms"]), rel=1e-5)


# Where a row's notes say more than its columns do.
UNITS = {"not stated": "a.u."}
STAMPED_RATES = {"clock_resets.xdf": pytest.approx(92.93, rel=1e-3)}


@pytest.mark.parametrize("row", rows("real/MANIFEST.tsv"))
def test_a_published_file_gives_its_values(row):
    rate = float(row["rate_hz"]) if "Needs --rate" in row["notes"] else None
    contents = examine(FOLDER / "real" / row["file"], rate=rate)
    rec = contents.recording
    if not row["first_emg_rms"]:
        assert contents.problem.startswith("The file has no EMG")
        signals = [role for role in contents.signals if role.number]
        assert {role.taken_for for role in signals} == {"auxiliary"}
        # The table has no figures for the Poly5 file; these are in its header.
        stated = float(row["rate_hz"] or 100), int(row["samples"] or 42_000)
        assert {(role.rate, role.samples) for role in signals} == {stated}
        return
    rates = [float(text) for text in row["rate_hz"].split("/")]
    assert rec.rate == STAMPED_RATES.get(row["file"], pytest.approx(max(rates), rel=1e-6))
    assert rec.n_channels == int(row["emg_channels"])
    assert rec.unit == UNITS.get(row["unit"], row["unit"])
    assert rec.n_samples - lost(rec) == int(row["samples"])
    if len(rates) > 1:  # the level is that of the first channel at its own rate
        first = next(role.number for role in contents.signals if role.taken_for == "EMG")
        rec = examine(FOLDER / "real" / row["file"], channels=[first]).recording
        assert rec.rate == rates[0]
    assert np.nanstd(rec.data[0]) == pytest.approx(float(row["first_emg_rms"]), rel=1e-5)


@pytest.fixture
def field_inputs(recordings):
    return recordings.parent / "field-inputs"


def test_a_stream_that_is_not_emg_says_so_and_keeps_its_length(field_inputs):
    contents = examine(field_inputs / "real/clock_resets.xdf")
    assert "may not be EMG" in " ".join(contents.warnings)
    assert contents.recording.duration == pytest.approx(573.15, rel=1e-3)


def test_each_short_gap_of_the_armband_is_kept(field_inputs):
    assert len(examine(field_inputs / "real/uci_myo.txt").recording.gaps) == 2069


def test_the_tables_of_studies_and_layouts(field_inputs):
    folder = field_inputs / "studies"
    for name, count in ("study_age.csv", 6), ("study_note_linebreak.csv", 2):
        trials = read_design(folder / name, {})
        assert [trial.file for trial in trials] == [f"t{k}.bdf" for k in range(count)]
    second = read_design(folder / "study.xlsx", {})[1]
    assert second[:3] == ("repetitions_04.csv", "P04", "after")
    assert second.settings == {"span": "70:100"}
    assert read_design(folder / "study_rate_comma.csv", {})[0].reading == {"rate": 1000}
    assert parse_layout(folder / "layout.xlsx")[0].cells == ((1, 2), (3, 4))
