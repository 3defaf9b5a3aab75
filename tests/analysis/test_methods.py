"""The methods as the documentation defines them, on whole recordings."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import interpolate, signal

import myowire
from myowire import InputError, Layout, Marker, MyowireWarning, Recording, analysis, simulate
from myowire.analysis.fields import over
from myowire.analysis.methods import topomap
from myowire.model.grids import KNOWN
from tests.support import plain

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
GRID = simulate.grid(Layout.regular(3, 2), 10.3, 1259.259).in_memory()


def field(result, name):
    method, key = name.split(".")
    return getattr(getattr(result, method), key)


def spoilt(change):
    data = GRID.data.copy()
    change(data)
    return GRID.replace(data=data)


def test_the_five_methods_agree_with_a_plain_script():
    result = myowire.analyse(GRID, mains="off")
    for name, expected in plain.five_methods(GRID.data, GRID.rate).items():
        np.testing.assert_allclose(field(result, name), expected, 1e-6, err_msg=name)


def test_threads_and_reading_in_pieces_change_nothing(tmp_path, monkeypatch):
    myowire.write(spoilt(lambda x: x[:, 3000:3100].fill(np.nan)), tmp_path / "a.bdf")
    whole = myowire.analyse(tmp_path / "a.bdf", jobs=1).to_json()
    monkeypatch.setattr(analysis, "_MOST_IN_MEMORY", 0)
    monkeypatch.setattr("myowire.analysis.rows._WORKING_BYTES", 500_000)
    assert myowire.analyse(tmp_path / "a.bdf", jobs=3).to_json() == whole


def test_spectral_against_scipy():
    found, size = myowire.analyse(GRID, ["spectral"], mains="off").spectral, round(GRID.rate)
    window = plain.band(GRID.data, 20, 450, GRID.rate)[0, size : 2 * size]
    hz, power = signal.periodogram(window, GRID.rate, "hann")
    hz, power = hz[(hz >= 20) & (hz <= 450)], power[(hz >= 20) & (hz <= 450)]
    median = np.interp(0.5, np.cumsum(power) / power.sum(), hz + (hz[1] - hz[0]) / 2)
    expected = (
        np.sqrt(np.mean(window**2)),
        np.abs(window).mean(),
        median,
        hz @ power / power.sum(),
        np.median(power),
    )
    assert [
        getattr(found, k)[1, 0] for k in ("rms", "arv", "mdf", "mnf", "psd_median")
    ] == pytest.approx(expected)


def test_the_papers_map():
    layout, rms = KNOWN["TOPOMAP-PAPER"], np.random.default_rng(0).uniform(1, 2, (9, 32))
    found, filled = topomap.from_rms(rms, layout, 10), topomap.fill(layout.arrange(rms[0]))
    assert (found.maps.shape, found.pixels) == ((9, 91, 31), 2021)
    assert filled[0, 0] == pytest.approx((filled[0, 1] + filled[1, 0]) / 2)
    assert filled[1, 0] == pytest.approx((filled[0, 0] + filled[2, 0] + filled[1, 1]) / 3)
    spline = interpolate.RectBivariateSpline(range(10), range(4), filled)(
        np.arange(91) / 10, np.arange(31) / 10
    )
    assert found.intensity[0] == pytest.approx(spline[np.isfinite(found.maps[0])].sum())
    assert (found.regions[0] == 1).sum() == 506
    even = topomap.from_rms(np.ones((2, 32)), layout, 10)
    assert (even.centre_x[0], even.centre_y[0]) == pytest.approx((15, 45))


def test_each_run_is_filtered_alone_and_windows_on_a_gap_are_counted():
    result = myowire.analyse(spoilt(lambda x: x[:, 4000:4010].fill(np.nan)), mains="off")
    alone = myowire.analyse(GRID.crop(0, 4000), ["spectral"], mains="off")
    np.testing.assert_allclose(result.spectral.rms[:3], alone.spectral.rms, 1e-12)
    assert np.isnan(result.spectral.rms).any(axis=1).tolist() == [k == 3 for k in range(10)]
    assert np.isnan(result.bispectral.nbe).any(axis=1).tolist() == [k == 1 for k in range(5)]
    assert np.isnan(result.topomap.intensity).tolist() == [k == 2 for k in range(9)]
    assert result.nmi.windows_left_out == 1
    for name in "nmi.total", "network.adjacency", "complexity.sample_entropy", "fatigue.mdf_change":
        assert np.isfinite(field(result, name)).all(), name
    assert result.to_json()["topomap"]["intensity"][2] is None
    assert all(
        any(text.startswith(name) for text in result.warnings)
        for name in ("nmi", "network", "topomap")
    )


def test_flat_channels_are_left_out_and_clipping_ones_only_flagged():
    def change(x):
        x[1], x[2] = 7, np.clip(x[2], -300, 300)

    result = myowire.analyse(spoilt(change), mains="off", exclude="EMG4")
    assert result.quality.state == ["ok", "flat", "clipping", "excluded", "ok", "ok"]
    without = myowire.analyse(spoilt(change).select([0, 2, 4, 5]), ["nmi", "network"], mains="off")
    np.testing.assert_allclose(result.nmi.total, without.nmi.total)
    assert result.network.global_efficiency == pytest.approx(without.network.global_efficiency)
    assert np.isnan(result.complexity.mobility[0]).tolist() == [
        False,
        True,
        False,
        True,
        False,
        False,
    ]
    assert np.isfinite(result.topomap.intensity).all()


def test_mains_auto_notches_only_what_stands_out():
    time = np.arange(GRID.n_samples) / GRID.rate
    humming = GRID.replace(
        data=GRID.data + 400 * np.sin(2 * np.pi * np.outer([60, 180], time)).sum(axis=0)
    )
    with pytest.warns(MyowireWarning, match="60, 180 Hz"):
        auto = myowire.analyse(humming, ["spectral"])
    clean = myowire.analyse(GRID, ["spectral"])
    assert (auto.settings["notches"], clean.settings["notches"]) == ([60, 180], [])
    assert auto.spectral.trial_rms == pytest.approx(clean.spectral.trial_rms, rel=0.1)
    band = plain.band(GRID.data, 20, 450, GRID.rate)
    for line in range(50, 451, 50):
        band = signal.sosfiltfilt(
            signal.butter(4, [line - 2.5, line + 2.5], "bandstop", fs=GRID.rate, output="sos"), band
        )
    fixed = myowire.analyse(GRID, ["spectral"], mains=50).spectral.rms[5]
    assert fixed == pytest.approx(np.sqrt(np.mean(band[:, 5 * 1259 : 6 * 1259] ** 2, axis=1)))


def test_a_method_that_doesnt_apply_is_skipped_or_refused():
    single = Recording(GRID.data[0], GRID.rate)
    assert set(myowire.analyse(single).skipped) == {
        "nmi",
        "network",
        "topomap",
        "velocity",
        "force",
    }
    with pytest.raises(AttributeError, match="bursts"):
        myowire.analyse(single).of_method("repetitions")
    with pytest.raises(InputError, match=r"topomap .* layout"):
        myowire.analyse(single, ["topomap"])
    assert not myowire.analyse(single.crop(0, 5)).methods
    with pytest.raises(InputError, match="flat"):
        myowire.analyse(Recording(np.zeros((3, 9000)), 1000))


@pytest.mark.parametrize(
    "settings",
    [
        {"nmi": {"window": 2.5}},
        {"nmi": {"band": [50, 20]}},
        {"nmi": 3},
        {"typo": 1},
        {"mains": 55},
        {"span": "3:99"},
        {"span": "x:"},
    ],
    ids=str,
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        myowire.analyse(GRID, settings=settings)


def test_markers_name_stages_and_spans():
    marked = GRID.replace(markers=[Marker(0, "rest"), Marker(2600, "hold")])
    assert myowire.analyse(marked, ["bispectral"]).bispectral.stages == ["rest", "hold"]
    for span in "hold", "hold:", (2600 / GRID.rate, None):
        assert (
            myowire.analyse(marked, ["spectral"], span=span).settings["span"][0] == 2600 / GRID.rate
        )


def test_two_grids_are_analysed_one_by_one(tmp_path):
    both = GRID.replace(layout=[Layout([[1, 2, 3]]), Layout([[4], [5], [6]])])
    result = myowire.analyse(both, ["nmi"], mains="off")
    assert np.array_equal(
        result.grids[1].nmi.total, myowire.analyse(GRID.select([3, 4, 5]), ["nmi"]).nmi.total
    )
    assert (result.save(tmp_path, report=False) / "grid2_nmi_segment.csv").is_file()


def test_a_named_method_need_only_apply_to_one_grid():
    with_loose_channels = GRID.replace(layout=[Layout([[1, 2], [3, 4]]), Layout([[5]])])
    result = myowire.analyse(with_loose_channels, ["nmi"], mains="off")
    assert [list(grid.methods) for grid in result.grids] == [["nmi"], [], []]
    with pytest.raises(InputError, match="repetitions doesn't apply"):
        myowire.analyse(with_loose_channels, ["repetitions"], mains="off")


def test_a_new_method_is_one_module_and_one_line(tmp_path, monkeypatch):
    @dataclass(frozen=True)
    class Settings:
        band: tuple = (20, 450)

    @dataclass
    class Peak:
        height: np.ndarray = over("channel")
        tallest: float = over()

    def run(signals, settings):
        heights = signals.widen(signals.each(settings.band, lambda _, row: row.max()))
        return Peak(heights, heights.max())

    monkeypatch.setitem(analysis.METHODS, "peak", SimpleNamespace(Settings=Settings, run=run))
    result = myowire.analyse(GRID, ["peak"], mains="off", settings={"peak": {"band": [30, 300]}})
    expected = plain.band(GRID.data, 30, 300, GRID.rate).max(axis=1)
    assert result.to_json()["peak"]["height"] == pytest.approx(expected)
    assert "EMG6," in (result.save(tmp_path) / "peak_channel.csv").read_text()
    assert f">{expected.max():,.0f}<" in (tmp_path / "report.html").read_text("utf-8")
