"""Whatever happens to the board, the link or the host, the file tells the truth about it."""

import shutil

import numpy as np
import pyedflib
import pytest

import myowire
from myowire import BoardError, Marker, Recording
from myowire.acquire.recorder import Recorder
from myowire.harness import Emulator, assert_faithful, assert_no_loss
from myowire.sources.clock import SampleClock
from myowire.wire import messages as m
from myowire.wire.decoder import Decoder

RATE = 1000
RAMP = Recording(np.arange(90 * RATE) + np.arange(2)[:, None], RATE, unit="counts")
both = pytest.mark.parametrize("link", ["virtual", "virtual-ble"])


def taken(emulator):
    return emulator.truth.lengths[-1] if emulator.truth.lengths else 0


def at_samples(emulator, actions):
    """A `progress` that does each action once the board has taken that many samples."""
    due = sorted(actions.items())

    def progress(_):
        while due and taken(emulator) >= due[0][0]:
            due.pop(0)[1]()

    return progress


def markers(recording):
    return [(marker.text, marker.sample) for marker in recording.markers if marker.kind == "marker"]


def bad_notes(path):
    """Each sample's Status, and whether a BAD annotation covers it, as another program sees."""
    with pyedflib.EdfReader(str(path)) as outside:
        status = outside.readSignal(outside.signals_in_file - 1)
        covered = np.zeros(len(status), dtype=bool)
        for onset, length, text in zip(*outside.readAnnotations(), strict=True):
            if text.startswith("BAD_"):
                covered[round(onset * RATE) : round((onset + length) * RATE)] = True
    return status, covered


@both
@pytest.mark.parametrize(
    "outage", ["stall:at=3,for=60", "unplug:at=3,for=60", "reboot:at=3,for=60"]
)
def test_a_stop_during_an_outage_marks_the_loss_and_keeps_the_marker(tmp_path, link, outage):
    with Emulator(RAMP, link=link, faults=[outage]) as emulator:
        board = emulator.connect()
        began = board.virtual_time
        set_at = []

        def progress(_):
            if board.virtual_time > began + 4.7 and not set_at:
                set_at.append(board.mark("late").sample)
            if board.virtual_time > began + 6:
                board.stop()

        health = myowire.record(board, tmp_path / "a.bdf", progress=progress)
    recording = myowire.read(tmp_path / "a.bdf")
    assert markers(recording) == [("late", set_at[0])]
    assert set_at[0] == pytest.approx(4750, abs=150)
    assert recording.n_samples == health.samples == pytest.approx(6100, abs=200)
    assert recording.gaps == [(pytest.approx(2950, abs=60), health.lost)]
    assert_faithful(recording, RAMP, 0)


@both
def test_a_stop_waits_for_the_end_of_a_short_stall(tmp_path, link):
    with Emulator(RAMP, link=link, faults=["stall:at=3,for=3"]) as emulator:
        board = emulator.connect()
        actions = {4700: lambda: board.mark("late"), 5000: board.stop}
        myowire.record(board, tmp_path / "a.bdf", progress=at_samples(emulator, actions))
    recording = myowire.read(tmp_path / "a.bdf")
    assert markers(recording) == [("late", pytest.approx(4750, abs=60))]
    assert recording.n_samples == taken(emulator)
    assert_no_loss(recording)


def test_a_marker_is_kept_when_the_board_never_comes_back(tmp_path):
    with Emulator(RAMP, link="virtual", faults=["unplug:at=1,for=99"]) as emulator:
        board = emulator.connect(patience=5)
        progress = at_samples(emulator, {3000: lambda: board.mark("late")})
        with pytest.raises(BoardError, match=r"for 5 s\. The emulated board is unplugged"):
            myowire.record(board, tmp_path / "a.bdf", progress=progress)
    recording = myowire.read(tmp_path / "a.bdf")
    assert markers(recording) == [("late", pytest.approx(3050, abs=60))]
    assert recording.n_samples == board.health.samples == markers(recording)[0][1] + 1


def test_a_marker_from_after_the_duration_says_so(tmp_path):
    with Emulator(RAMP, link="virtual", faults=["stall:at=2.9,for=3"]) as emulator:
        board = emulator.connect()
        progress = at_samples(emulator, {4650: lambda: board.mark("late")})
        myowire.record(board, tmp_path / "a.bdf", 3, progress=progress)
    recording = myowire.read(tmp_path / "a.bdf")
    assert (recording.n_samples, markers(recording)) == (
        3000,
        [("late (1.7 s after the end)", 3000)],
    )


def test_a_kill_while_a_hole_is_fetched_loses_under_a_second(tmp_path, monkeypatch):
    path = tmp_path / "a.bdf"
    killed = {}

    def kill():
        killed[taken(emulator)] = shutil.copy(path, tmp_path / f"{len(killed)}.bdf")

    with Emulator(RAMP, link="virtual", faults=["drop:count=3,at=2"]) as emulator:
        link = emulator.link()
        write = link.write

        def deaf_to_resend(data):
            if data[2] != m.Resend.TYPE or taken(emulator) > 5500:
                write(data)

        monkeypatch.setattr(link, "write", deaf_to_resend)
        actions = dict.fromkeys(range(2300, 5500, 400), kill)
        myowire.record(emulator.connect(), path, 10, progress=at_samples(emulator, actions))
    assert len(killed) == 8
    for samples, copy in killed.items():
        recording = myowire.read(copy)
        assert samples - recording.n_samples < 0.4 * RATE
        assert_faithful(recording, RAMP, 0)
        assert_no_loss(recording, most=60)
        status, covered = bad_notes(copy)
        assert np.array_equal(covered, status != 0)
    assert np.array_equal(myowire.read(path).data, RAMP.data[:, :10_000])
    assert not bad_notes(path)[1].any()


@pytest.mark.parametrize("at", [3050, 4700])
def test_a_kill_during_a_stall_keeps_the_marker(tmp_path, at):
    path = tmp_path / "a.bdf"
    with Emulator(RAMP, link="virtual", faults=["stall:at=3,for=3"]) as emulator:
        board = emulator.connect()
        actions = {
            at: lambda: board.mark("here"),
            at + 800: lambda: shutil.copy(path, tmp_path / "killed.bdf"),
        }
        myowire.record(board, path, 8, progress=at_samples(emulator, actions))
    killed = myowire.read(tmp_path / "killed.bdf")
    assert markers(killed) == markers(myowire.read(path)) == [("here", pytest.approx(at, abs=110))]
    assert killed.n_samples >= markers(killed)[0][1]
    assert_faithful(killed, RAMP, 0)
    assert_no_loss(myowire.read(path))


@pytest.mark.parametrize("gap", [20, 1])
def test_under_half_loss_the_annotations_keep_up(tmp_path, gap):
    source = RAMP.crop(0, 6500).in_memory()
    lost = np.arange(6500) // gap % 2 == 1
    source.data[:, lost] = np.nan  # which the board reports as invalid
    path = tmp_path / "a.bdf"
    with Emulator(source, link="virtual") as emulator:
        board = emulator.connect()
        actions = {
            5000: lambda: board.mark("here"),
            5600: lambda: shutil.copy(path, tmp_path / "killed.bdf"),
        }
        myowire.record(board, path, progress=at_samples(emulator, actions))
    assert np.array_equal(np.isnan(myowire.read(path).data[0]), lost)
    for file in path, tmp_path / "killed.bdf":
        assert [text for text, _ in markers(myowire.read(file))] == ["here"]
        status, covered = bad_notes(file)
        assert len(status) <= 7000
        assert covered[status != 0].all()
        assert np.array_equal(covered, status != 0) == (gap == 20)


def test_a_burst_of_markers_survives_a_kill(tmp_path):
    path = tmp_path / "a.bdf"
    texts = [f"marker number {k}" for k in range(500)]
    with Emulator(RAMP, link="virtual") as emulator:
        board = emulator.connect()
        actions = {
            9000: lambda: [board.mark(text) for text in texts],
            9600: lambda: shutil.copy(path, tmp_path / "killed.bdf"),
        }
        myowire.record(board, path, 10, progress=at_samples(emulator, actions))
    assert sorted(text for text, _ in markers(myowire.read(tmp_path / "killed.bdf"))) == sorted(
        texts
    )
    assert myowire.read(path).n_samples == 10_000
    status, covered = bad_notes(path)
    assert np.array_equal(covered, status != 0)


def test_a_recorder_takes_details_and_markers_of_its_own(tmp_path):
    with Emulator(RAMP, link="virtual") as emulator:
        board = emulator.connect()
        board.start(3)
        first = 0
        while first < RATE:
            first += sum(block.length for block in board.poll())
        recorder = Recorder(board, tmp_path / "a.bdf", first=first, details={"trial": 7})
        recorder.mark(Marker(first + 100, "rest", 500))
        while (blocks := board.poll()) is not None:
            recorder.add(blocks)
        recorder.close()
    recording = myowire.read(tmp_path / "a.bdf")
    assert (recording.markers, recording.origin.details["trial"]) == ([Marker(100, "rest", 500)], 7)
    later = recording.origin.started - board.origin.started
    assert later.total_seconds() == pytest.approx(first / RATE, abs=0.001)


@pytest.mark.parametrize(("link", "seconds"), [("virtual", 45), ("virtual-ble", 10)])
@pytest.mark.parametrize("clock", ["runs on", "stands still"])
def test_a_pause_of_the_host_is_a_gap_of_the_right_length(monkeypatch, link, seconds, clock):
    with Emulator(RAMP, link=link) as emulator:
        board = emulator.connect()
        device = emulator.link().device
        advance = device.advance
        blocks = []
        errors = []
        for block in board.stream(seconds + 20):
            blocks.append(block)
            if block.start <= 5000 < block.start + block.length:
                device.disconnect()  # as USB and Bluetooth do in a sleep
                if clock == "runs on":
                    emulator.link().wait(seconds)
                else:
                    monkeypatch.setattr(device, "advance", lambda now: advance(now + seconds))
            if (seconds + 10) * RATE < block.start < (seconds + 11) * RATE:
                errors.append(board.sample_now() - taken(emulator))
    recording = Recording(np.hstack([block.data for block in blocks]), RATE, unit="counts")
    assert recording.n_samples == (seconds + 20) * RATE
    assert_faithful(recording, RAMP, 0)
    assert board.health.lost == pytest.approx((seconds - 4) * RATE, abs=900)  # it holds 4 s
    assert np.abs(errors).max() <= 2
    said = " ".join(marker.text for marker in board.markers)
    assert (f"paused or slept for {seconds}.0 s" in said) == (clock == "runs on")


def test_samples_that_first_come_in_a_heap_give_no_wild_rate():
    clock = SampleClock(RATE)
    for sample in range(0, 4000, 16):
        clock.taken_before(sample, max(sample / RATE, 1.2) + 0.001)
        assert (clock.believable_rate or RATE) == pytest.approx(RATE, rel=0.05)
    assert clock.believable_rate == pytest.approx(RATE)


def test_a_jump_that_the_boards_clock_denies_is_still_refused(monkeypatch):
    with Emulator(RAMP, link="virtual") as emulator:
        link = emulator.link()
        read = link.read
        decoder = Decoder()

        def jumping(timeout):
            items = decoder.feed(read(timeout))
            for item in items if taken(emulator) > 2000 else []:
                for name in {"index", "sent", "sampled"}.intersection(dir(item)):
                    setattr(item, name, getattr(item, name) + 25 * RATE)
            return b"".join(item.encode() for item in items)

        monkeypatch.setattr(link, "read", jumping)
        board = emulator.connect()
        with pytest.raises(BoardError, match="jumped by 2"):
            board.read(60)
    assert board.health.samples < 2100


@both
@pytest.mark.parametrize("fault", ["unplug", "reboot"])
@pytest.mark.parametrize("seconds", [0.01, 1, 7])
@pytest.mark.parametrize("when", ["before START", "at START"])
def test_trouble_as_the_stream_starts_is_retried(link, fault, seconds, when):
    with Emulator(RAMP, link=link) as emulator:
        board = emulator.connect(gain=12)
        if when == "before START":
            board.read(0.1)  # a fault's time counts only once the board has streamed
        emulator.inject(f"{fault}:at=0,for={seconds}")
        recording = board.read(0.5)
    assert (recording.n_samples, recording.gaps) == (500, [])
    assert np.abs(recording.data - RAMP.data[:, :500]).max() == 1  # the steps of gain 12 are 2


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"channels": 1}, "1 channels? instead of 2"),
        ({"names": ["EMG1", "biceps"]}, "channel 2 named 'biceps' instead of 'EMG2'"),
        ({"gain": 12}, "gain 12 instead of 24"),
        ({"top_rate": [1000, 1], "rate": 500}, "a rate of 500 Hz instead of 1000"),
        ({"name": "stranger"}, "Another unit .*'stranger'"),
    ],
)
def test_a_board_that_comes_back_changed_is_named_with_what_changed(tmp_path, change, named):
    with Emulator(RAMP, link="virtual", faults=["reboot:at=2"]) as emulator:
        board = emulator.connect()
        device = emulator.link().device
        device.config = device.config | change
        with pytest.raises(BoardError, match=named):
            myowire.record(board, tmp_path / "a.bdf", 5)
    recording = myowire.read(tmp_path / "a.bdf")
    assert recording.n_samples == pytest.approx(2000, abs=30)
    assert_faithful(recording, RAMP, 0)


@pytest.mark.parametrize("field", ["serial", "firmware"])
def test_another_serial_is_refused_and_another_firmware_is_named(monkeypatch, field):
    with Emulator(RAMP, link="virtual", faults=["reboot:at=2"]) as emulator:
        board = emulator.connect()
        link = emulator.link()
        read = link.read
        decoder = Decoder()

        def altered(timeout):
            messages = [item for item in decoder.feed(read(timeout)) if isinstance(item, m.Message)]
            for message in messages:
                if isinstance(message, m.Info):
                    setattr(message, field, "B2")
            return b"".join(message.encode() for message in messages)

        monkeypatch.setattr(link, "read", altered)
        monkeypatch.setattr("myowire.emulator.wire.Wire.babble", lambda *_: None)
        if field == "serial":
            with pytest.raises(BoardError, match=r"Another unit .* serial 'B2', in place of"):
                board.read(5)
        else:
            (segment,) = [marker for marker in board.read(5).markers if marker.kind == "segment"]
            assert "came back with firmware 'B2' instead of" in segment.text


def test_a_listener_whose_terminal_is_gone_stops_no_recording(tmp_path):
    def tell(marker):
        raise BrokenPipeError

    with Emulator(RAMP, link="virtual", faults=["unplug:at=1"]) as emulator:
        board = emulator.connect()
        board.on_event = tell
        with pytest.raises(BrokenPipeError):
            myowire.record(board, tmp_path / "a.bdf", 4)
    assert np.array_equal(myowire.read(tmp_path / "a.bdf").data, RAMP.data[:, :4000])
