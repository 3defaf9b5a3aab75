import json

import numpy as np
import pytest

import myowire
from myowire import InputError, Recording, simulate
from myowire.report.comparison import findings

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
RATE = 500


def noise(seed, channels=1, seconds=20, gain=1.0, names=None):
    data = np.random.default_rng(seed).normal(0, 50 * gain, (channels, seconds * RATE))
    return Recording(data, RATE, names)


def test_compare_matches_by_name_and_finds_a_weaker_drive(tmp_path):
    before = simulate.muscles(20, 500).in_memory()
    weaker = simulate.muscles(20, 500, 1, [0.2] * 2 + [1] * 12).in_memory()
    result = myowire.compare(
        before, weaker.select(range(12, -1, -1)), exercised="R RF,R VL", resamples=200
    )
    assert (result.names, "L GO" in result.warnings[0]) == (simulate.MUSCLES[:13], True)
    assert result.subnetworks["exercised"].high < 0 < result.subnetworks["rest"].high
    alone = myowire.analyse(before.select(range(13)), ["network"]).network
    np.testing.assert_allclose(result.network["edge"].before, alone.adjacency)
    assert result.network["clustering"].before == pytest.approx(alone.clustering)
    rows = (result.save(tmp_path) / "comparison.csv").read_text().splitlines()
    assert len(rows) == 1 + 78 + 9 * 13 + 5
    assert all(cell for row in rows for cell in row.split(",")[3:]), "an interval is missing"


def test_compared_recordings_get_the_same_filters():
    clean = simulate.muscles(12, 500).select(range(3))
    hum = 900 * np.sin(2 * np.pi * 50 * np.arange(6000) / 500)
    result = myowire.compare(clean, clean.replace(data=2 * clean.data + hum), resamples=20)
    assert result.settings["notches"] == [50]
    assert np.abs(result.network["edge"].change).max() < 0.01
    envelope = result.conventional["envelope_rms"]
    assert envelope.after == pytest.approx(2 * envelope.before, rel=0.02)


def test_one_channel_has_the_conventional_measures_whatever_its_name(tmp_path):
    result = myowire.compare(noise(0, names=["a"]), noise(1, gain=2, names=["b"]), resamples=200)
    assert (result.names, result.network, result.subnetworks) == (["a"], {}, {})
    assert "taken for one muscle" in result.warnings[0]
    rms = result.conventional["rms"]
    assert 0.9 * rms.before < rms.low < rms.change < rms.high < 1.1 * rms.before
    frequency, level = findings(result)
    assert frequency.startswith("The median frequency didn't clearly change")
    assert level.startswith("The RMS rose")
    saved = json.loads((result.save(tmp_path) / "comparison.json").read_text())
    assert set(saved) == {
        *("names", "network", "subnetworks", "conventional"),
        *("recordings", "settings", "warnings", "schema"),
    }


def test_two_channels_have_their_edge():
    apart = noise(0, 2)
    alike = apart.replace(data=apart.data + 3 * apart.data[0])
    result = myowire.compare(apart, alike, resamples=100)
    assert list(result.network) == ["edge"]
    assert result.network["edge"].low[0, 1] > 0.5
    assert findings(result)[-1].startswith("The coupling strengthened")


def test_each_file_takes_its_own_span(cli, tmp_path):
    same = noise(0, seconds=12).data
    loud = 9 * noise(1, seconds=4).data
    myowire.write(Recording(np.hstack([same, loud]), RATE), first := tmp_path / "a.npz")
    myowire.write(Recording(np.hstack([loud, same]), RATE), second := tmp_path / "b.npz")
    spans = "--span", "0:12", "--span-after", "4:"
    assert cli("compare", first, second, "-o", tmp_path, *spans, "--no-report").code == 0
    saved = json.loads((tmp_path / "comparison.json").read_text())
    assert saved["settings"]["spans"] == [[0, 12], [4, 16]]
    assert saved["conventional"]["rms"]["change"] == [pytest.approx(0, abs=1e-6)]
    with pytest.raises(InputError, match="In the recording from before: The span 0:99"):
        myowire.compare(first, second, span_before=(0, 99))


def test_the_conventional_intervals_cover_no_change_about_as_often_as_they_say():
    """200 channels of noise are as many independent comparisons."""
    from myowire import analysis
    from myowire.analysis.methods import spectral
    from myowire.results.resampling import Bootstrap, conventional_estimates

    bootstrap = Bootstrap(2, 400, np.random.default_rng(0))
    before, after = (
        conventional_estimates(
            analysis.prepare(noise(seed, 200, 30), analysis.settings_from({"mains": "off"})),
            spectral.Settings(),
            bootstrap,
        )
        for seed in (0, 1)
    )
    for name, first in before.items():
        low, high = np.percentile(after[name].draws - first.draws, [2.5, 97.5], axis=0)
        assert 0.88 <= np.mean((low < 0) & (high > 0)) < 1, name


def test_short_recordings_get_no_interval_and_say_so():
    result = myowire.compare(noise(0, 3, 6), noise(1, 3, 30), resamples=20)
    changes = (result.network | result.conventional).values()
    assert all(np.isnan(each.low).all() and np.isfinite(each.change).all() for each in changes)
    assert "Before: The intervals are undefined: they need 5 blocks of 2 s." in result.warnings
    assert "too short" in findings(result)[0]


def test_recordings_with_no_channel_in_common_are_refused():
    with pytest.raises(InputError, match="Before has a, b, and after has c, d"):
        myowire.compare(noise(0, 2, names="ab"), noise(1, 2, names="cd"))
