"""The emulator as a text or packet board, on each link, and a replug from end to end."""

import os

import numpy as np
import pytest
from serial.tools import list_ports

import myowire
from myowire.harness import Emulator
from myowire.links import ble
from tests.links.test_serial_port import port
from tests.sources.boards import NOISE, assert_right_or_lost, slip
from tests.sources.fixtures import posix_only

SOURCE = myowire.Recording(NOISE[:2], 256, ["left", "right"], unit="counts")
TIMED = "{micros},{values}"


@pytest.mark.parametrize(
    "style", ["plain", "plotter", "teleplot", "tuple", "json", r"n={n}\nleft={1}\nright={2}"]
)
def test_each_text_style_reads_back(style):
    with Emulator(SOURCE, link="virtual", text=style) as emulator:
        recording = emulator.connect().read(0.5)
    assert (recording.rate, recording.gaps) == (256, [])
    assert_right_or_lost(recording.data, emulator.truth.samples())
    assert_right_or_lost(recording.data, NOISE[:2])


@pytest.mark.parametrize("board", [{"text": TIMED}, {"packet": "olimex"}])
def test_with_a_stamp_each_sample_is_in_its_place_under_mixed_faults(board):
    faults = "drop:p=0.03", "repeat:p=0.02", "reorder:p=0.01", "burst:ms=40", "drift:ppm=3000"
    outages = "stall:at=4,for=1", "unplug:at=7,for=2.5"
    with Emulator(SOURCE, link="virtual", faults=faults + outages, **board) as emulator:
        recording = emulator.connect().read(10)
    assert_right_or_lost(recording.data, emulator.truth.samples())
    assert recording.rate == 256
    assert 3.5 * 256 < sum(gap.length for gap in recording.gaps) < 4.3 * 256


def test_the_simulated_muscle_fits_a_ten_bit_packet():
    with Emulator(
        myowire.Recording(NOISE[:1] * 7 - 3500, 256), link="virtual", packet="olimex"
    ) as e:
        recording = e.connect().read(0.5)
    assert_right_or_lost(recording.data[:1], (NOISE[:1] * 7 - 3500) / 8 + 512, 0.5)


def test_a_chords_board_is_started_again_after_a_reboot():
    source = SOURCE.replace(rate=250)
    with Emulator(source, link="virtual", packet="chords") as emulator:
        board = emulator.connect()
        emulator.inject("reboot:at=1,for=0.4")
        recording = board.read(4)
    ((start, length),) = recording.gaps
    assert_right_or_lost(recording.data[:, :start], emulator.truth.samples(0))
    resumed = assert_right_or_lost(recording.data[:, start + length :], emulator.truth.samples(1))
    assert length == pytest.approx(0.4 * 250 + resumed, abs=3)
    assert "segment" in [marker.kind for marker in recording.markers]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"text": "csv"}, "Give one of plain"),
        ({"text": "{3}"}, "{1} to {2}"),
        ({"text": "{n.real}"}, "or a template"),
        ({"text": "plain", "packet": "olimex"}, "not as text and packet"),
        ({"text": "plain", "faults": ["hum"]}, "takes only the faults"),
        ({"packet": "olimex", "speed": "max"}, "real time"),
    ],
)
def test_what_it_cannot_act_as_is_refused(options, cause):
    with pytest.raises(myowire.InputError) as refusal:
        Emulator(SOURCE, **options)
    assert cause in str(refusal.value)


@pytest.mark.parametrize("board", [{"text": TIMED}, {"packet": "chords"}])
def test_over_the_nordic_uart_service(board):
    pytest.importorskip("bumble")
    with Emulator(SOURCE.replace(rate=250), link="ble", mtu=23, **board) as emulator:
        assert emulator.address == f"{next(iter(board))}:ble:myowire-emulator"
        assert ble.scan(0.3, emulator.backend)[0].address == "text:ble:F0:00:00:00:00:01"
        recording = emulator.connect().read(0.3)
    assert recording.gaps == []
    assert_right_or_lost(recording.data[:2], NOISE[:2])


def test_a_notification_ends_a_line_that_has_no_newline(monkeypatch):
    pytest.importorskip("bumble")
    with Emulator(SOURCE.replace(rate=50), link="ble", text="plain") as emulator:
        device = emulator._device
        monkeypatch.setattr(
            device, "transmit", lambda: [p.strip() for p in device._wire.for_host()]
        )
        recording = emulator.connect().read(0.3)
    assert_right_or_lost(recording.data, NOISE[:2])


@posix_only
def test_a_recording_follows_its_unit_to_a_new_name_past_a_stranger(tmp_path, monkeypatch):
    other = myowire.Recording(np.full((2, 10), 5000), 256, unit="counts")
    with (
        Emulator(SOURCE, link="pty", text=TIMED) as ours,
        Emulator(other, link="pty", text=TIMED) as stranger,
    ):
        names = {"A": tmp_path / "ttyACM0"}
        monkeypatch.setattr(
            list_ports, "comports", lambda: [port(str(path), unit) for unit, path in names.items()]
        )
        monkeypatch.setattr(os.path, "realpath", lambda path, **_: path)
        names["A"].symlink_to(ours.address.removeprefix("text:"))

        def replug(marker):
            if "Reconnecting" in marker.text:
                names["B"] = names.pop("A")
                names["B"].unlink()
                names["B"].symlink_to(stranger.address.removeprefix("text:"))
            elif "another unit" in marker.text:
                names["A"] = tmp_path / "ttyACM1"
                names["A"].symlink_to(ours.address.removeprefix("text:"))

        with myowire.connect("text:") as board:
            board.on_event = replug
            board.start()
            blocks = []
            while sum(block.length for block in blocks) < 30:
                blocks += board.poll()
            ours.inject("unplug:for=0.5")
            while not any(block.lost for block in blocks[:-15]):
                blocks += board.poll()
    recording = myowire.Recording(np.concatenate([block.data for block in blocks], axis=1), 256)
    assert slip(recording, NOISE[:2]) == 0
    assert any("serial number B) is another unit" in marker.text for marker in board.markers)


def test_a_capture_never_replaces_the_file_that_is_played(tmp_path):
    myowire.write(SOURCE, tmp_path / "a.npz")
    with pytest.raises(myowire.InputError, match="is being read"):
        myowire.connect(f"emu:{tmp_path / 'a.npz'}", capture=tmp_path / "a.npz", force=True)
    assert myowire.read(tmp_path / "a.npz").n_samples == SOURCE.n_samples
