"""`myowire record` as a process, with a terminal that misbehaves and markers from elsewhere."""

import os
import signal
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from unittest.mock import ANY

import numpy as np
import pytest

import myowire
from myowire import InputError, LinkError, MyowireWarning, Recording
from myowire.harness import Emulator, assert_faithful, assert_no_loss
from tests.sources.fixtures import posix_only
from tests.support.tools import MYOWIRE

RATE = 250
RAMP = Recording(np.arange(600 * RATE), RATE, unit="counts")
LONG_BUFFER = {"buffer_bytes": 1 << 20}  # so that a busy machine loses nothing


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def texts(markers):
    return [marker.text for marker in markers if marker.kind == "marker"]


def seconds_in(path):
    with suppress(InputError, MyowireWarning):
        return myowire.read(path).duration
    return 0


@contextmanager
def recording_process(path, *arguments, **options):
    with Emulator(RAMP, link="tcp", config=LONG_BUFFER) as emulator:
        command = [*MYOWIRE, "record", emulator.address, "-o", str(path), *arguments]
        with subprocess.Popen(command, **{"stdin": subprocess.DEVNULL} | options) as process:
            try:
                yield emulator, process
            finally:
                process.kill()


def assert_whole(path, emulator):
    recording = myowire.read(path)
    assert recording.n_samples == emulator.truth.lengths[-1]
    assert_no_loss(recording)
    assert_faithful(recording, RAMP, 0)
    return recording


@posix_only
@pytest.mark.parametrize("trouble", ["closed", "full"])
def test_a_pipe_that_is_closed_or_full_stops_no_recording(tmp_path, trouble):
    path = tmp_path / "a.bdf"
    reader, writer = os.pipe()
    with (
        open(reader, "rb", buffering=0) as output,
        recording_process(path, stdout=writer, stderr=writer) as (emulator, process),
    ):
        assert output.readline().startswith(b"Recording 1 channel")
        if trouble == "closed":
            output.close()
        else:
            threading.Thread(target=fill, args=[writer], daemon=True).start()
        wait_for(lambda: seconds_in(path) > 0)
        emulator.inject("unplug:for=0.1")
        warned_by = emulator.truth.lengths[-1] / RATE + 0.3
        wait_for(lambda: seconds_in(path) > warned_by + 0.5)
        process.terminate()
        assert process.wait(60) == 0
    os.close(writer)
    assert "link" in [marker.kind for marker in assert_whole(path, emulator).markers]


def fill(pipe):
    with suppress(OSError):
        os.write(pipe, bytes(1 << 20))


@posix_only
def test_a_terminal_that_hangs_up_closes_the_file_with_its_typed_marker(tmp_path):
    path = tmp_path / "a.bdf"
    ours, theirs = os.openpty()
    with recording_process(path, stdin=theirs, stdout=theirs, stderr=theirs) as (emulator, process):
        os.close(theirs)
        wait_for(lambda: seconds_in(path) > 0)
        os.write(ours, b"typed\n")
        shown = b""
        while b"marker: typed" not in shown:
            shown += os.read(ours, 4096)
        os.close(ours)
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.SIGHUP)
        assert process.wait(60) == 0
    assert texts(assert_whole(path, emulator).markers) == ["typed"]


@posix_only
def test_a_suspended_recorder_goes_on_beyond_its_patience(tmp_path):
    path = tmp_path / "a.bdf"
    with recording_process(path, "--patience", "3") as (emulator, process):
        wait_for(lambda: seconds_in(path) > 0)
        process.send_signal(signal.SIGSTOP)
        time.sleep(3.5)
        process.send_signal(signal.SIGCONT)
        wait_for(lambda: seconds_in(path) > 4)
        process.terminate()
        assert process.wait(60) == 0
    assert "paused or slept" in str(assert_whole(path, emulator).markers)


@pytest.mark.parametrize("asked", [True, False])
def test_a_piped_marker_is_kept_or_warned_of(tmp_path, asked):
    path = tmp_path / "a.bdf"
    arguments = ["--markers", "-"] if asked else []
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    with recording_process(path, *arguments, **pipes) as (emulator, process):
        process.stdin.write(b"before the start\n")
        wait_for(lambda: seconds_in(path) > 0.3)
        sent_at = emulator.truth.lengths[-1]
        process.stdin.write("größe\r\n\nlast".encode())
        process.stdin.close()
        expected = b"marker: last" if asked else b"unless you give --markers -"
        assert any(expected in line for line in process.stderr)
        heard_by = emulator.truth.lengths[-1] / RATE
        wait_for(lambda: seconds_in(path) > heard_by + 0.3)
    markers = [marker for marker in myowire.read(path).markers if marker.kind == "marker"]
    assert texts(markers) == (["before the start", "größe", "Marker 3", "last"] if asked else [])
    assert all(marker.sample >= sent_at - 5 for marker in markers[1:])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "cp850"])
def test_a_marker_keeps_its_letters_in_each_encoding_of_a_windows_program(monkeypatch, encoding):
    monkeypatch.setattr("myowire.acquire.markers._older_encodings", lambda: ["cp1252", "cp850"])
    marks = Marks()
    with myowire.listen_for_markers("tcp:0", marks) as listener, connect_to(listener) as client:
        client.sendall("Übung é\r\n".encode(encoding) + ("x" + "é" * 300 + "\n").encode())
        wait_for(lambda: len(marks) == 2)
    assert [text for text, _ in marks] == ["Übung é", "x" + "é" * 199]


class Marks(list):
    def mark_ago(self, text, seconds):
        self.append((text, time.monotonic() - seconds))


def connect_to(listener):
    return socket.create_connection(("127.0.0.1", int(listener.address.removeprefix("tcp:"))))


def test_lines_on_a_port_become_markers_from_any_number_of_programs():
    with Emulator(RAMP, link="virtual") as emulator:
        board = emulator.connect()
        with (
            myowire.listen_for_markers("tcp:0", board) as listener,
            connect_to(listener) as first,
            connect_to(listener) as second,
        ):
            first.sendall(b"one ha")
            second.sendall(b"x" * 300_000 + b"\n\x81\x8d!\n")
            wait_for(lambda: len(board.markers) == 2)
            first.sendall(b"lf\n")
            wait_for(lambda: len(board.markers) == 3)
            with pytest.raises(LinkError, match="Can't listen"):
                myowire.listen_for_markers(listener.address, board)
        assert texts(board.read(0.1).markers) == ["x" * 400, ANY, "one half"]


def test_a_flood_of_markers_is_cut_with_a_warning():
    marks = Marks()
    listener = myowire.listen_for_markers("tcp:0", marks)
    with connect_to(listener) as client:
        client.sendall(b"y\n" * 5000)
        client.shutdown(socket.SHUT_WR)
        assert client.recv(1) == b""
    with pytest.warns(MyowireWarning, match="faster than 50 a second") as caught:
        listener.close()
    assert len(marks) >= 1000
    assert f"{5000 - len(marks):,} markers" in str(caught[0].message)


def test_an_lsl_marker_is_placed_by_its_own_time_stamp(pylsl):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("test-cues", "Markers", 1, 0, "string", "cues"))
    marks = Marks()
    with myowire.listen_for_markers("lsl:test-cues", marks):
        before = time.monotonic()
        outlet.push_sample(["go"], pylsl.local_clock() - 2)
        wait_for(lambda: marks)
    ((text, when),) = marks
    assert text == "go"
    assert before - 2.01 < when < time.monotonic() - 1.99


@pytest.mark.parametrize("source", ["udp:5", "tcp:", "tcp:70000", "tcp:0.0.0.0:5", "lsl:"])
def test_an_unknown_source_of_markers_is_refused_before_any_file(tmp_path, cli, source):
    with Emulator(RAMP, link="tcp") as emulator:
        outcome = cli("record", emulator.address, "-o", tmp_path / "a.bdf", "--markers", source)
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert "-, tcp:PORT or lsl:NAME" in outcome.err
