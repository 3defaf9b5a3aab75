"""Measures the processor's load while the firmware streams. `python -m` prints a table."""

import sys
import tempfile
from bisect import bisect
from collections import Counter
from pathlib import Path

import myowire
from tests.silicon.pico import CLOCK_HZ, Pico, symbols
from tests.silicon.signals import simulated_counts

_SETTLE_S = 0.05
_MEASURE_S = 0.512  # whole frames of 16 ms, and two turns of STATUS
_FUNCTIONS_SHOWN = 40

# No firmware: only as many bytes as 64 channels make, through MicroPython's USB serial.
_ONLY_WRITING = """
import sys, time
frame = bytes(64 * 3 * 32 + 28)
sys.stdin.read(1)
while True:
    due = time.ticks_add(time.ticks_ms(), 16)
    sys.stdout.buffer.write(frame)
    time.sleep_ms(time.ticks_diff(due, time.ticks_ms()))
"""


def measure(pico, compress):
    """The share of the core's cycles in which it is awake, and those shares by function."""
    with myowire.connect(pico.await_port(), compress=compress) as board:
        board.start()
        _stream(pico, board, _SETTLE_S)
        pico.call("profile")
        began = pico.state
        _stream(pico, board, _MEASURE_S)
        spent = pico.call("profile")
        available = (pico.now() - began.now) * CLOCK_HZ
        load = (pico.state.cycles - began.cycles) / available
        assert board.health.lost == 0
    addresses, names = zip(*symbols(), strict=True)
    shares = Counter()
    for address, cycles in spent:
        place = bisect(addresses, address)
        compiled_on_the_board = place == len(addresses)
        shares["viper" if compiled_on_the_board else names[place - 1]] += cycles / available
    return load, shares


def _stream(pico, board, seconds):
    end = pico.now() + seconds
    while pico.now() < end:
        board.poll(0.01)


def usb_alone(folder):
    """The load that any program has which sends 64 plain channels this way."""
    staged = folder / "staged"
    staged.mkdir()
    (staged / "main.py").write_text(_ONLY_WRITING, encoding="utf-8")
    with Pico(folder, simulated_counts(8), staged=staged) as pico:
        pico.await_port().open()
        pico.write(b"!")
        assert pico.read(1)
        began = pico.state
        size = 0
        while pico.now() < began.now + _MEASURE_S:
            size += len(pico.read(0.01))
        seconds = pico.now() - began.now
        return (pico.state.cycles - began.cycles) / (seconds * CLOCK_HZ), size / seconds


def main(arguments):
    """With numbers of channels as arguments, it also lists the costliest functions."""
    with tempfile.TemporaryDirectory() as folder:
        load, rate = usb_alone(Path(folder))
        print(f"Only writing {rate / 1000:.0f} kB/s to USB: {load:.1%}", flush=True)
    for channels in map(int, arguments or (8, 32, 64)):
        counts = simulated_counts(channels)
        with tempfile.TemporaryDirectory() as folder, Pico(Path(folder), counts) as pico:
            for compress in False, True:
                load, shares = measure(pico, compress)
                print(f"{channels} channels at 2 kHz, compress={compress}: {load:.1%}")
                for name, share in shares.most_common(_FUNCTIONS_SHOWN if arguments else 0):
                    print(f"    {share:6.2%} {name}")


if __name__ == "__main__":
    main(sys.argv[1:])
