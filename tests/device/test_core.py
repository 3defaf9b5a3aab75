"""The firmware under CPython, against the golden frames and the model of the chip."""

from dataclasses import astuple
from types import SimpleNamespace

import numpy as np
import pytest

import myowire
from myowire import BoardError, LinkError, Recording
from myowire.emulator import ads1299
from myowire.emulator.ports import Bluetooth
from myowire.harness import Emulator
from myowire.wire import messages as m
from myowire_device import frames
from myowire_device.capture_irq import IrqCapture
from myowire_device.config import DEFAULTS
from myowire_device.link_ble import BleLink
from tests.device.fuzz_commands import one_round
from tests.support.golden import FRAMES, message


@pytest.mark.parametrize("name", FRAMES)
def test_golden_frames(name):
    frame, v = FRAMES[name], astuple(message(name))[2:]
    if frame[2] >= 0x80:
        finder, found = frames.CommandFinder(), []
        for byte in b"\xb5\x9d\x03" + frame:
            finder.space[0] = byte
            finder.add(1)
            found += filter(None, [finder.take()])
        assert found == [(frame[2], frame[6:-4])]
        return
    framer = frames.Framer(message(name).boot)
    if frame[2] == frames.DATA:
        framer.buffer[frames.SAMPLES_AT : frames.SAMPLES_AT + len(v[-1])] = v[-1]
    {
        "info": lambda: framer.info(v[:-3], *v[-3:]),
        "chan": lambda: framer.channel(v[:-2], *v[-2:]),
        "sett": lambda: framer.setting(*v[:2], list(v[2])),
        "data": lambda: framer.data(*v[:3], len(v[3])),
        "gone": lambda: framer.gone(*v),
        "stat": lambda: framer.status(v[:-1], v[-1]),
        "even": lambda: framer.event(v[:-1], v[-1]),
        "answ": lambda: framer.answer(v[:3], v[3], v[4:-1], v[-1]),
    }[name[:4]]()
    assert bytes(framer.frame) == frame


@pytest.mark.parametrize("seed", range(10))
def test_random_commands_never_break_it(seed):
    one_round(seed)


def test_the_registers_are_those_of_the_datasheet():
    with Emulator(link="virtual") as emulator:
        board = emulator.connect(rate=1000, gain=6, channels=11)
        assert board.read(0.1).data.shape == (11, 100)
        first, second, third = (chip.registers for chip in emulator._device._front.bus.chips[:3])
        assert first[1:4].hex() == "d4c0ec"  # 1 kSPS; no test signal; reference and bias on
        assert second[3:17].hex() == "e000" + "30" * 3 + "81" * 5 + "07000700"
        assert (first[0x15], first[0x17], third[0x17]) == (0x20, 0x02, 0)
        board.configure(input=2)
        assert np.abs(board.read(1.1).data).mean() == pytest.approx(1875, rel=1e-3)
        assert not emulator._device.rejected


def test_the_model_rejects_what_the_chip_would():
    bus = ads1299.Bus(1, lambda level: None)

    def send(*data):
        bus.chips[0].select.value(0)
        bus.write(bytes(data))
        bus.sleep_us(3)
        bus.chips[0].select.value(1)
        return bus.rejected.pop() if bus.rejected else None

    assert "before the reset" in send(0x11)
    bus.sleep_us(128_000)
    assert "can't be reached" in send(0x41, 0, 0x95)
    assert send(0x11) is send(0x41, 0, 0x95) is None
    for address, value in (0, 0x3E), (1, 0x97), (1, 0x05), (5, 0x70):
        assert "can't take" in send(0x40 | address, 0, value)
    assert bus.chips[0].registers[1] == 0x95


@pytest.mark.parametrize(
    ("identity", "cause"), [(0, "no ADS1299 answers on chip 1"), (0x92, "ID 92")]
)
def test_a_missing_or_wrong_chip_is_reported(monkeypatch, identity, cause):
    monkeypatch.setattr(ads1299, "_AT_RESET", bytes([identity]) + ads1299._AT_RESET[1:])
    with Emulator(link="virtual") as emulator, pytest.raises(BoardError, match=cause):
        emulator.connect()


@pytest.mark.parametrize(("link", "leaves"), [("virtual", True), ("virtual-ble", False)])
def test_exit_returns_to_the_repl_but_not_over_the_air(link, leaves):
    with Emulator(link=link) as emulator:
        emulator.link().open()
        emulator.link().write(m.Exit(1).encode())
        emulator.link().wait(0.1)
        assert emulator._device.firmware.finished == leaves


def test_ble_allow_keeps_other_centrals_out():
    with Emulator(link="virtual-ble", config={"ble_allow": ["F0:F1:F2:F3:F4:F5"]}) as emulator:
        assert emulator.connect().info.rate == 2000
    with (
        Emulator(link="virtual-ble", config={"ble_allow": ["00:00:00:00:00:01"]}) as emulator,
        pytest.raises(LinkError),
    ):
        emulator.connect()


def test_an_mtu_that_is_agreed_before_the_connection_is_reported_counts():
    radio = Bluetooth(lambda packet: True)
    link, central = BleLink(radio, DEFAULTS, int), (1, 0, bytes(6))
    radio._handler(21, (1, 247))
    radio._handler(1, central)
    assert link.rate == 30_000
    radio._handler(2, central)
    radio._handler(1, central)
    assert link.rate == 400 * 20


@pytest.mark.parametrize("reference", [0, 1])
def test_only_leads_that_are_sensed_can_be_off(reference):
    with Emulator(link="virtual", faults=["lead-off:channel=10"]) as emulator:
        board = emulator.connect(channels=11, reference=reference)
        marks = [(marker.kind, marker.text) for marker in board.read(0.3).markers]
    assert [mark for mark in marks if mark[0] != "battery"] == [("lead-off", "EMG10")]


def test_a_late_interrupt_marks_the_conversions_that_it_missed():
    pulses, ring = [9], bytearray(b"\xc0" * 27 * 8)
    spi = SimpleNamespace(
        readinto=lambda out, _: out.__setitem__(slice(None), bytes([0xC0, pulses[0]] + [0] * 25))
    )
    drdy = SimpleNamespace(irq=lambda *_: None, IRQ_FALLING=0)
    capture = IrqCapture(spi, [SimpleNamespace(value=int)], drdy, lambda: pulses[0], 10, [])
    capture.start(ring, 27)
    for pulses[0] in 0, 3, 3, 4:
        capture._on_ready(None)
    assert capture.count(0) == 5
    assert [ring[27 * row + 1] if ring[27 * row] else None for row in range(5)] == [
        0,
        None,
        None,
        3,
        4,
    ]


def test_compression_on_the_real_grid(recordings):
    source = myowire.read(recordings / "grid/vastus_lateralis.mat").crop(20_000, 22_048)
    with Emulator(Recording(source.data, source.rate), link="virtual") as emulator:
        board = emulator.connect(compress=True)
        assert np.array_equal(board.read().data, emulator.truth.samples())
    assert 3 * source.data.size / board.health.received_bytes >= 1.6
