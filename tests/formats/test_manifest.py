"""Every public recording reads with the rate, length and level that its manifest gives."""

import csv
import warnings

import numpy as np
import pytest

import myowire
from myowire.model.grids import parse_layout


def read(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", myowire.MyowireWarning)
        return myowire.read(path, **options)


def test_every_row_of_the_manifest(recordings):
    with (recordings / "MANIFEST.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) >= 18
    for row in rows:
        rec = read(recordings / row["path"])
        factor = {"V": 1e6, "mV": 1e3}.get(row["unit"].split()[0], 1)
        assert rec.rate == pytest.approx(float(row["rate_hz"]), rel=1e-5), row["path"]
        shape = int(row["emg_channels"].split()[0]), int(row["samples"])
        assert rec.data.shape == shape, row["path"]
        level = float(row["first_emg_rms"]) * factor
        assert rec.data[0].std() == pytest.approx(level, rel=1e-5), row["path"]
        assert (rec.unit == "counts") == ("counts" in row["unit"] and ".csv" not in row["path"])


def test_the_otb_export_brings_its_grid_and_force(recordings):
    rec = read(recordings / "grid/vastus_lateralis.mat")
    (pictured,) = parse_layout(recordings / "grid/vastus_lateralis_layout.csv")
    assert (rec.layout.cells, rec.layout.spacing) == (pictured.cells, 8)
    assert np.median(rec.aux["acquired data"].data[15000:50000]) == pytest.approx(26, abs=1)


def test_bids_gives_two_grids_and_reports_its_sidecar(recordings):
    rec = read(recordings / "exports/bids")
    assert [(grid.shape, grid.spacing) for grid in rec.grids] == [((8, 8), 8)] * 2
    assert rec.grids[0].cells[-1][:2] == (1, 16)
    assert "says V" in rec.origin.warnings[0]
    assert "1951" not in repr(rec.origin)


def test_jittery_times_are_reported_with_their_jump(recordings):
    told = " ".join(read(recordings / "fatigue/repetitions_09.csv").origin.warnings)
    assert "uneven" in told
    assert "by 8.56 s" in told


def test_labchart_blocks_and_comments(recordings):
    path = recordings / "exports/labchart.txt"
    first, second = read(path), read(path, variable="2")
    assert first.markers[0] == myowire.Marker(193, "INSPI")
    assert not np.array_equal(first.data, second.data)


def test_a_cut_off_file_is_refused_or_reported(recordings, tmp_path):
    for name in (
        "grid/vastus_lateralis.mat",
        "muscles/gait_16.c3d",
        "exports/biopac.acq",
        "fatigue/biceps_repeated.h5",
        "fatigue/squat_control.wav",
    ):
        whole = (recordings / name).read_bytes()
        (tmp_path / "cut").write_bytes(whole[: len(whole) // 4 * 2])
        with pytest.raises((myowire.InputError, myowire.MyowireWarning), match="cut off"):
            myowire.read(tmp_path / "cut")
