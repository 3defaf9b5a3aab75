"""`myowire view`."""

import json
import tomllib

import numpy as np
import pytest

import myowire
from myowire import Layout, Marker, simulate
from myowire.base.errors import InputError
from myowire.model.recording import SampleSource


@pytest.fixture
def path(tmp_path):
    recording = simulate.grid(Layout.regular(4, 1), 10, 1000)
    myowire.write(recording.replace(markers=[Marker(1000, "oops")]), tmp_path / "a.bdf")
    return tmp_path / "a.bdf"


def viewing(screen, recording, settings):
    from myowire.monitor.choices import Choices
    from myowire.monitor.viewer import Viewer

    viewer = Viewer(recording, Choices(recording, settings))
    screen.show(viewer)
    screen.until(lambda: viewer.traces.complete)
    return viewer


def click_at(screen, viewer, seconds, row=0):
    from PySide6.QtCore import QPointF

    plot = viewer.traces.widget
    place = plot.getViewBox().mapViewToScene(QPointF(seconds, row + 0.5))
    screen.click(plot.viewport(), plot.mapFromScene(place))


def test_choices_reach_the_analysis_and_the_recording_is_unchanged(screen, opened, path):
    before = path.read_bytes()
    settings = path.with_name("chosen.toml")
    viewer = viewing(screen, myowire.read(path), settings)
    for seconds, row, key in (2, 0, "I"), (8, 0, "O"), (5, 2, "X"), (1.1, 0, "Del"), (3, 0, "M"):
        click_at(screen, viewer, seconds, row)
        screen.press(viewer, key)
    screen.type(viewer.label, 'say "go"')
    screen.press(viewer, "Return")
    screen.click_command(viewer.commands["Rename marker"])
    stored = tomllib.loads(settings.read_text("utf-8"))
    assert [float(end) for end in stored["span"].split(":")] == pytest.approx([2, 8], abs=0.05)
    assert stored["exclude"] == ["EMG3"]
    [marker] = stored["markers"]
    assert (marker["text"], marker["time"]) == ('say "go"', pytest.approx(3, abs=0.05))
    screen.press(viewer, "A")
    screen.until(lambda: "Analysing" not in viewer.message.text())
    results = json.loads(opened[0].with_name("results.json").read_text("utf-8"))
    assert results["quality"]["state"] == ["ok", "ok", "excluded", "ok"]
    assert results["settings"]["span"] == pytest.approx([2, 8], abs=0.05)
    assert path.read_bytes() == before
    again = viewing(screen, myowire.read(path), settings).choices
    assert (again.rejected, again.markers) == ({2}, viewer.choices.markers)


def test_a_settings_file_of_the_user_is_not_rewritten(screen, path):
    from myowire.monitor.choices import Choices

    path.with_name("mine.toml").write_text("# why 60\nmains = 60\n")
    with pytest.raises(InputError, match="--force"):
        Choices(myowire.read(path), path.with_name("mine.toml"))


def test_an_hour_of_64_channels_is_read_only_where_one_looks(screen, tmp_path):
    sizes = []
    starts = []

    def read(start, stop, channels):
        sizes.append((stop - start) * len(channels))
        starts.append(start)
        return np.random.default_rng(start).normal(0, 100, (len(channels), stop - start))

    hour = myowire.Recording(SampleSource((64, 3600 * 2000), read, []), 2000)
    viewer = viewing(screen, hour, tmp_path / "a.toml")
    screen.press(viewer, "Right")
    assert viewer.window_seconds == pytest.approx((5, 15))
    screen.press(viewer, "[")
    assert viewer.window_seconds == pytest.approx((5, 10))
    viewer.scroller.triggerAction(viewer.scroller.SliderAction.SliderToMaximum)
    assert viewer.window_seconds == pytest.approx((3595, 3600))
    screen.until(lambda: max(starts) > 3590 * 2000)
    assert sum(sizes) < 0.01 * 64 * hour.n_samples
    screen.press(viewer, "Home")
    assert viewer.window_seconds == (0, 3600)
    screen.until(lambda: any(100 * 2000 < start < 3000 * 2000 for start in starts))
    assert max(sizes) < 2_000_000
