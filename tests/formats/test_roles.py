"""What each column of a table is taken for, and how `myowire info` tells it."""

import json

import numpy as np
import pytest

import myowire
from myowire import InputError, Marker
from myowire.formats import examine

ROWS = 400
NOISE = np.random.default_rng(9).normal(0, 40, (8, ROWS)).round(2)


def table(tmp_path, columns, timed=True):
    columns = ({"time": np.arange(ROWS) / 1000} if timed else {}) | columns
    cells = [[name, *values, *[""] * (ROWS - len(values))] for name, values in columns.items()]
    text = "".join(",".join(map(str, row)) + "\n" for row in zip(*cells, strict=True))
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return tmp_path / "t.csv"


def uses(tmp_path, names):
    contents = examine(table(tmp_path, dict(zip(names, NOISE, strict=False))))
    return [role.taken_for for role in contents.signals if role.number]


@pytest.mark.parametrize(
    "name",
    [
        *("Temporalis", "Respiratory diaphragm", "Accessory nerve: trapezius", "Flexor carpi"),
        *("Rect Fem", "Temp L (uV)", "AntDelt", "Gastrocnémien", "Tibialis posterior", "Masseter"),
    ],
)
def test_a_muscle_is_not_mistaken_for_a_word_within_it(tmp_path, name):
    assert uses(tmp_path, ["Biceps (uV)", name]) == ["EMG", "EMG"]


@pytest.mark.parametrize(
    "names",
    [
        ["Biceps ACC X", "AccY", "gyro_z"],
        ["s1x", "s1y", "s1z"],
        ["F1X", "Mz", "Force.Fz1", "COPx"],
        ["Knee angle", "Elbow (deg)", "Goniometer"],
        ["Biceps RMS", "EMG envelope", "Biceps filtered"],
        ["Temperature", "Respiration", "ECG"],
        ["Fp1", "Cz", "C3-A2", "O1"],
    ],
    ids=lambda names: names[0],
)
def test_what_is_not_emg(tmp_path, names):
    assert uses(tmp_path, ["Biceps", *names]) == ["EMG", *["auxiliary"] * len(names)]


def test_inputs_that_are_numbered_like_the_scalp_stay_emg(tmp_path):
    assert uses(tmp_path, ["C1", "C2", "C3", "C4"]) == ["EMG"] * 4


def test_empty_and_short_columns_cost_no_emg(tmp_path):
    columns = {"": [], "a": NOISE[0], "spare": [], "b": NOISE[1, :20]}
    contents = examine(table(tmp_path, columns))
    assert np.array_equal(contents.recording.data, NOISE[:1])
    assert "ends after 20 values" in contents.warnings[0]


def test_sparse_text_is_markers(tmp_path):
    notes = [""] * 150 + ["go"] + [""] * 99 + ["hold"] * 50
    rec = myowire.read(table(tmp_path, {"Biceps": NOISE[0], "what": notes}))
    assert rec.markers == [Marker(150, "go"), Marker(250, "hold", 50)]


def test_a_file_without_emg_says_so_and_can_be_overruled(tmp_path):
    path = table(tmp_path, {"Force": NOISE[0], "Knee (deg)": NOISE[1]})
    with pytest.raises(InputError, match=r"no EMG: 1 Force .*2 Knee \(its unit is deg\)"):
        myowire.read(path)
    assert myowire.read(path, channels="Force").names == ["Force"]


def test_info_gives_each_signal_its_use_and_the_reason(cli, tmp_path):
    path = table(tmp_path, {"VL (mV)": NOISE[0], "Load (N)": NOISE[1], "note": ["go"]})
    shown = " ".join(cli("info", path).out.split())
    assert "1 VL mV 1000 EMG it is named after a muscle" in shown
    assert "2 Load N 1000 auxiliary its unit is N" in shown
    signals = json.loads(cli("info", path, "--json").out)["signals"]
    taken = {signal["name"]: signal["taken_for"] for signal in signals}
    assert taken == {"VL": "EMG", "Load": "auxiliary", "note": "markers", "time": "time"}


def test_info_lists_the_signals_of_a_file_that_lacks_its_rate(cli, tmp_path):
    outcome = cli("info", table(tmp_path, {"Biceps": NOISE[0]}, timed=False))
    assert (outcome.code, "Biceps" in outcome.out, "--rate" in outcome.err) == (2, True, True)
