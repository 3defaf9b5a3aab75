"""The live metrics, and the monitor without a display."""

import json
import time

import numpy as np
import pytest
from scipy import signal

import myowire
from myowire import Layout, metrics, simulate
from myowire.harness import Emulator
from myowire.live import Feed, LiveMetrics


def test_live_metrics_are_the_kernels_on_causally_filtered_samples():
    faults = (
        "flat:channel=2",
        "saturate:channel=3",
        "hum:channel=4,uv=900",
        "noise:channel=5,uv=2000",
    )
    with Emulator(
        simulate.grid(Layout.regular(4, 2), 5, 2000), link="virtual", faults=faults
    ) as emulator:
        board = emulator.connect()
        live = LiveMetrics(board.info)
        for block in board.stream():
            live.add(block)
    sos = signal.butter(4, [10, 500], "band", fs=2000, output="sos")
    found, wide = live.compute(), signal.sosfilt(sos, emulator.truth.samples())
    assert found["state"][:6] == ["ok", "flat", "clipping", "mains", "noisy", "ok"]
    assert found["rms"][0] == pytest.approx(np.sqrt(np.mean(wide[0, -2000:] ** 2)))
    assert found["nmi"] == pytest.approx(
        metrics.nmi_totals(np.delete(wide, 1, 0)[:, -2000:]).sum(axis=1).mean()
    )
    assert found["bispectral"]["nbe"] == pytest.approx(
        metrics.bispectral_features(wide[0, -4000:]).nbe[0]
    )
    assert found["sample_entropy"][0] == pytest.approx(metrics.sample_entropy(wide[0, -2000::2])[0])
    assert found["force"] == pytest.approx(40, rel=0.1)
    assert 0 < found["global_efficiency"] < 1


def test_without_a_display(cli, tmp_path, monkeypatch):
    for name in "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM":
        monkeypatch.delenv(name, raising=False)
    common = "monitor", "emu:", "--duration", 1.2, "--set", "channels=4"
    shown = cli(*common, "-o", tmp_path / "a.bdf").out
    assert all(text in shown for text in ("lost 0", "simulated signal", "EMG4", "median Hz"))
    assert myowire.read(tmp_path / "a.bdf").data.shape == (4, 2400)
    lines = [json.loads(line) for line in cli(*common, "--json").out.splitlines()]
    assert (len(lines[-1]["mdf"]), lines[-1]["nmi"] > 4) == (4, True)
    assert lines[-1]["fatigue"]["overall"] == "unclear"


def test_a_file_is_pointed_to_view(cli, tmp_path):
    (tmp_path / "a.bdf").touch()
    outcome = cli("monitor", tmp_path / "a.bdf")
    assert (outcome.code, "myowire view" in outcome.err) == (2, True)


def finished(emulator, **options):
    with Feed(emulator.connect(), **options) as feed:
        while feed.running:
            time.sleep(0.01)
    return feed


def test_without_force_the_target_is_for_the_level_and_the_file_keeps_it(tmp_path):
    source = simulate.grid(Layout.regular(2, 1), 2, 1000).replace(aux={})
    with Emulator(source, link="virtual") as emulator:
        feed = finished(emulator, output=tmp_path / "a.bdf", target=300)
    assert feed.feedback == ("EMG level", "uV")
    assert feed.feedback_now() == pytest.approx(source.data[0, -500:].std(), rel=0.1)
    stored = myowire.read(tmp_path / "a.bdf").origin.details["target"]
    assert stored == {"value": 300, "unit": "uV", "of": "EMG level"}


def test_hiss_at_rest_is_no_fault_unless_it_is_loud():
    hiss = np.random.default_rng(0).normal(size=(2, 6000)) * [[4], [200]]
    with Emulator(myowire.Recording(hiss, 2000), link="virtual") as emulator:
        assert finished(emulator).latest["state"] == ["ok", "noisy"]


@pytest.mark.parametrize(("faults", "breaks"), [((), 0), ("unplug:at=2,for=3", 1)])
def test_the_trend_breaks_at_an_outage_and_nowhere_else(faults, breaks):
    source = simulate.grid(Layout.regular(2, 1), 8, 1000)
    with Emulator(source, link="virtual", faults=faults, config={"buffer_bytes": 4096}) as emulator:
        times, totals, _ = np.array(finished(emulator).trend).T
    assert np.count_nonzero(np.isnan(totals[1:]) & (np.diff(times) == 0)) == breaks
