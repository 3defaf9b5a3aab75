"""The firmware on the emulated RP2350, when the host, the chips or the firmware itself fail."""

from itertools import count

import numpy as np
import pytest

import myowire
from myowire import BoardError
from myowire.wire.messages import Describe
from tests.silicon.signals import assert_right_or_lost, random_counts, record, to_counts

HELD_S = 0.324  # of 64 channels at 2 kHz


def test_a_host_that_stalls_for_less_than_the_buffer_loses_nothing(power_on):
    counts = random_counts(32)
    pico = power_on(counts)
    with myowire.connect(pico) as board:
        # Longer than the 500 ms after which MicroPython gives up a write in mid-frame.
        data = record(board, 1.2, (0.1, lambda: pico.wait(0.6)))
    assert np.array_equal(to_counts(data), counts[:, :2400])


def test_a_host_that_stalls_for_several_laps_of_the_ring_is_told_what_it_lost(power_on):
    counts = random_counts(64)
    pico = power_on(counts)
    with myowire.connect(pico) as board:
        lost = assert_right_or_lost(record(board, 1.6, (0.1, lambda: pico.wait(1.2))), counts)
        assert board.health.lost == board.health.overruns == len(lost)
    assert len(lost) / 2000 == pytest.approx(1.2 - HELD_S, abs=0.08)
    assert lost.max() < 2400
    assert pico.state.boots == 1


def test_a_missing_chip_is_named(power_on):
    pico = power_on(random_counts(16), {"chips": 3})
    with pytest.raises(BoardError, match="no ADS1299 answers on chip 3"):
        myowire.connect(pico)


@pytest.mark.parametrize(("mishap", "least_s", "most_s"), [("reset", 0.3, 2), ("hang", 5, 7)])
def test_after_a_reset_or_a_hang_the_recording_goes_on(power_on, mishap, least_s, most_s):
    """A hang lasts until the watchdog's 5 s are over."""
    counts = random_counts(8)
    pico = power_on(counts)
    blocks = []
    with myowire.connect(pico) as board:
        for block in board.stream(20):
            blocks.append(block.data)
            if len(blocks) == 10:
                pico.call(mishap)
            if pico.state.boots == 2 and pico.state.conversions > 600:
                board.stop()
        (segment,) = [marker.sample for marker in board.markers if marker.kind == "segment"]
    data = np.hstack(blocks)
    gap = assert_right_or_lost(data[:, :segment], counts)
    print(f"{mishap}: a gap of {len(gap) / 2000:.2f} s")
    assert least_s < len(gap) / 2000 < most_s
    assert np.array_equal(to_counts(data[:, segment:][:, :600]), counts[:, :600])
    assert pico.state.boots == 2


def test_a_host_that_sends_ctrl_c_throughout_the_boot_does_no_harm(power_on):
    frames = (Describe(number, 0, 0xFFFF).encode() for number in count(1))
    harmful = next(frame for frame in frames if 3 in frame[-4:])
    counts = random_counts(8)
    pico = power_on(counts, from_source=True)
    pico.open()
    heard = b""
    while not heard and pico.now() < 5:
        pico.write(harmful)
        heard = pico.read(0.02)
    assert heard.startswith(b"\xb5\x9d")
    with myowire.connect(pico) as board:
        assert np.array_equal(to_counts(board.read(0.1).data), counts[:, :200])
    assert pico.state.boots == 1
