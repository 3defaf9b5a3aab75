"""The firmware at the limits of a real board: its link, its buffer and its time for reading."""

import json

import numpy as np
import pytest

from myowire import InputError, Recording
from myowire.acquire import flash
from myowire.emulator import ads1299
from myowire.harness import Emulator, assert_faithful
from myowire.wire import messages as m
from myowire.wire.decoder import Decoder
from myowire_device.config import DEFAULTS
from myowire_device.core import Firmware
from myowire_device.interfaces import Capture, Hardware, Link
from tests.support.golden import ROOT
from tests.support.tools import run, tool


def noise(channels, rate, seconds):
    shape = channels, round(rate * seconds)
    return Recording(np.random.default_rng(0).normal(0, 50, shape), rate)


@pytest.mark.parametrize("link", ["virtual", "virtual-ble"])
@pytest.mark.parametrize("name", flash.boards())
def test_every_board_streams_as_it_is_shipped(name, link):
    with Emulator(link=link, board=name) as emulator:
        board = emulator.connect()
        recording = board.read(2)
    assert recording.rate == flash.boards()[name]["rate"]
    assert board.health.lost == 0
    assert_faithful(recording, emulator.truth.samples())
    said = [marker.text for marker in recording.markers if "fit this link" in marker.text]
    assert len(said) == (recording.n_channels < 8)


def test_channels_that_were_asked_for_are_refused_and_never_left_out():
    with Emulator(link="virtual", board="esp32s3") as emulator:
        board = emulator.connect(channels=8)
        with pytest.raises(InputError, match=r"the link carries 11000; channels 1-4 at 1000 Hz"):
            board.read(0.1)


def test_a_rate_that_leaves_no_time_to_read_the_chips_is_refused():
    with Emulator(noise(56, 4000, 0.1), link="virtual", board="pico2w") as emulator:
        board = emulator.connect(compress=True)
        with pytest.raises(InputError, match="reading 7 chips takes 287 us"):
            board.read()


@pytest.mark.parametrize(("name", "lost_s"), [(None, 0), ("pico2w", 1 - 0.324)])
def test_only_a_named_board_loses_what_its_buffer_cannot_hold(name, lost_s):
    faults = ["stall:at=0.2,for=1"]
    with Emulator(noise(64, 2000, 2), link="virtual", board=name, faults=faults) as emulator:
        board = emulator.connect()
        assert_faithful(board.read(), emulator.truth.samples())
    assert board.health.lost / 2000 == pytest.approx(lost_s, rel=0.1)


class Uart(Link, Capture):
    """A board's link and its converter, a millisecond at a time: 11 bytes, and one sample."""

    rate = 11_000

    def __init__(self):
        self.milliseconds = 0
        self.room = 0
        self.waiting = m.Start(1, 0, 0).encode()
        self.sent = b""

    def read_into(self, buffer):
        size = len(self.waiting)
        buffer[:size] = self.waiting
        self.waiting = b""
        return size

    def write(self, data):
        taken = bytes(data[: self.room])
        self.room -= len(taken)
        self.sent += taken
        return len(taken)

    def start(self, ring, stride):
        ring[:] = b"\xc0" * len(ring)

    def count(self, limit):
        return self.milliseconds


def test_after_an_overrun_a_narrow_link_carries_samples_again():
    """Each GONE takes longer than a sample here, so one overrun could lead to the next for ever."""
    uart = Uart()
    bus = ads1299.Bus(1, lambda level: None)
    pins = [bus.chips[0].select], bus.start, bus.reset
    hardware = Hardware(bus, *pins, uart, uart, lambda: 1000 * uart.milliseconds, bus.sleep_us)
    config = DEFAULTS | {"rate": 1000, "channels": 2, "buffer_bytes": 27 * 400}
    firmware = Firmware(config, hardware, 1)
    for uart.milliseconds in range(4000):
        stalled = 200 < uart.milliseconds < 1200
        uart.room = 0 if stalled else 11
        while firmware.poll():
            pass
    heard = Decoder().feed(uart.sent)
    assert 0 < sum(isinstance(frame, m.Gone) for frame in heard) < 10
    assert sum(frame.count for frame in heard if isinstance(frame, m.Data)) > 3000


def test_on_an_esp32_no_write_overfills_the_uart():
    """Its queue has 128 bytes, and a write that waits for room runs no pin's handler."""
    script = (
        "import io, json\n"
        "from myowire_device.link_usb import UsbLink\n"
        "now = 0\n"
        "link = UsbLink(11000, lambda: now)\n"
        "link._output = io.BytesIO()\n"
        "writes = []\n"
        "for step in range(2000):\n"
        "    now += 50000 if step % 400 == 0 else 370\n"
        "    writes.append((now, link.write(memoryview(bytes(600)))))\n"
        "print(json.dumps(writes))"
    )
    writes = json.loads(run(tool("micropython"), "-c", script, cwd=ROOT / "device", input=""))
    queued = 0
    before = 0
    for time_us, size in writes:
        queued = max(queued - (time_us - before) * 11520 / 1e6, 0) + size
        before = time_us
        assert queued <= 128
    assert sum(size for _, size in writes) > 0.95 * 11000 * 1995 * 370e-6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"board": "uno"}, "Choose from esp32s3, pico2w"),
        ({"board": "pico2w", "speed": 2}, "only at speed 1"),
        ({"board": "esp32s3", "recording": noise(40, 500, 0.1)}, "at most 32 channels"),
    ],
)
def test_a_board_that_cannot_be_emulated_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        Emulator(**options)
