"""The monitor's window, and its choice of a board."""

from contextlib import contextmanager

import numpy as np
import pytest

import myowire
from myowire import Layout, simulate
from myowire.base.errors import LinkError
from myowire.harness import Emulator, assert_faithful
from myowire.live import Feed
from myowire.report import palette


@contextmanager
def monitoring(screen, folder, channels, level=1):
    from myowire.monitor.window import Window

    data = level * simulate.grid(Layout.regular(channels, 1), 4, 500).data
    named = myowire.Recording(data, 500, [f"<b>{k}" for k in range(channels)])
    with Emulator(named, link="tcp", loop=True, config={"buffer_bytes": 4_000_000}) as emulator:
        window = Window(Feed(emulator.connect(patience=600), target=40), folder)
        try:
            screen.show(window)
            screen.until(lambda: window.feed.latest)
            yield window, emulator
        finally:
            window.close()


def colours(widget):
    picture = widget.grab().toImage()
    across = range(0, picture.width(), 2)
    return {picture.pixelColor(x, y).name() for x in across for y in range(0, picture.height(), 16)}


def test_record_mark_unplug_and_report(screen, opened, tmp_path):
    with monitoring(screen, tmp_path, 1) as (window, emulator):
        feed = window.feed
        window.gain.setCurrentIndex(4)
        window.gain.activated.emit(4)
        screen.until(lambda: feed.board.info.settings["gain"] == 8 and feed.metrics.samples)
        screen.until(window.commands["Record"].isEnabled)
        screen.press(window, "R")
        screen.until(lambda: "RECORDING" in window.status.text())
        first = feed.recorder.first
        path = feed.recorder.path
        screen.type(window.label, "push {0} <i>")
        screen.press(window, "Return")
        screen.until(lambda: "push {0} <i>" in window.traces.marker_texts)
        emulator.inject("unplug:for=600")  # until it has been seen, however busy the machine
        screen.until(lambda: "LINK LOST" in window.status.text())
        emulator.inject("unplug:for=0")
        screen.until(lambda: "Streaming" in window.status.text() and feed.recorder.samples > 1500)
        screen.until(lambda: window.verdict.text().startswith("So far"))
        screen.click_command(window.commands["Stop"])
        screen.click_command(window.commands["Report"])
        screen.until(lambda: opened)
    recording = myowire.read(path)
    assert (opened[0].is_file(), feed.running, feed.error) == (True, False, None)
    assert recording.gaps == []
    assert "push {0} <i>" in [marker.text for marker in recording.markers]
    assert_faithful(recording, emulator.truth.samples()[:, first:], 0)


def test_views_time_base_pause_and_channels(screen, tmp_path):
    with monitoring(screen, tmp_path, 24) as (window, _):
        traces = window.traces
        assert traces.channels == list(range(16))
        screen.press(window, "PgDown")
        assert (traces.channels, traces.selected) == (list(range(16, 24)), 16)
        electrodes = window.panels.electrodes
        screen.click(electrodes, electrodes.tiles()[2].center().toPoint())
        assert (traces.channels[0], traces.selected, window.feed.metrics.selected) == (0, 2, 2)
        screen.type(window.controls.box, "99")
        screen.press(window, "Return")
        assert "99" in window.message.text()
        window.controls.box.clear()
        screen.type(window.controls.box, "5-7")
        screen.press(window, "Return")
        assert traces.channels == [4, 5, 6]
        for name in "Envelope", "Raw", "Filtered":
            screen.press(window, "V")
            screen.until(lambda name=name: name in traces.widget.getPlotItem().titleLabel.text)
        screen.press(window, "[")
        assert traces.widget.viewRange()[0] == [-2, 0]
        screen.press(window, "Space")
        screen.until(lambda: "PAUSED" in window.status.text() and traces.complete)
        still = traces.widget.grab().toImage()
        until = window.feed.metrics.samples + 250
        screen.until(lambda: window.feed.metrics.samples > until)
        assert traces.widget.grab().toImage() == still
        screen.press(window, "Space")
        screen.until(lambda: traces.widget.grab().toImage() != still)


def test_impedances_go_on_the_tiles_and_into_the_next_recording(screen, tmp_path):
    with monitoring(screen, tmp_path, 2, level=0.01) as (window, emulator):
        emulator.inject("impedance:channel=2,kohm=47")
        screen.click_command(window.commands["Impedance"])
        screen.until(lambda: "47 kΩ" in window.panels.electrodes.text_of(1))
        screen.click_command(window.commands["Record"])
        screen.until(lambda: window.feed.recorder and window.feed.recorder.samples)
    stored = myowire.read(window.feed.recorded).origin.details["impedance"]
    assert stored["kohm"] == pytest.approx([10, 47], abs=1)


def test_lost_samples_are_painted_and_the_time_before_the_start_is_not(screen):
    from myowire.monitor.playback import Playback
    from myowire.monitor.traces import Traces

    def painted(data):
        traces = Traces(["a"], "uV", 1000)
        screen.show(traces.widget)
        traces.widget.setXRange(-1, 2, padding=0)
        traces.draw(Playback(myowire.Recording(data, 1000)), -1000, 2000, 0, 60)
        return colours(traces.widget)

    data = np.random.default_rng(0).normal(size=(1, 2000))
    whole = painted(data)
    data[0, 500:1500] = np.nan
    assert palette.PAPER.lower() in whole
    assert len(painted(data) - whole - {palette.DARK.lower()}) >= 1
    assert not any(int(c[1:3], 16) > int(c[3:5], 16) + 16 for c in whole)  # nothing reddish


@pytest.mark.parametrize(("channels", "absent"), [(1, 3), (2, 1), (3, 0)])
def test_panels_that_do_not_apply_are_left_out(screen, channels, absent):
    from myowire.monitor.panels import Panels
    from myowire.monitor.playback import Playback

    info = Playback(myowire.Recording(np.ones((channels, 1000)), 1000)).info()
    assert len(Panels(info, print, trends=True).titles) == 7 - absent


def test_the_chooser_offers_ports_radios_and_the_emulator(screen):
    from myowire.monitor.chooser import Chooser

    chooser = Chooser([("COM3", "Pico")], lambda: [("ble:arm", "arm (-60 dBm)")])
    screen.show(chooser)
    screen.until(lambda: chooser.offers.count() == 3)
    addresses = []
    for row in range(3):
        place = chooser.offers.visualItemRect(chooser.offers.item(row)).center()
        screen.click(chooser.offers.viewport(), place)
        addresses.append(chooser.address)
    screen.click(chooser.buttons.buttons()[0])
    assert (addresses, chooser.result()) == (["COM3", "ble:arm", "emu:"], 1)


def test_the_chooser_says_why_there_is_no_radio(screen):
    from myowire.monitor.chooser import Chooser

    def scan():
        raise LinkError("Bluetooth is switched off.")

    chooser = Chooser([], scan)
    screen.until(lambda: "switched off" in chooser.note.text())
    assert chooser.address == "emu:"
