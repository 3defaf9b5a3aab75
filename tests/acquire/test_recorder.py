"""Real ports, real processes and a real disk."""

import errno
import json
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pyedflib
import pytest
import serial

import myowire
from myowire import BoardError, LinkError, Recording
from myowire.harness import Emulator, assert_faithful, assert_no_loss
from myowire.links import Link
from myowire.wire import messages as m
from tests.sources.fixtures import REAL_LINKS, posix_only
from tests.support.golden import FRAMES, message
from tests.support.tools import MYOWIRE

SOURCE = Recording(np.random.default_rng(0).normal(0, 50, (8, 60_000)), 2000)


@pytest.mark.parametrize("link", REAL_LINKS)
def test_an_unplug_goes_on_in_the_same_file(tmp_path, cli, link):
    faults = "bytes", "garbage", "unplug:at=0.5,for=0.4", "lead-off:channel=2,at=1.5"
    with Emulator(SOURCE, link=link, faults=faults) as emulator:
        outcome = cli(
            "record", emulator.address, "-o", tmp_path / "a.bdf", "--duration", 2, "--json"
        )
    facts, recording = json.loads(outcome.out), myowire.read(tmp_path / "a.bdf")
    assert (facts["samples"], facts["lost"], facts["reconnects"]) == (4000, 0, 1)
    assert "went away" in outcome.err
    assert "lead-off: EMG2" in outcome.err
    assert_faithful(recording, emulator.truth.samples(), 0)
    assert {"link", "lead-off", "battery"} <= {marker.kind for marker in recording.markers}


def test_gaps_markers_and_the_measured_rate_reach_the_file(tmp_path):
    with Emulator(
        SOURCE, link="virtual", faults=["unplug:at=2,for=6", "drift:ppm=500"]
    ) as emulator:
        board = emulator.connect()
        health = myowire.record(
            board,
            tmp_path / "a.bdf",
            20,
            progress=lambda h: h.samples == 1024 and board.mark("here"),
        )
    recording = myowire.read(tmp_path / "a.bdf")
    assert [gap.length for gap in recording.gaps] == [health.lost]
    assert recording.origin.measured_rate == pytest.approx(2001, abs=0.02)
    assert recording.markers == sorted(board.markers, key=lambda marker: marker.sample)
    assert "here" in [marker.text for marker in recording.markers]
    assert_faithful(recording, SOURCE)
    with pyedflib.EdfReader(str(tmp_path / "a.bdf")) as outside:
        assert outside.readSignal(8).sum() == health.lost


@pytest.mark.parametrize(
    "ending",
    [
        "kill",
        pytest.param("Ctrl-C", marks=posix_only),
        pytest.param(
            "full disk", marks=pytest.mark.skipif(sys.platform != "linux", reason="prlimit")
        ),
    ],
)
def test_however_it_ends_the_file_opens(tmp_path, ending):
    path = tmp_path / "a.bdf"
    with (
        Emulator(SOURCE, link="tcp") as emulator,
        subprocess.Popen(
            [*MYOWIRE, "record", emulator.address, "-o", path], stderr=subprocess.PIPE, text=True
        ) as process,
    ):
        if ending == "full disk":
            import resource

            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (150_000, 150_000))
        else:
            while sum(emulator.truth.lengths) < 4500 and process.poll() is None:
                time.sleep(0.01)
            if ending == "kill":
                process.kill()
            else:
                process.send_signal(signal.SIGINT)
        taken, said = sum(emulator.truth.lengths), process.stderr.read()
    assert process.returncode in {"kill": (-9, 1), "Ctrl-C": (0,), "full disk": (1,)}[ending]
    assert "Traceback" not in said
    assert ("Can't write" in said) == (ending == "full disk")
    recording = myowire.read(path)
    assert recording.n_samples >= (4000 if ending == "full disk" else taken - 2000)
    assert_faithful(recording, SOURCE)
    with pyedflib.EdfReader(str(path)) as outside:
        assert np.allclose(outside.readSignal(0)[:2500], SOURCE.data[0, :2500], atol=0.03)


def test_a_slow_consumer_is_told_what_it_cost(monkeypatch):
    monkeypatch.setattr("myowire.acquire.backlog._MOST_WAITING", 1000)
    with Emulator(SOURCE) as emulator:
        board = emulator.connect()
        blocks = []
        for block in board.stream(1):
            while not blocks and board._driver.health.samples < 1000:
                time.sleep(0.01)
            blocks.append(block)
    data = np.hstack([block.data for block in blocks])
    assert np.isnan(data[0]).sum() == board.health.lost > 500
    assert "can't keep up" in " ".join(marker.text for marker in board.markers)
    assert_faithful(Recording(data, 2000), SOURCE, 0.012)


@posix_only
def test_missing_forbidden_and_busy_ports_each_have_their_remedy(tmp_path, monkeypatch):
    with pytest.raises(LinkError, match=r"no port .* Plug"):
        myowire.connect(str(tmp_path / "ttyNone"))
    with (
        Emulator(SOURCE, link="pty") as emulator,
        emulator.connect(),
        pytest.raises(LinkError, match=r"in use .* Close"),
    ):
        myowire.connect(emulator.address)

    def forbidden(*_, **__):  # root may open anything, so the system can't be made to refuse
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", forbidden)
    with pytest.raises(LinkError, match="dialout"):
        myowire.connect(str(tmp_path / "ttyNone"))


class Script(Link):
    """A board that only talks: one chunk every 10 ms."""

    address, virtual, time = "a script", True, 0

    def __init__(self, chunks):
        self.chunks = iter(chunks)

    def read(self, timeout):
        self.time += 0.01
        return next(self.chunks, b"")

    def now(self):
        return self.time

    def write(self, data=None):
        pass

    open = close = write


def passive(*indices, boot=0x01020304):
    parts = [replace(message("info"), abilities=0), message("channel 0"), message("channel 1")]
    parts += [replace(message("data"), index=index) for index in indices]
    frames = [replace(part, boot=boot).encode() for part in parts]
    return [b"".join(frames[:3]), *frames[3:]]


def test_a_board_that_only_describes_itself_and_streams_is_valid():
    indices = [100, 104, 112, 108, 108, *range(120, 400, 4)]
    with myowire.connect(Script(passive(*indices))) as board:
        recording = board.read(0.15)
    assert (recording.gaps, recording.data[0, -4:].tolist()) == ([(16, 4)], [50, 551.5, 50.5, 45])


@pytest.mark.parametrize(
    ("chunks", "cause"),
    [
        ([], "is silent"),
        ([b"12,13\n"] * 9, "text:"),
        ([FRAMES["info"]], "lacks CHANNEL 0"),
        (passive(), "no samples"),
        (passive(0, 4, 2**60), "jumped"),
        ([*passive(0, 4), m.Gone(0x01020304, 0, 8, 2**63, 1).encode()], "jumped"),
        (passive(*range(0, 10**8, 15_000)), "jumped"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_silent_or_lying_board_is_refused_and_fills_no_disk(tmp_path, chunks, cause):
    with pytest.raises(BoardError, match=cause), myowire.connect(Script(chunks)) as board:
        myowire.record(board, tmp_path / "a.bdf")
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 300_000


def test_a_capture_plays_back_and_shows_its_damage(tmp_path, cli):
    with Emulator(
        SOURCE, link="virtual", faults=["corrupt:p=0.05", "unplug:at=1,for=5"]
    ) as emulator:
        first = emulator.connect(capture=tmp_path / "a.cap", gain=12).read(8)
    with myowire.connect(f"capture:{tmp_path / 'a.cap'}") as board:
        again = board.read(8)
    assert first.gaps
    assert np.array_equal(again.data, first.data, equal_nan=True)
    printed = cli("decode", tmp_path / "a.cap").out
    assert all(text in printed for text in ("> RESEND id=0 index=", "< DATA boot=", "wrong CRC"))
    assert cli("decode", tmp_path).code == 2


def test_a_capture_that_opens_with_boot_noise_replays(tmp_path):
    for seed in range(10):
        path = tmp_path / f"{seed}.cap"
        with Emulator(SOURCE, link="virtual", faults=["garbage"], seed=seed) as emulator:
            first = emulator.connect(capture=path).read(0.3)
        with myowire.connect(f"capture:{path}") as board:
            assert np.array_equal(board.read(0.3).data, first.data)


def test_the_assertions_explain_by_channel_and_sample():
    wrong = SOURCE.data.copy()
    wrong[2, 70] += 1
    wrong[:, 5:9] = np.nan
    with pytest.raises(AssertionError, match=r"1 values .* channel 3 \(EMG3\), sample 70"):
        assert_faithful(Recording(wrong, 2000), SOURCE)
    with pytest.raises(AssertionError, match="4 from sample 5"):
        assert_no_loss(Recording(wrong, 2000))
