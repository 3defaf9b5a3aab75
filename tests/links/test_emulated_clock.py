from types import SimpleNamespace

import pytest

from myowire.links import emulated_clock
from myowire.wire.messages import seal


def stamp(seconds):
    return seal(0x6F, b"myowire" + round(seconds * 1e6).to_bytes(8, "little"))


@pytest.fixture
def real(monkeypatch):
    real = SimpleNamespace(seconds=100.0)
    monkeypatch.setattr(emulated_clock, "host_time", lambda: real.seconds)
    return real


def test_a_real_board_has_real_time_and_keeps_every_byte(real):
    clock = emulated_clock.EmulatedClock()
    assert clock.take(b"\xb5\x9d") == b"\xb5\x9d"
    real.seconds += 3
    assert clock.now() == 103


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_it_follows_a_slow_emulator_and_hides_the_stamps(real, piece):
    clock = emulated_clock.EmulatedClock()
    clock.take(stamp(5))
    real.seconds += 0.9
    sent = b"one" + stamp(5.1) + b"\xb5two" + stamp(5.2)
    pieces = [clock.take(sent[at : at + piece]) for at in range(0, len(sent), piece)]
    assert b"".join(pieces) == b"one\xb5two"
    assert clock.now() == pytest.approx(100.2)


def test_a_backlog_of_stamps_does_not_make_it_leap(real):
    clock = emulated_clock.EmulatedClock()
    clock.take(stamp(5))
    real.seconds += 30
    before = clock.now()
    clock.take(stamp(6))
    clock.take(stamp(35))
    assert clock.now() == before == 130


def test_it_runs_on_once_the_link_has_closed(real):
    clock = emulated_clock.EmulatedClock()
    clock.take(stamp(5))
    real.seconds += 0.5
    clock.release()
    real.seconds += 0.25
    assert clock.now() == 100.25
