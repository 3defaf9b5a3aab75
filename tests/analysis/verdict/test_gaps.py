"""Many short gaps: they are told of, and bridged only when asked."""

import json

import numpy as np
import pytest

import myowire
from myowire import InputError, Recording
from myowire.analysis.gaps import bridge
from tests.validation import made

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")


def holed(row):
    """3 ms are lost in every 100, which makes 3 %."""
    return Recording(np.where((np.arange(len(row)) - 50) % 100 < 3, np.nan, row), 1000)


def test_scattered_gaps_are_named_as_the_cause_with_the_setting_that_helps():
    result = myowire.analyse(holed(made.emg(40, 0.25)), ["fatigue"])
    assert (result.fatigue.overall, result.fatigue.reasons[0]) == ("unclear", "gaps")
    assert any("400 gaps" in text and "--bridge 0.003" in text for text in result.warnings)


@pytest.mark.parametrize(("fall", "answer"), [(0.25, "fatigue"), (0, "none")])
def test_bridging_gives_the_verdict_back_and_is_recorded(cli, tmp_path, fall, answer):
    path = tmp_path / "trial.bdf"
    myowire.write(holed(100 * made.emg(40, fall)), path)
    before = path.read_bytes()
    options = "--methods", "fatigue", "--bridge", 0.003, "-o", tmp_path / "out"
    assert cli("analyse", path, *options).code == 0
    results = json.loads((tmp_path / "out" / "results.json").read_text(encoding="utf-8"))
    assert results["fatigue"]["overall"] == answer
    assert "bridged" in results["fatigue"]["reasons"]
    stored = [results["settings"][key] for key in ("bridge", "bridged_gaps", "bridged_samples")]
    assert stored == [0.003, 400, 1200]
    assert results["recording"]["lost"] == 1200
    assert path.read_bytes() == before


def test_only_inner_gaps_up_to_the_length_are_filled_however_the_samples_are_read():
    row = np.arange(30.0)
    row[[0, 5, 6, 10, 11, 12, 29]] = np.nan
    expected = row.copy()
    expected[5:7] = 5, 6
    bridged = bridge(Recording(row, 1000), 0.002)
    np.testing.assert_array_equal(bridged.read()[0], expected)
    np.testing.assert_array_equal([bridged.read(k, k + 1)[0, 0] for k in range(30)], expected)


def test_a_bridge_too_long_to_be_honest_is_refused():
    with pytest.raises(InputError, match="bridge"):
        myowire.analyse(holed(made.emg(5)), bridge=1)


def test_a_real_armband_with_thousands_of_gaps(recordings):
    path = recordings.parent / "field-inputs" / "real" / "uci_myo.txt"
    plain = myowire.analyse(path, ["fatigue"])
    assert plain.fatigue.reasons[0] == "gaps"
    assert any("2,069 gaps" in text and "--bridge" in text for text in plain.warnings)
    assert myowire.analyse(path, ["fatigue"], bridge=0.02).fatigue.active_windows.min() > 10
