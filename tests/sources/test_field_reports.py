"""What users of similar tools have reported, each through `myowire record` and the file it wrote.

The fourteenth, a core whose `availableForWrite()` is always 0, is with the example sketch's tests.
"""

import json
import math
import os
import struct
import sys
import threading

import numpy as np
import pytest
import serial
from serial.tools import list_ports

import myowire
from myowire import Recording
from myowire.harness import Emulator, assert_faithful, assert_no_loss
from tests.links.test_serial_port import port
from tests.sources.boards import NOISE, Sketch, assert_right_or_lost, outlet, slip

A, B, _ = NOISE.tolist()
RAMP = Recording(np.arange(60_000), 1000, unit="counts")


@pytest.fixture
def record(tmp_path, cli, monkeypatch):
    """Runs the command, with each keyword as a port that has that link. Gives its file too."""

    def run(*arguments, code=0, **ports):
        if ports:
            monkeypatch.setattr("myowire.acquire.addresses.SerialLink", ports.get)
        outcome = cli("record", *arguments, "-o", tmp_path / "a.bdf")
        assert outcome.code == code, outcome.err
        return [myowire.read(path) for path in sorted(tmp_path.glob("*.bdf"))], outcome

    return run


def test_teleplot_lines_are_two_muscles_at_their_own_rate(record):
    board = Sketch(lambda k: f">biceps:{A[k]}\r\n>triceps:{B[k]}\r\n")
    (file,), _ = record("text:COM5", "--duration", 1, COM5=board)
    assert (file.names, file.rate, file.gaps) == (["biceps", "triceps"], 500, [])
    assert_right_or_lost(file.data, NOISE[:2])


def test_micros_before_the_value_is_the_time_also_after_8_4_seconds(record):
    board = Sketch(lambda k: f"{4000 * k},{A[k]}\r\n", 250)
    (file,), said = record("text:COM5", "--duration", 10, COM5=board)
    assert (file.data.shape, file.rate, file.gaps) == ((1, 2500), 250, [])
    assert "a time in column 1" in said.err
    assert_right_or_lost(file.data, NOISE[:1])


@pytest.mark.parametrize("form", ["{:g}", "{!r}"])
def test_exponents_long_doubles_and_nan_keep_500_hz(record, form):
    signal = np.random.default_rng(1).normal(0, 1e-4, (1, 2000))
    values = signal[0].tolist()
    board = Sketch(lambda k: form.format(values[k] if k % 10 else math.nan) + "\r\n")
    (file,), said = record("text:COM5", "--duration", 1, COM5=board)
    assert (file.rate, file.n_samples) == (500, 500)
    assert "500 samples, 50 lost" in said.out
    assert_right_or_lost(file.data, signal, 1e-7)


@pytest.mark.parametrize("form", ["({}, {})\r\n", "Raw EMG Signal: {}\n", "sensor = {}\n", "{}\r"])
def test_tuples_labels_and_bare_returns_are_read(record, form):
    board = Sketch(lambda k: form.format(A[k], B[k]), 250)
    (file,), _ = record("text:COM5", "--duration", 1, COM5=board)
    assert (file.rate, file.gaps) == (250, [])
    assert_right_or_lost(file.data, NOISE[: form.count("{}")])


def olimex(k):
    return struct.pack(">4B6HB", 0xA5, 0x5A, 2, k % 256, *NOISE[:, k], *NOISE[:, k], 0)


@pytest.mark.parametrize("address", [["packet:COM5"], ["packet:"], []])
def test_the_olimex_shield_is_recorded_also_with_no_port_given(record, monkeypatch, address):
    monkeypatch.setattr(list_ports, "comports", lambda: [port("COM1", vendor=None), port("COM5")])
    (file,), _ = record(*address, "--packet", "olimex", "--duration", 1, COM5=Sketch(olimex, 256))
    assert (file.rate, file.gaps) == (256, [])
    assert_right_or_lost(file.data, np.vstack([NOISE, NOISE]))


def test_a_pause_of_10_seconds_on_text_is_a_gap_of_that_length(record):
    board = Sketch(lambda k: f"{A[k]},{B[k]}\n", away={3: 10})
    (file,), said = record("text:COM5", "--duration", 12, COM5=board)
    assert abs(slip(file, NOISE[:2])) <= 15
    assert sum(gap.length for gap in file.gaps) == pytest.approx(9 * 500, abs=50)  # 4 kB were kept
    assert "paused or slept for" in said.err


def test_a_sleep_that_the_hosts_clock_misses_is_a_gap_and_no_fault(record, monkeypatch):
    with Emulator(RAMP, link="virtual") as emulator:
        link = emulator.link()
        advance = link.device.advance
        monkeypatch.setattr(link.device, "advance", lambda now: advance(now + 25 * (now > 2)))
        (file,), said = record("COM5", "--duration", 30, COM5=link)
    assert file.n_samples == 30_000
    assert sum(gap.length for gap in file.gaps) == pytest.approx(21_000, abs=900)  # it holds 4 s
    assert "firmware" not in said.err
    assert_faithful(file, RAMP, 0)


@pytest.mark.parametrize("stranger", [False, True])
def test_a_replugged_unit_is_followed_and_another_under_its_name_is_refused(
    record, monkeypatch, stranger
):
    other = Recording(np.full(1000, -5), 1000, unit="counts")
    opened = []
    with (
        Emulator(RAMP, link="tcp", faults=["unplug:at=0.3,for=0.1"]) as ours,
        Emulator(other, link="tcp", loop=True) as theirs,
    ):
        urls = {"A": ours.address, "B": theirs.address}
        later = {"COM5": "B"} if stranger else {"COM6": "A"}
        open_url = serial.serial_for_url

        def units():
            is_replugged = ours.truth.lengths and ours.truth.lengths[-1] > 200
            return later if is_replugged else {"COM5": "A"}

        def open_port(name, *arguments, **options):
            opened.append(name)
            return open_url(urls[units()[name]], *arguments, **options)

        monkeypatch.setattr(serial, "serial_for_url", open_port)
        monkeypatch.setattr(list_ports, "comports", lambda: [port(*u) for u in units().items()])
        patience = 2 if stranger else 30
        (file,), said = record("--duration", 0.8, "--patience", patience, code=int(stranger))
    assert_faithful(file, RAMP, 0)
    if stranger:
        assert "serial number B) is another unit" in said.err
        assert opened == ["COM5"]
    else:
        assert (file.n_samples, file.gaps, opened[-1]) == (800, [], "COM6")


def test_a_marker_that_another_program_pipes_in_is_kept(record, monkeypatch):
    reader, writer = os.pipe()
    os.write(writer, "Übung é\n".encode())
    os.close(writer)
    with Emulator(RAMP, link="virtual") as emulator, open(reader, encoding="utf-8") as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        link = emulator.link()
        read = link.read
        before = set(threading.enumerate())

        def read_once_the_pipe_is_drained(timeout):
            for listener in set(threading.enumerate()) - before:
                if "_run" in listener.name:
                    listener.join(60)
            return read(timeout)

        monkeypatch.setattr(link, "read", read_once_the_pipe_is_drained)
        (file,), _ = record("COM5", "--markers", "-", "--duration", 1, COM5=link)
    assert [marker.text for marker in file.markers if marker.kind == "marker"] == ["Übung é"]


def test_two_boards_of_any_kind_take_one_command_and_exact_start_times(record, tmp_path, cli):
    with Emulator(RAMP, link="virtual") as emulator:
        ports = {"COM5": emulator.link(), "COM6": Sketch(olimex, 256)}
        ports["COM5"].wait(2.25)  # a made-up clock stands still while the other board is met
        arguments = "COM5", "packet:COM6", "--packet", "olimex", "--duration", 3, "--json"
        (first, second), said = record(*arguments, **ports)
    assert [board["samples"] for board in json.loads(said.out)["boards"]] == [3000, 768]
    assert 0.05 < (first.origin.started - second.origin.started).total_seconds() < 0.5
    assert_no_loss(first)
    assert cli("merge", first.origin.path, second.origin.path, "-o", tmp_path / "m.bdf").code == 0
    assert myowire.read(tmp_path / "m.bdf").n_channels == 7


def test_a_cyton_records_at_gain_8(record):
    source = Recording(np.random.default_rng(0).uniform(-3e5, 3e5, (8, 300)), 250)
    with Emulator(source, link="virtual", cyton=True) as emulator:
        (file,), _ = record("cyton:COM5", "--gain", 8, "--duration", 1, COM5=emulator.link())
    assert file.scales[0].step == pytest.approx(4.5e6 / 8 / (2**23 - 1))
    assert_faithful(file, source)


def test_an_lsl_stream_in_volts_with_the_unit_0_is_no_flat_line(record, pylsl):
    with outlet(pylsl, "test-in-volts", "0", NOISE[:2] * 1e-7) as address:
        (file,), _ = record(address, "--duration", 0.1)
    assert (file.unit, file.gaps) == ("uV", [])
    assert_right_or_lost(file.data, NOISE[:2] * 0.1, 0.012)


def test_several_ports_and_no_address_is_a_list(record, monkeypatch):
    monkeypatch.setattr(list_ports, "comports", lambda: [port("COM5", "A"), port("COM6", "B")])
    files, said = record(code=2)
    assert files == []
    assert "COM5 (A board, serial number A); COM6" in said.err
