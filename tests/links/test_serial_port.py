"""Finding a port, following a unit to its new name, and pyserial's URLs."""

import socket
import sys
import threading
from contextlib import closing, contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial import rfc2217
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

import myowire
from myowire.base.errors import InputError, LinkError
from myowire.harness import Emulator, assert_faithful, assert_no_loss
from myowire.links import usb
from myowire.links.serial_port import SerialLink


def port(address, serial_number=None, vendor=0x2341, location="1-2:1.0"):
    info = ListPortInfo(address, skip_link_detection=True)
    info.description = "A board"
    info.vid = vendor
    info.pid = vendor and 0x43
    info.serial_number = serial_number
    info.location = location
    return info


@pytest.fixture
def listed(monkeypatch):
    """The system's list of ports, for the test to fill."""
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: list(ports))
    return ports


@pytest.fixture
def done(monkeypatch):
    """What is done to stand-in ports, in order."""
    log = []

    class Port:
        def __setattr__(self, name, value):
            log.append(f"{name}={value}")

        def open(self):
            log.append("open")

        def close(self):
            log.append("close")

    def serial_for_url(address, baud, **_):
        log.append(f"{address}@{baud}")
        return Port()

    monkeypatch.setattr(serial, "serial_for_url", serial_for_url)
    return log


def test_the_one_usb_port_is_the_board(listed, done):
    listed += [port("COM1", vendor=None), port("COM7"), port("COM9", vendor=0x1199)]
    assert usb.only_board() == "COM7"
    assert done == []


def test_several_ports_are_listed_and_none_is_opened(listed, done):
    listed += [port("COM7", "AAA"), port("COM8", "BBB")]
    with pytest.raises(InputError, match=r"COM7 \(A board, serial number AAA\); COM8"):
        usb.only_board()
    assert done == []


def test_no_usb_port_is_said(listed):
    listed.append(port("COM1", vendor=None))
    with pytest.raises(LinkError, match="no USB serial port"):
        usb.only_board()


@pytest.mark.parametrize(
    ("before", "after", "outcome"),
    [
        ([port("COM7", "A")], [port("COM8", "A")], "COM8"),
        ([port("COM7", "A")], [port("COM7", "B"), port("COM8", "A")], "COM8"),
        ([port("COM7", "A")], [port("COM7", "B")], "COM7 .* B. is another unit"),
        ([port("COM7", "A")], [port("COM8", "B")], "COM7 went away"),
        ([port("COM7")], [port("COM7", vendor=0x1A86)], "another unit"),
        ([port("COM7")], [port("COM8")], "COM8"),
        ([port("COM7"), port("COM8")], [port("COM8")], "COM7 went away"),
        ([port("COM7")], [port("COM8"), port("COM9")], "any of COM8, COM9"),
        (
            [port("COM7", "A", location="1-2:1.2")],
            [port("COM7", "A", location="1-3:1.0"), port("COM8", "A", location="1-3:1.2")],
            "COM8",
        ),
    ],
)
def test_after_a_replug_only_the_same_unit_is_opened(listed, done, before, after, outcome):
    listed[:] = before
    link = SerialLink("COM7@57600")
    link.open()
    link.close()
    listed[:] = after
    done.clear()
    if outcome == "COM8":
        link.open()
        assert done == ["COM8@57600", "open"]
    else:
        with pytest.raises(LinkError, match=outcome):
            link.open()
        assert done == []


@pytest.mark.parametrize(
    ("system", "vendor", "opening"),
    [
        ("win32", 0x10C4, ["dtr=False", "rts=False", "open", "dtr=True", "rts=True"]),
        ("win32", 0x2341, ["open"]),
        ("linux", 0x10C4, ["open"]),
    ],
)
def test_rts_is_never_on_without_dtr(listed, done, monkeypatch, system, vendor, opening):
    listed.append(port("COM7", vendor=vendor))
    monkeypatch.setattr("myowire.links.serial_port.sys", SimpleNamespace(platform=system))
    link = SerialLink("COM7")
    link.open()
    link.close()
    assert done[1:] == [*opening, "rts=False", "dtr=False", "close"]


def test_a_given_baud_rate_beats_a_suggested_one(listed, done):
    for address in "COM7", "COM8@9600":
        link = SerialLink(address)
        link.suggest_baud(57600)
        link.open()
    assert done == ["COM7@57600", "open", "COM8@9600", "open"]


@contextmanager
def telnet_server(board):
    """pyserial's own RFC 2217 server in front of a link. Yields the address and a way to end it."""
    ending = threading.Event()

    def serve():
        connection, _ = listener.accept()
        connection.settimeout(0.005)
        board.open()
        with connection, closing(board), serial.serial_for_url("loop://") as settings:
            manager = rfc2217.PortManager(settings, SimpleNamespace(write=connection.sendall))
            while not ending.is_set():
                with suppress(OSError):
                    board.write(b"".join(manager.filter(connection.recv(4096))))
                with suppress(OSError):
                    connection.sendall(b"".join(manager.escape(board.read(0))))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield f"rfc2217://127.0.0.1:{listener.getsockname()[1]}", ending.set
        finally:
            ending.set()
            thread.join()


def test_a_board_is_recorded_through_rfc2217():
    source = myowire.Recording(np.random.default_rng(0).normal(0, 50, (4, 500)), 1000)
    with (
        Emulator(source) as emulator,
        telnet_server(emulator.link()) as (address, _),
        myowire.connect(address) as board,
    ):
        recording = board.read()
    assert recording.n_samples == 500
    assert_no_loss(recording)
    assert_faithful(recording, source)


def test_an_rfc2217_server_that_hangs_up_is_a_dropped_link():
    source = myowire.Recording(np.zeros((1, 10)), 1000)
    with Emulator(source) as emulator, telnet_server(emulator.link()) as (address, end):
        link = SerialLink(address)
        link.open()
        end()
        with closing(link), pytest.raises(LinkError, match="went away"):
            link.read(30)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no symbolic links to ports")
def test_a_port_is_known_through_a_symbolic_link(listed, tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "ttyACM0")
    listed.append(port(str((tmp_path / "ttyACM0").resolve()), "A"))
    assert usb.Unit.at(str(tmp_path / "by-id")).port.serial == "A"
