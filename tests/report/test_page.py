"""What can be told of a page without a browser. tests/report/browser/ opens them."""

import html
import re
import subprocess
import sys
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import myowire
from myowire import Layout, Marker, Recording, simulate
from myowire.report import palette
from myowire.report.channels import labels_for, quartiles
from myowire.report.outline import outline_of
from myowire.report.overview import fate_of_each
from myowire.report.page import Section, shown, write_page

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
SIGHTS = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])


def words_of(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    body = page.partition("<body>")[2].partition("<script")[0]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", body)).split())


def lab(colour, sight):
    coded = np.array(list(bytes.fromhex(colour[1:]))) / 255
    x, y, z = np.cbrt(TO_XYZ @ np.clip(np.dot(SIGHTS[sight], coded**2.2), 0, 1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("sight", SIGHTS)
def test_colours_that_share_a_plot_stay_apart(sight):
    """A difference of 2 in CIELAB is just noticeable, and 10 is plain at a glance."""
    together = [
        palette.VERDICTS.values(),
        palette.SERIES,
        (palette.MUTED, palette.SIGNAL, palette.WARNING, palette.FAULT),
        (palette.GOOD, palette.WARNING, palette.FAULT, palette.MUTED),
        (palette.FALL, palette.STEADY, palette.RISE),
    ]
    for colours in together:
        for first, second in combinations(colours, 2):
            assert np.linalg.norm(lab(first, sight) - lab(second, sight)) > 10, (first, second)


def test_the_palette_imports_no_plotting_library():
    code = "import sys, myowire.report.palette; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "myowire.report.palette" in loaded.split()
    assert not {"plotly", "matplotlib", "jinja2", "pyqtgraph"} & set(loaded.split())


def test_the_page_says_which_seconds_each_method_used(tmp_path):
    trial = simulate.grid(Layout.regular(2, 2), 32.5, 1000, muscle=simulate.Muscle(units=20))
    result = myowire.analyse(trial, "nmi,network,complexity,topomap,bispectral", span=(1, 32.5))
    words = words_of(result.save(tmp_path))
    assert "The span given to the methods is 1.0 to 32.5 s of 32.5 s." in words
    assert "9 phases of 3 s cover 5.0 to 32.0 s." in words
    assert "10 segments of 3 s cover 2.5 to 32.5 s." in words
    assert "6 zones of 5.25 s cover 1.0 to 32.5 s." in words
    assert "The network covers 2.0 to 31.5 s." in words
    found = result.bispectral
    assert found.stages == ["whole", "start", "middle", "end"]
    assert (found.start.tolist(), found.stop.tolist()) == ([1, 1, 11, 21], [31, 11, 21, 31])
    assert found.stage_nbse[3] == pytest.approx(found.nbse[10:].mean(axis=0))


def test_the_overview_shows_what_became_of_each_stretch():
    trial = simulate.grid(Layout.regular(3, 1), 20, 1000, muscle=simulate.Muscle(units=20))
    data = trial.read()
    data[0, 8000:8010] = np.nan
    result = myowire.analyse(trial.replace(data=data), "fatigue", span=(4, 20), exclude=[3])
    outline = outline_of(result.source)
    fates = fate_of_each(result.grids[0], outline)
    left_out, judged, lost = 0, 2, 4
    at = [outline.columns(time, time + 0.001).start for time in (2, 8.005, 15)]
    assert fates[:2, at[0]].tolist() == [left_out] * 2
    assert fates[0, at[1:]].tolist() == [lost, judged]
    assert (fates[1] != lost).all()
    assert (fates[2] == left_out).all()


def test_each_fault_is_told_once_with_its_remedy(tmp_path):
    trial = simulate.grid(Layout.regular(3, 1), 12, 1000, muscle=simulate.Muscle(units=20))
    data = trial.read()
    data[0] = 0
    data[1] = np.clip(data[1], *np.percentile(data[1], [3, 97]))
    data[2, 6000:] += 20 * data[2].std() * np.sin(2 * np.pi * 4 * np.arange(6000) / 1000)
    result = myowire.analyse(Recording(data, 1000), "fatigue")
    first = words_of(result.save(tmp_path)).partition("The recording")[0]
    assert "Flat on EMG1. Left out." in first
    assert "Clipping on EMG2. Lower the gain." in first
    assert re.search(r"Motion artefact on EMG3, between [56]\.\d and 12.0 s. Tape the", first)
    assert (first.count("Tape the"), "flagged" in first, "No fault" in first) == (1, False, False)


def with_details(details):
    trial = simulate.grid(Layout.regular(2, 1), 8, 1000, muscle=simulate.Muscle(units=20))
    markers = [Marker(0, "baseline", 2000), Marker(2000, "hold", 6000)]
    return trial.replace(markers=markers, origin=replace(trial.origin, details=details))


def test_a_trials_subject_stages_and_impedances_are_shown(tmp_path):
    impedance = {
        "hertz": 31.25,
        "names": ["EMG1", "EMG1", "EMG2", "not read"],
        "sides": ["+", "-", "+", "+"],
        "states": ["ok", "open", "uncertain", "open"],
        "kohm": [12.5, None, 47.0, None],
        "within_kohm": [0.5, None, 6.0, None],
    }
    trial = {"subject": "S07", "condition": "tired", "target": 40}
    recording = with_details({"trial": trial, "impedance": impedance})
    words = words_of(myowire.analyse(recording, "spectral").save(tmp_path))
    assert "Subject S07 · condition tired · target 40 % MVC" in words
    assert "2.000 6.000 marker hold" in words
    assert "EMG1 + ok 12.5 0.5 EMG1 - open – – EMG2 + uncertain 47 6" in words
    assert "No contact on EMG1, when" in words


@pytest.mark.parametrize("junk", [7, {"names": "EMG1", "subject": [], "target": "x"}])
def test_details_that_make_no_sense_are_passed_over(tmp_path, junk):
    recording = with_details({"trial": junk, "impedance": junk})
    words = words_of(myowire.analyse(recording, "spectral").save(tmp_path))
    assert not re.search("impedance|Subject|target", words)


def test_the_outline_keeps_a_spike_and_drops_the_offset():
    data = 1000 + 10 * np.sin(2 * np.pi * 100 * np.arange(200_000) / 1000)
    data[123_456] += 500
    outline = outline_of(Recording(data[None], 1000))
    assert len(outline.time) <= 1200
    assert outline.time[outline.high.argmax()] == pytest.approx(123.456, abs=0.2)
    assert np.median(outline.rms) == pytest.approx(10 / np.sqrt(2))


def test_a_longer_recording_makes_the_page_no_larger(tmp_path):
    sizes = []
    for seconds in 200, 800:
        data = np.random.default_rng(0).normal(0, 50, (64, seconds * 100))
        settings = {"spectral": {"band": [5, 40]}}
        result = myowire.analyse(Recording(data, 100), "spectral", settings=settings)
        sizes.append((result.save(tmp_path) / "report.html").stat().st_size)
    assert sizes[1] < 1.05 * sizes[0] < 10e6


def test_a_page_without_plots_has_no_script(tmp_path):
    section = Section("<b>")
    section.text("<script>\x1b")
    write_page(tmp_path / "page.html", "title", [], [section])
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert ("<script" in page, "&lt;script&gt;\\x1b" in page, "<b>" in page) == (False, True, False)


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["a", "筋"], ["a", "筋"]),
        ([f"Vastus - GR08MM1305 ({k})[uV]" for k in (1, 2)], ["Ch 1", "Ch 2"]),
        (["Trigno sensor: Biceps", "Trigno sensor: Brachialis"], ["Biceps", "Brachialis"]),
        (["same", "same"], ["1: same", "2: same"]),
    ],
)
def test_labels_are_short_and_distinct(names, labels):
    assert labels_for(names) == labels


def test_quartiles_are_numpys():
    values = np.random.default_rng(0).normal(size=(20, 9))
    values[values > 0.8] = np.nan
    assert quartiles(values) == pytest.approx(np.nanpercentile(values, [25, 50, 75], axis=1))
    assert np.isnan(quartiles(np.full((1, 3), np.nan))).all()


def test_numbers_are_shown_with_about_three_digits():
    values = 999.7, -0.01234, 12.0, np.nan, 1425.04
    assert [shown(value) for value in values] == ["1,000", "−0.0123", "12", "–", "1,425"]
