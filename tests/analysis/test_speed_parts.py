"""The quick ways of the analysis give what the plain ways give."""

import csv
import json
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import interpolate, signal

from myowire import Layout
from myowire.analysis import fields
from myowire.analysis.fields import over, to_json, write_json, write_tables
from myowire.analysis.methods import topomap
from myowire.analysis.methods.spectral import hilbert_envelope
from myowire.analysis.peaks import find_peaks
from myowire.analysis.series import percentile_of


@pytest.mark.parametrize("seed", range(4))
def test_peaks_are_scipys(seed):
    rng = np.random.default_rng(seed)
    for size in 0, 1, 2, 3, 5, 400:
        values = np.round(rng.normal(size=size), seed)
        if seed == 3:
            values[::37] = np.nan
        for options in {}, {"height": 0.5}, {"distance": 7}, {"prominence": 1.5, "distance": 3}:
            expected = signal.find_peaks(values, **options)[0]
            assert find_peaks(values, **options).tolist() == expected.tolist()


@pytest.mark.parametrize("rows", [2, 3, 4, 5, 13])
def test_the_maps_spline_is_scipys(rows):
    rms = np.random.default_rng(rows).uniform(1, 2, (2, rows))
    found = topomap.from_rms(rms, Layout([[k + 1] for k in range(rows)]), 4).maps[0, :, 0]
    expected = interpolate.CubicSpline(range(rows), rms[0])(np.arange(len(found)) / 4)
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("size", [1, 2, 7, 10])
def test_percentiles_are_numpys(size):
    values = np.random.default_rng(size).normal(size=(2, 3, size))
    values[0, 1, 0] = np.nan
    for percent in 0, 10, 50, 75, 100:
        expected = np.percentile(values, percent, axis=-1)
        np.testing.assert_allclose(percentile_of(values, percent), expected, 1e-12)
    assert np.isnan(percentile_of(np.empty(0), 50))


@pytest.mark.parametrize("size", [100, 101])
def test_the_envelope_is_scipys(size):
    run = np.random.default_rng(0).normal(1, 1, size)
    assert hilbert_envelope(run) == pytest.approx(np.abs(signal.hilbert(run)))


@dataclass
class Made:
    note: str
    level: np.ndarray = over("window", "channel")
    why: np.ndarray = over("window", "channel")
    only: float = over()


MADE = Made(
    "µ \udc80",
    np.array([[1e-7, 0.1, 1e22], [np.nan, -0.0, 1 / 3]]).T,
    np.array([["", "=1+1"], ['a "b", c', "null"], ["é", "x\ny"]], dtype=object),
    np.nan,
)


def test_json_files_hold_the_plain_values_in_ascii(tmp_path):
    value = {"grids": [{"made": MADE, "none": np.empty((0, 2))}, {}], 3: np.float32([0.1, np.inf])}
    write_json(tmp_path / "a.json", value)
    assert json.loads((tmp_path / "a.json").read_text(encoding="ascii")) == to_json(value)


def test_tables_hold_exact_numbers_and_safe_text(tmp_path, monkeypatch):
    monkeypatch.setattr(fields, "_ROWS_AT_ONCE", 4)
    write_tables(tmp_path, "made", MADE, ["a,b", "-c"])
    with (tmp_path / "made_window_channel.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    windows, channels, levels, reasons = zip(*rows, strict=True)
    assert header == ["window", "channel", "level", "why"]
    assert windows == ("1", "1", "2", "2", "3", "3")
    assert channels == ("a,b", "'-c") * 3
    assert [cell and float(cell) for cell in levels] == [1e-7, "", 0.1, 0, 1e22, 1 / 3]
    assert reasons == ("", "'=1+1", 'a "b", c', "null", "é", "x\\ny")
    assert (tmp_path / "made.csv").read_text(encoding="utf-8") == 'only\n""\n'
