"""The method `repetitions`, with levels in per cent of an MVC."""

import json

import numpy as np
import pytest

import myowire
from myowire import InputError, Marker, Recording
from tests.validation import made

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")


def repetitions(recording, **options):
    return myowire.analyse(recording, ["repetitions"], **options).repetitions


@pytest.mark.parametrize(("period", "duty"), [(1.1, 0.2), (3, 0.6)])
def test_each_burst_gets_its_onset_offset_and_level(period, duty):
    rows = [100 * made.bursts(12, period, duty), 50 * made.bursts(12, period, duty, 0, 1, 0.25)]
    found = repetitions(Recording(rows, 1000))
    onsets = (np.arange(12)[:, None] + [0.1, 0.35]) * period
    assert list(found.count) == [12, 12]
    assert found.period == pytest.approx(period, abs=0.051)
    assert found.onset == pytest.approx(onsets, abs=0.04)
    assert found.offset == pytest.approx(onsets + duty * period, abs=0.04)
    assert found.rms.mean(axis=0) == pytest.approx([100, 50], rel=0.1)
    assert np.isfinite([found.mdf, found.mnf, found.sample_entropy]).all()
    assert found.mvc_percent is None


def test_frequency_and_entropy_follow_a_known_fall():
    found = repetitions(Recording(made.bursts(30, 2, 0.6, fall=0.3), 1000))
    assert found.mdf_change[0] == pytest.approx(-30, abs=6)
    assert found.mnf_high[0] < 0
    assert found.sample_entropy_high[0] < 0


def test_a_hold_has_no_repetitions():
    with pytest.raises(InputError, match="3 or more bursts"):
        repetitions(Recording(made.emg(10), 1000))


def maximal():
    """Its strongest half second has an RMS of 400."""
    return (
        400 * np.sqrt(2) * np.sin(2 * np.pi * 90 * np.arange(3000) / 1000) * np.hanning(3000) ** 0.1
    )


def test_levels_in_per_cent_of_an_mvc_file(cli, tmp_path):
    myowire.write(Recording(100 * made.bursts(8, 2, 0.5), 1000), tmp_path / "set.bdf")
    myowire.write(Recording(maximal(), 1000), tmp_path / "most.bdf")
    out = tmp_path / "out"
    options = "--methods", "repetitions", "--mvc", tmp_path / "most.bdf", "-o", out
    assert cli("analyse", tmp_path / "set.bdf", *options).code == 0
    found = json.loads((out / "results.json").read_text(encoding="utf-8"))["repetitions"]
    assert found["mvc"] == pytest.approx([400], rel=0.01)
    assert found["mvc_source"] == "most.bdf"
    assert np.mean(found["mvc_percent"]) == pytest.approx(25, rel=0.06)
    table = (out / "repetitions_repetition_channel.csv").read_text(encoding="utf-8")
    assert len(table.splitlines()) == 1 + 8


def test_a_marked_mvc_is_the_reference_and_no_repetition():
    row = np.concatenate([maximal(), np.zeros(1000), 100 * made.bursts(8, 2, 0.5)])
    found = repetitions(Recording(row, 1000, markers=[Marker(0, "MVC", 3000)]))
    assert list(found.count) == [8]
    assert found.mvc_percent.mean() == pytest.approx(25, rel=0.06)


@pytest.mark.parametrize(
    ("other", "message"), [({"unit": "mV"}, "is in mV"), ({"names": ["Calf"]}, "none of the")]
)
def test_an_mvc_that_does_not_match_is_refused(other, message):
    with pytest.raises(InputError, match=message):
        repetitions(
            Recording(made.bursts(8, 2, 0.5), 1000), mvc=Recording(maximal(), 1000, **other)
        )


def test_every_walking_muscle_gets_an_estimate_for_its_strides(recordings):
    found = repetitions(recordings / "muscles" / "walking_13.csv")
    assert 0.9 < found.period < 1.3
    assert (np.isfinite(found.mdf).sum(axis=0) >= 5).all()
    assert found.count.max() <= 7.618 / found.period + 1
