"""Several boards on one shared clock, and `merge`."""

import json
import shutil
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import myowire
from myowire import (
    Aux,
    InputError,
    Layout,
    Marker,
    MyowireWarning,
    Origin,
    Recording,
    Scale,
    simulate,
)
from myowire.harness import Emulator, assert_faithful, assert_no_loss
from myowire_device.interfaces import Link
from myowire_device.link_ble import BleLink
from tests.sources.boards import NOISE, Sketch
from tests.sources.fixtures import LONG

RATE = 1000
NOON = 1_800_000_000.25


def ramp(seconds):
    return Recording(np.arange(seconds * RATE), RATE, unit="counts")


def user_markers(recording):
    return [marker for marker in recording.markers if marker.kind == "marker"]


def test_boards_at_plus_and_minus_100_ppm_agree_within_2_ms_after_an_hour(tmp_path, monkeypatch):
    monkeypatch.setattr("myowire.emulator.direct.STEP_S", 0.1937)
    for kind in Link, BleLink:  # long frames, so that the hour passes quickly
        monkeypatch.setattr(kind, "latency_ms", 250)
    seconds = 3600 if LONG else 120
    rates = np.array([1.0001, 0.9999]) * RATE
    options = {"keep_truth": False}
    with (
        Emulator(ramp(seconds + 1), link="virtual", faults=["drift:ppm=100"], **options) as fast,
        Emulator(
            ramp(seconds + 1), link="virtual-ble", faults=["drift:ppm=-100"], **options
        ) as slow,
    ):
        group = myowire.BoardGroup([fast.connect(), slow.connect()])
        slow.link().wait(0.3217)
        starts = np.full(2, np.inf)  # the true time of each board's first sample
        marked = []

        def progress(healths):
            times = np.array([board.virtual_time for board in group.boards])
            if 1 < min(times) < 60:
                counts = np.array([fast.truth.lengths[-1], slow.truth.lengths[-1]])
                np.minimum(starts, times - (counts - 1) / rates, out=starts)
            if max(times) > 15 + (seconds - 20) / 10 * len(marked):
                group.mark(f"cue {len(marked)}")
                marked.append(max(times))

        outcomes = group.record(tmp_path / "hour.bdf", seconds, progress=progress)
    assert [outcome.path.name for outcome in outcomes] == ["hour.1.bdf", "hour.2.bdf"]
    files = [myowire.read(outcome.path) for outcome in outcomes]
    for file, start, rate in zip(files, starts, rates, strict=True):
        assert np.array_equal(file.read()[0], np.arange(seconds * RATE))
        assert file.origin.measured_rate == pytest.approx(rate, rel=0.0036 / seconds)
        times = start + np.array([marker.sample for marker in user_markers(file)]) / rate
        assert np.abs(times - marked).max() <= 0.002
    apart = (files[1].origin.started - files[0].origin.started).total_seconds()
    assert apart == pytest.approx(starts[1] - starts[0], abs=0.002)

    # Each value is its own index, so a merged sample says which two were put side by side.
    merged = myowire.merge(files)
    assert merged.duration > seconds - 1
    assert len(user_markers(merged)) == len(marked) == 11
    for first in [*range(0, merged.n_samples, 15 * RATE), merged.n_samples - 100]:
        times = starts[:, None] + merged.read(first, first + 100) / rates[:, None]
        assert np.abs(times[0] - times[1]).max() <= 0.002


def test_fourteen_muscles_on_two_boards_give_the_network_of_one(tmp_path, cli):
    source = simulate.muscles(duration=12, rate=RATE).in_memory()
    halves = [source.select(range(first, first + 7)).in_memory() for first in (0, 7)]
    with (
        Emulator(halves[0], link="virtual", faults=["drift:ppm=100", "drop"]) as right,
        Emulator(halves[1], link="virtual-ble", faults=["drift:ppm=-100"]) as left,
    ):
        boards = [right.connect(), left.connect()]
        right.link().wait(1 - boards[0].virtual_time)
        left.link().wait(1 - boards[1].virtual_time)
        outcomes = myowire.BoardGroup(boards).record(tmp_path / "legs.bdf")
    paths = [outcome.path for outcome in outcomes]
    said = cli("merge", *paths, "-o", tmp_path / "legs.bdf")
    assert said.code == 0
    assert "legs.2.bdf was resampled" in said.out
    merged = myowire.read(tmp_path / "legs.bdf")
    assert (merged.names, merged.origin.simulated) == (source.names, True)
    assert_no_loss(merged)
    first = round(merged.origin.details["merged"][0]["first_sample"])
    exact = myowire.read(paths[0]).read(first, first + merged.n_samples)
    assert np.allclose(merged.read()[:7], exact, rtol=0, atol=1e-6)

    def network(path):
        folder = tmp_path / path.stem
        assert cli("analyse", path, "-o", folder, "--methods", "network", "--no-report").code == 0
        return json.loads((folder / "results.json").read_text())["network"]

    myowire.write(source, tmp_path / "one.bdf")
    one = np.array(network(tmp_path / "one.bdf")["adjacency"], dtype=float)
    two = np.array(network(tmp_path / "legs.bdf")["adjacency"], dtype=float)
    assert two.shape == (14, 14)
    assert one[:7, 7:].mean() > 0.1
    assert np.nanmax(np.abs(two - one)) < 0.02


def test_an_early_guess_at_the_clock_is_not_kept(tmp_path):
    late = Sketch(lambda k: f"{k * 4000},{NOISE[0, k]}\n", 250)
    with myowire.connect(late) as board:
        wait = late.wait
        late.wait = lambda seconds: trickle(late, wait, seconds)
        myowire.record(board, tmp_path / "a.bdf", 8)
    samples, times = np.array(myowire.read(tmp_path / "a.bdf").origin.details["clock_points"]).T
    assert np.ptp(times - samples / 250) < 0.01


def trickle(sketch, wait, seconds):
    """For its first five seconds, the board's lines come half a second late."""
    held = getattr(sketch, "held", b"")
    wait(seconds)
    data = held + sketch.buffer
    ready = max(len(data) - 1500, 0) if sketch.time < 5 else len(data)
    sketch.buffer = data[:ready]
    sketch.held = data[ready:]


def test_one_boards_failure_stops_no_other(tmp_path):
    failures = []
    with (
        Emulator(ramp(20), link="virtual", faults=["unplug:at=2,for=99"]) as failing,
        Emulator(ramp(20), link="virtual") as sound,
    ):
        group = myowire.BoardGroup([failing.connect(patience=3), sound.connect()])
        group.mark("before")
        late = []

        def progress(healths):
            if healths[1].samples > 8000 and not late:
                late.extend(group.mark("after"))

        first, second = group.record(
            tmp_path / "a.bdf", 10, progress=progress, on_failure=failures.append
        )
    assert failures == [first]
    assert "No samples" in str(first.error)
    assert (second.error, second.health.samples, len(late)) == (None, 10_000, 1)
    with pytest.warns(MyowireWarning) as caught:
        shared = myowire.merge([first.path, second.path])
    assert "8.0 s that not every board has" in str(caught[0].message)
    assert "1 marker: after" in str(caught[1].message)
    assert shared.duration == pytest.approx(2, abs=0.1)
    whole = myowire.merge([first.path, second.path], whole=True)
    assert [marker.text for marker in user_markers(whole)] == ["before", "after"]
    assert whole.names == ["B1_EMG1", "B2_EMG1"]
    assert np.isnan(whole.data[:, 5000]).tolist() == [True, False]


def test_a_restart_and_a_kill_leave_the_boards_aligned(tmp_path):
    with (
        Emulator(ramp(60), link="virtual") as steady,
        Emulator(ramp(60), link="virtual", faults=["reboot:at=5", "drift:ppm=2000"]) as other,
    ):
        group = myowire.BoardGroup([steady.connect(), other.connect()])
        pairs = []

        def progress(healths):
            if healths[0].samples > 20_000 and not pairs:
                behind = group.boards[0].virtual_time - group.boards[1].virtual_time
                pairs.append((steady.truth.lengths[-1], other.truth.lengths[-1] + behind * 1002))
            if healths[0].samples > 22_000:
                for number in 1, 2:
                    shutil.copy(tmp_path / f"a.{number}.bdf", tmp_path / f"killed.{number}.bdf")
                group.stop()

        group.record(tmp_path / "a.bdf", progress=progress)
    merged = myowire.merge([tmp_path / "killed.1.bdf", tmp_path / "killed.2.bdf"])
    ((first, second),) = pairs
    assert merged.data[1, merged.data[0] == first] == pytest.approx([second], abs=2)


def test_the_command_records_each_board_and_goes_on_without_a_missing_one(tmp_path, cli):
    source = ramp(60)
    with Emulator(source, link="tcp") as one, Emulator(source, link="tcp") as two:
        addresses = one.address, tmp_path / "ttyNone", two.address
        outcome = cli("record", *addresses, "-o", tmp_path / "a.bdf", "--duration", 1.5, "--json")
    boards = json.loads(outcome.out)["boards"]
    assert (outcome.code, [board.get("samples") for board in boards]) == (1, [1500, None, 1500])
    assert "Board 2: There is no port" in outcome.err
    paths = sorted(tmp_path.iterdir())
    assert [path.name for path in paths] == ["a.1.bdf", "a.3.bdf"]
    recordings = [myowire.read(path) for path in paths]
    for recording in recordings:
        assert_faithful(recording, source, 0)
        assert abs((datetime.now() - recording.origin.started).total_seconds()) < 120
    assert len({recording.origin.details["clock_id"] for recording in recordings}) == 1


def test_no_command_writes_over_an_input_or_another_file(tmp_path, cli):
    one = tmp_path / "a.1.bdf"
    two = tmp_path / "a.2.bdf"
    myowire.write(timed(np.zeros(500)), one)
    myowire.write(timed(np.zeros(500)), two)
    (tmp_path / "b.2.bdf").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    new = tmp_path / "new.bdf"
    for arguments, cause in [
        (["merge", one, two, "-o", one, "--force"], "one of the recordings"),
        (["merge", one, two, "-o", tmp_path / "b.2.bdf"], "already exists"),
        (["merge", one, one, "-o", new], "twice"),
        (["merge", one, "-o", new], "at least two"),
        (["record", "emu:", "emu:", "-o", tmp_path / "b.bdf"], "already exists"),
        (["record", f"emu:{one}", "-o", one, "--force"], "being played"),
        (["record", f"capture:{one}", "-o", new, "--capture", one, "--force"], "being played"),
        (["record", "emu:", "-o", new, "--capture", two], "already exists"),
        (["record", "emu:", "-o", new, "--capture", new], "same file"),
    ]:
        outcome = cli(*arguments)
        assert (outcome.code, cause in outcome.err) == (2, True), arguments
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def timed(data, rate=RATE, start=0.0, true_rate=None, clock="one", **options):
    """A recording whose first sample is `start` seconds after noon."""
    length = np.shape(data)[-1]
    points = [[0, NOON + start], [length, NOON + start + length / (true_rate or rate)]]
    origin = Origin(details={"clock_id": clock, "clock_points": points})
    return Recording(data, rate, origin=origin, **options)


@pytest.mark.parametrize(("rate", "hz"), [(1000, 20), (1000, 450), (500, 220), (34000 / 54, 100)])
def test_a_resampled_tone_is_within_a_thousandth(rate, hz):
    def tone(start, true_rate):
        return 1e5 + 100 * np.sin(2 * np.pi * hz * (start + np.arange(5 * rate) / true_rate))

    slower = timed(tone(0.1234, rate * 0.9999), rate, 0.1234, rate * 0.9999)
    faster = timed(np.arange(5500.0), 1100)
    merged = myowire.merge([slower, faster])
    assert merged.rate == 1100
    expected = 1e5 + 100 * np.sin(2 * np.pi * hz * merged.data[1] / 1100)
    assert np.abs(merged.data[0] - expected).max() < 0.1


def test_gaps_rails_grids_force_and_events_come_through(tmp_path):
    data = np.random.default_rng(0).integers(-300, 300, (2, 3000)).astype(float)
    shared = {
        "scales": [Scale(1, -512, 511)] * 2,
        "layout": Layout([[1], [2]], 8),
        "unit": "counts",
    }
    first = timed(data.copy(), markers=[Marker(1000, "go"), Marker(1500, "go")], **shared)
    data[0, 1000:1100] = np.nan
    data[1, 2000:2100] = 511
    markers = [Marker(900, "go"), Marker(5, "EMG2", kind="lead-off"), Marker(9, "Up", kind="link")]
    aux = {"force": Aux(np.arange(300.0), 100, "N")}
    second = timed(data, start=0.1005, markers=markers, aux=aux, **shared)
    myowire.write(myowire.merge([first, second]), tmp_path / "m.bdf")
    merged = myowire.read(tmp_path / "m.bdf")
    shift = 125  # the second's start, and the reach of the interpolation
    assert np.array_equal(merged.data[:2], first.data[:, shift:])
    assert merged.gaps == [(1101 - 24 - shift, 100 + 47)]
    assert merged.data[3, 2101 - shift : 2200 - shift] == pytest.approx(merged.scales[3].high)
    assert merged.scales[3].high == pytest.approx(511)
    assert [grid.cells for grid in merged.grids] == [((1,), (2,)), ((3,), (4,))]
    assert merged.aux["force"].data[1000] == pytest.approx((1000 + shift - 100.5) / 10, abs=1e-3)
    assert [(marker.sample, marker.text) for marker in merged.markers] == [
        (0, "B2_EMG2"),
        (0, "Board 2: Up"),
        (1000 - shift, "go"),
        (1500 - shift, "go"),
    ]


def test_what_cannot_be_aligned_is_refused_or_warned_of():
    good = timed(np.zeros(2000))
    whole_second = Origin(started=datetime(2027, 1, 15, 8), measured_rate=RATE)
    damaged = replace(good.origin, details={"clock_points": [[0, "noon"]]})
    for other, cause in [
        (good.replace(origin=whole_second), "doesn't say exactly when"),
        (good.replace(origin=damaged), "damaged"),
        (good.crop(500, 2000), "has been cut"),
        (good.replace(unit="counts"), "one unit"),
        (timed(np.zeros(2000), start=3), "share no time"),
    ]:
        with pytest.raises(InputError, match=cause):
            myowire.merge([good, other])
    with pytest.warns(MyowireWarning, match="not recorded together"):
        myowire.merge([good, timed(np.zeros(2000), clock="another")])
