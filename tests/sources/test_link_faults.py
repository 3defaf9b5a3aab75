"""Faults met in the field, on a virtual clock. Every sample must be right or marked lost."""

import numpy as np
import pytest

from myowire import BoardError, InputError, Recording
from myowire.harness import Emulator, assert_faithful, assert_no_loss
from myowire.wire.messages import Ping
from myowire_device.interfaces import Link
from myowire_device.link_ble import BleLink
from tests.sources.fixtures import LONG

both = pytest.mark.parametrize("link", ["virtual", "virtual-ble"])


def ramp(seconds=10, rate=1000, channels=2):
    samples = np.arange(seconds * rate) % 8_000_000
    return Recording(samples + np.arange(channels)[:, None], rate, unit="counts")


def noise(seconds=10, rate=2000, channels=4):
    return Recording(np.random.default_rng(0).normal(0, 80, (channels, seconds * rate)), rate)


def run(source, link, *faults, **options):
    with Emulator(source, link=link, faults=faults, **options) as emulator:
        board = emulator.connect()
        recording = board.read()
        assert not emulator._device.rejected
    return recording, board.health, emulator.truth


def lost(recording):
    return np.flatnonzero(np.isnan(recording.data[0]))


@both
@pytest.mark.parametrize(
    "faults",
    [
        [],
        ["repeat:count=1,at=1", "reorder:count=1,at=2"],
        ["repeat:p=0.1", "reorder:p=0.1"],
        ["drop:p=0.05"],
        ["corrupt:p=0.05"],
        ["bytes"],
        ["bytes:p=0.0005"],
        ["burst:ms=500", "drop:p=0.02"],
        ["delay:ms=200", "drop:p=0.02"],
        ["deaf:for=2"],
        ["garbage:bytes=5000"],
        ["stall:for=2"],
        ["unplug:for=2"],
        ["unplug:at=9.5,for=2"],
    ],
    ids=str,
)
def test_the_recording_is_identical_to_the_source(link, faults):
    source = noise()
    recording, health, truth = run(source, link, *faults)
    assert (recording.n_samples, health.samples, health.lost) == (20_000, 20_000, 0)
    assert_faithful(recording, source)
    assert np.array_equal(recording.data, truth.samples())
    if "drop:p=0.05" in faults:
        assert health.recovered > 500


@pytest.mark.parametrize("frames", [256, 258, 65_536 if LONG else 1024])
def test_dropped_frames_are_counted_exactly(frames, monkeypatch):
    # At 50 Hz a frame holds one sample, and 16 rows of buffer leave little to resend.
    source = ramp(frames // 50 + 20, 50, 1)
    monkeypatch.setattr("myowire.emulator.direct.STEP_S", 0.019)
    faults = [f"drop:count={frames},at=2"]
    with Emulator(source, link="virtual", faults=faults, config={"buffer_bytes": 1}) as emulator:
        board = emulator.connect(patience=5000)
        recording = board.read()
    dropped = [broken.index for broken in emulator.truth.broken]
    assert len(dropped) == frames
    assert board.health.lost + board.health.recovered == frames
    assert set(lost(recording)) <= set(dropped)
    assert_faithful(recording, source, 0)


@both
def test_stop_and_start_repeats_no_index(link):
    with Emulator(ramp(), link=link, faults=["drop:p=0.03"]) as emulator:
        board, indices = emulator.connect(), []
        for _ in range(20):
            blocks = list(board.stream(0.2))
            assert np.array_equal(np.hstack([block.data[0] for block in blocks]), np.arange(200))
            indices += [block.index + k for block in blocks for k in range(block.length)]
    assert len(set(indices)) == len(indices) == 4000


@both
def test_an_idle_status_before_the_answer_to_stop_starts_no_new_run(link):
    faults = "delay:ms=20", "drop:p=0.2"
    for count in range(100, 600, 5 if LONG else 50):
        with Emulator(source := ramp(2), link=link, faults=faults, seed=count) as emulator:
            recording = emulator.connect().read(count / 1000)
        assert len(emulator.truth.lengths) == 1
        assert np.array_equal(recording.data, source.data[:, :count])


@both
@pytest.mark.parametrize("fault", ["delay:ms=100", "drop:p=0.2"])
def test_a_reboot_during_the_stop_starts_no_new_run(link, fault):
    for at in np.arange(0.5, 1.2, 0.05):
        faults = [fault, f"reboot:at={at},for=0.01"]
        with Emulator(ramp(10), link=link, faults=faults) as emulator:
            board = emulator.connect()
            board.read(0.5)
        assert sum(emulator.truth.lengths) < 5000


@both
def test_commands_and_markers_cost_no_sample(link):
    with Emulator(source := noise(3), link=link, faults=["marker:at=1"]) as emulator:
        board, blocks = emulator.connect(), []
        for block in board.stream():
            blocks.append(block.data)
            board.mark("here")
            board._driver.link.write(Ping(7).encode())
    assert np.abs(np.hstack(blocks) - source.data).max() < 0.012
    (pin,) = [marker for marker in board.markers if marker.text == "Board marker 1"]
    assert pin.sample == pytest.approx(2000, abs=20)


def marker_errors(link, faults, seconds, ppm=0, rate=1000):
    source = ramp(seconds + 1, rate, 1)
    with Emulator(source, link=link, faults=faults, keep_truth=False) as emulator:
        board, errors, due = emulator.connect(), [], 15
        for block in board.stream(seconds):
            if block.start > due * rate and block.start + block.length < (seconds - 1) * rate:
                errors.append(board.mark("").sample - emulator.truth.lengths[-1])
                due += seconds / 40
    assert board.health.lost == 0
    assert board.health.measured_rate == pytest.approx(rate * (1 + ppm / 1e6), rel=0.003 / seconds)
    assert len(errors) > 10
    return np.abs(errors) / rate


@both
@pytest.mark.parametrize("fault", ["burst:ms=16", "burst:ms=500", "delay:ms=40"])
def test_clumped_arrival_leaves_sample_times_even(link, fault):
    assert marker_errors(link, [fault], 40).max() <= 0.002


@pytest.mark.parametrize(
    ("link", "ppm"), [("virtual", 100), ("virtual-ble", -100), ("virtual", 5000)]
)
def test_markers_stay_within_2_ms_over_an_hour_of_drift(link, ppm, monkeypatch):
    monkeypatch.setattr("myowire.emulator.direct.STEP_S", 0.0937)
    for kind in Link, BleLink:  # long frames, so that the hour passes quickly
        monkeypatch.setattr(kind, "latency_ms", 250)
    assert marker_errors(link, [f"drift:ppm={ppm}"], 3600 if LONG else 150, ppm).max() <= 0.002


@both
def test_a_reboot_starts_a_marked_segment(link):
    with Emulator(ramp(), link=link, faults=["reboot:at=4,for=1"]) as emulator:
        board = emulator.connect(gain=12)
        recording = board.read(9)
    (segment,) = [marker for marker in recording.markers if marker.kind == "segment"]
    (gap,) = recording.gaps
    assert gap.start + gap.length == segment.sample
    assert (gap.start, segment.sample) == (
        pytest.approx(4000, abs=60),
        pytest.approx(5250, abs=250),
    )
    assert_faithful(recording.crop(0, gap.start), emulator.truth.samples(0))
    assert_faithful(recording.crop(segment.sample, 9000), emulator.truth.samples(1))
    assert board.health.measured_rate == pytest.approx(1000, rel=0.002)


@both
@pytest.mark.parametrize("outage", ["unplug", "stall"])
def test_after_a_long_outage_the_reported_loss_is_the_true_loss(link, outage):
    with Emulator(source := ramp(20), link=link, faults=[f"{outage}:at=2,for=9"]) as emulator:
        board, told = emulator.connect(), []
        board.on_event = lambda marker: told.append((marker.kind, board._driver.link.now()))
        recording = board.read()
    assert_faithful(recording, source, 0)
    assert recording.n_samples == 20_000
    assert board.health.lost == len(lost(recording)) == pytest.approx(5000, abs=300)
    assert board.health.overruns == emulator._device.firmware._stream.overruns
    assert next(time for kind, time in told if kind == "link") < 2 + 2
    assert "overrun" in dict(told)


@both
def test_fifty_reconnects_some_to_a_board_that_still_streams(link):
    with Emulator(source := ramp(), link=link) as emulator:
        for round in range(50):
            board = emulator.connect()
            assert np.array_equal(board.read(0.1).data, source.data[:, :100])
            if round % 2:
                board._driver.start()
                board._driver.link.wait(0.3)
            board.close()


@pytest.mark.parametrize("mtu", [23, 185, 247])
def test_any_mtu_carries_what_fits_and_refuses_the_rest(mtu):
    recording, _, _ = run(source := noise(4, 1000, 2), "virtual-ble", mtu=mtu)
    assert_no_loss(recording)
    assert_faithful(recording, source)
    with pytest.raises(InputError, match=r"link carries \d+; channels 1-\d+ at 2000 Hz"):
        run(noise(1, 2000, 32), "virtual-ble", mtu=mtu)


def test_mixed_faults_on_64_channels_give_no_wrong_sample():
    source = noise(12, 2000, 64)
    faults = "bytes", "drop:p=0.02", "reorder:p=0.02", "repeat:p=0.02", "unplug:at=3,for=5"
    recording, health, _ = run(source, "virtual", *faults, seed=4)
    assert_faithful(recording, source)
    assert health.lost == len(lost(recording)) < 3000


def test_max_speed_loses_nothing_however_slow_the_host():
    recording, health, _ = run(source := noise(30), "virtual", "drop:p=0.05", speed="max")
    assert (recording.n_samples, health.lost, health.measured_rate) == (60_000, 0, None)
    assert_faithful(recording, source)


def test_lead_off_battery_and_invalid_samples_are_reported():
    source = noise(4)
    source.data[1, 100:130] = np.nan
    faults = "lead-off:channel=3,at=1,for=1", "battery:mv=3400,at=3", "drop:p=0.3"
    recording, health, _ = run(source, "virtual", *faults)
    marks = {marker.kind: marker for marker in recording.markers}
    assert (marks["lead-off"].text, marks["lead-on"].text) == ("EMG3", "EMG3")
    assert marks["lead-off"].sample == pytest.approx(2100, abs=110)
    assert marks["battery"].text == "11 %, 3400 mV (low)"
    assert (recording.gaps, health.leads_off) == ([(100, 30)], frozenset())


def test_a_board_that_never_comes_back_ends_the_stream_with_its_samples_kept():
    with Emulator(ramp(), link="virtual", faults=["unplug:at=1,for=999"]) as emulator:
        blocks = []
        with pytest.raises(BoardError, match="for 30 s"):
            blocks.extend(emulator.connect().stream())
    assert sum(block.length for block in blocks) == pytest.approx(1000, abs=20)
