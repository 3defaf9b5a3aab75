"""The live metrics, and the real window offscreen."""

import json
import time

import numpy as np
import pytest
from scipy import signal

import myowire
from myowire import Layout, metrics, simulate
from myowire.harness import Emulator, assert_faithful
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
    assert (len(lines), len(lines[-1]["mdf"]), lines[-1]["nmi"] > 4) == (3, 4, True)


@pytest.fixture
def application(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    pytest.importorskip("pyqtgraph")
    widgets = pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
    return widgets.QApplication.instance() or widgets.QApplication([])


@pytest.mark.parametrize("channels", [1, 14])
def test_record_mark_unplug_and_close(application, tmp_path, monkeypatch, channels):
    from PySide6.QtTest import QTest

    from myowire.monitor import window as module

    def until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, window.message.text()
            application.processEvents()
            time.sleep(0.005)

    def press(key, command):
        until(window.commands[command].isEnabled)
        QTest.keyClick(window, key)

    def selected_trace_shows():
        picture = window.grab().toImage()
        return module.ORANGE.lower() in {picture.pixelColor(250, y).name() for y in range(80, 780)}

    opened, errors = [], []
    monkeypatch.setattr("sys.excepthook", lambda *error: errors.append(error))
    monkeypatch.setattr(module, "_open", opened.append)
    source = simulate.grid(Layout.regular(channels, 1), 90, 1000)
    with Emulator(
        source.replace(names=[f"<b>{k}" for k in range(channels)]),
        link="tcp",
        config={"buffer_bytes": 4_000_000},
    ) as emulator:
        feed = Feed(emulator.connect())
        window = module.Window(feed, tmp_path, 40)
        window.show()
        window.activateWindow()
        window.gain.setCurrentIndex(4)
        window.gain.activated.emit(4)
        until(
            lambda: (
                feed.board.info.settings["gain"] == 8 and feed.latest and window.isActiveWindow()
            )
        )
        press("r", "Record")
        until(lambda: "RECORDING" in window.status.text())
        first, path = feed.recorder.first, feed.recorder.path
        press("m", "Mark")
        emulator.inject("unplug:for=600")  # until it has been seen, however busy the machine
        until(lambda: "LINK LOST" in window.status.text())
        emulator.inject("unplug:for=0")
        until(lambda: "Streaming" in window.status.text() and feed.latest["time"] > 3)
        until(selected_trace_shows)
        if channels == 1:
            press("s", "Stop")
            press("o", "Report")
            until(lambda: opened)
            assert opened[0].is_file()
        window.close()
    recording = myowire.read(path)
    assert (errors, feed.running, feed.error, recording.gaps) == ([], False, None, [])
    assert "Marker 1" in [marker.text for marker in recording.markers]
    assert_faithful(recording, emulator.truth.samples()[:, first:], 0)
