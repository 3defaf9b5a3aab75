"""Each bug that firmware really has fails `check`, and the first failure names its cause."""

import ctypes
import re
import zlib
from dataclasses import astuple, replace

import numpy as np
import pytest

from myowire import Recording, check
from myowire.wire import messages as m
from tests.check.board import Board, Full, Least, Uno, failures, muscle, outcomes_of


def planted(base=Board, inputs=None, **overrides):
    return lambda: type("Planted", (base,), overrides)(inputs)


def counts(spoil, base=Board, inputs=None):
    """A bug between the converter and the row. `spoil` gets the counts and their indices."""
    return planted(base, inputs, counts=lambda b, index: spoil(base.counts(b, index), index))


def taking(conversion, base=Board, inputs=None, **more):
    return planted(base, inputs, conversion=lambda _, index: conversion(index), **more)


def field(kind, base=Board, **changes):
    def change(_, message):
        if not isinstance(message, kind):
            return message
        return replace(message, **{name: new(message) for name, new in changes.items()})

    return planted(base, change=change)


def payload(spoil, kinds=m.FromBoard, base=Board):
    return planted(
        base, payload=lambda _, one, data: spoil(one, data) if isinstance(one, kinds) else data
    )


def framed(spoil):
    return planted(frame=lambda _, kind, data: spoil(m.seal(kind, data)))


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


def with_length(frame, length):
    return sealed(
        frame[:3] + length + bytes([255 ^ frame[2] ^ length[0] ^ length[1]]) + frame[6:-4]
    )


def mpeg2(body):
    crc = 0xFFFFFFFF
    for byte in body:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1 ^ (0x04C11DB7 if crc >> 31 else 0)) & 0xFFFFFFFF
    return body + crc.to_bytes(4, "little")


def as_struct(message, data):
    """The leading numbers as this machine's C compiler would lay them out."""
    codes = message.LAYOUT[0][1:] + ("H" if isinstance(message, m.Data) else "")
    kinds = {"B": "uint8", "H": "uint16", "I": "uint32", "Q": "uint64", "i": "int32", "f": "float"}
    members = [(f"f{k}", getattr(ctypes, f"c_{kinds[code]}")) for k, code in enumerate(codes)]
    values = [len(v) if isinstance(v, bytes) else v for v in astuple(message)[: len(codes)]]
    head = type("Head", (ctypes.Structure,), {"_fields_": members})(*values)
    return bytes(head) + data[sum(ctypes.sizeof(kind) for _, kind in members) :]


def on_channel(row, new):
    def spoil(x, index):
        x = x.copy()
        x[row] = new(x)
        return x

    return spoil


def paused(board):
    """The sampler stands still for 15 ms in every half second."""
    seconds = board.time - board.began
    return int(1000 * (seconds - 0.015 * (seconds // 0.5) - max(seconds % 0.5 - 0.485, 0)))


def printing(text, at):
    def frame(board, kind, data):
        whole = m.seal(kind, data)
        due = kind == m.Data.TYPE and board.sent % 500 == 100
        return whole[:at] + text + whole[at:] if due else whole

    return planted(frame=frame)


SMALL_UNO = muscle(2, level=5) + 512
BUGS = {
    # Frames
    "CRC big-endian": (framed(lambda f: f[:-4] + f[:-5:-1]), "CRC: .*highest byte first"),
    "CRC of the payload": (framed(lambda f: f[:6] + sealed(f[6:-4])), "only the payload"),
    "CRC without the sync": (framed(lambda f: f[:2] + sealed(f[2:-4])), "leaves out the sync"),
    "CRC without its xor": (framed(lambda f: f[:-4] + bytes(255 - b for b in f[-4:])), "final xor"),
    "CRC of an STM32": (framed(lambda f: mpeg2(f[:-4])), "MPEG-2"),
    "no header check": (framed(lambda f: sealed(f[:5] + b"\0" + f[6:-4])), "header check"),
    "length of the whole": (
        framed(lambda f: with_length(f, len(f).to_bytes(2, "little"))),
        r"length is off by \+10",
    ),
    "length big-endian": (framed(lambda f: with_length(f, f[4:2:-1])), "length is big-endian"),
    "sync as a u16": (framed(lambda f: f[1::-1] + f[2:]), "sync bytes are swapped"),
    "seven data bits": (framed(lambda f: bytes(b & 127 for b in f)), "top bit"),
    "text mode": (framed(lambda f: f.replace(b"\n", b"\r\n")), "newlines are rewritten"),
    "debug lines": (printing(b"adc ready, t=12\r\n", 0), 'text .*"adc ready, t=12"'),
    "printf in an interrupt": (printing(b"overrun in ISR\n", 40), "text .*overrun in ISR"),
    "only text": (planted(frame=lambda *_: b"HardFault at 0x20\n"), '"HardFault at 0x20"'),
    # Fields
    "padded structs": (payload(as_struct), "INFO has padding"),
    "padded CHANNEL": (payload(as_struct, m.Channel), "CHANNEL has padding"),
    "padded DATA": (payload(as_struct, m.Data), "DATA has padding"),
    "padded DATA, no commands": (payload(as_struct, m.Data, Least), "DATA has padding"),
    "padded STATUS": (payload(as_struct, m.Status), "STATUS has padding"),
    "padded head": (payload(lambda _, p: p[:5] + bytes(3) + p[5:]), "INFO has padding"),
    "no boot": (payload(lambda _, p: p[4:]), "INFO lacks the boot field"),
    "no boot or revision": (payload(lambda _, p: p[5:], base=Least), "lacks the boot and revision"),
    "no revision": (payload(lambda _, p: p[:4] + p[5:]), "lacks the revision field"),
    "no boot in DATA": (payload(lambda _, p: p[5:], m.Data), "DATA lacks the boot"),
    "32-bit index": (payload(lambda _, p: p[:9] + p[13:], m.Data), "32 bits where an index"),
    "boot from a counter": (planted(head=lambda b: (len(b.out), 0)), "boot field changes"),
    "restarts": (planted(Least, head=lambda b: (int(b.time > 2), 0)), "board restarted"),
    "channels from 1": (field(m.Channel, number=lambda c: c.number + 1), "lacks CHANNEL 0"),
    "millivolts": (planted(unit="mV"), "EMG unit is mV"),
    "count of values": (field(m.Data, count=lambda d: 3 * d.count), "not 60 rows"),
    "described once": (
        planted(Least, describe=lambda b: b.time > 1 or Board.describe(b)),
        "without INFO",
    ),
    # The index
    "index of frames": (field(m.Data, Least, index=lambda d: d.index // 20), "counts frames"),
    "index of bytes": (field(m.Data, Least, index=lambda d: d.index * 6), "counts bytes"),
    "index of 8 bits": (field(m.Data, Least, index=lambda d: d.index % 256), "wraps at 8 bits"),
    "index of the last row": (field(m.Data, index=lambda d: d.index + 19), "index skips 19"),
    "false rate": (planted(true_rate=976.5), "True rate.*976.*slower than stated"),
    "skips one in ten": (
        taking(lambda i: i + i // 9, true_rate=900),
        "one sample in 10 is skipped",
    ),
    "skips one in 25": (taking(lambda i: i + i // 24, Least, true_rate=960), "in 25 is skipped"),
    "pauses uncounted": (planted(due=paused), "skipped in . pauses"),
    "hangs": (planted(Least, due=lambda b: min(Board.due(b), 1500)), "no samples came for 2"),
    # Samples
    "only zeros": (counts(lambda x, _: 0 * x), "channel 1 is dead: it sends only zeros"),
    "only zeros, no commands": (counts(lambda x, _: 0 * x, Least), "only zeros"),
    "only zeros, 10 bits": (counts(lambda x, _: 0 * x, Uno, SMALL_UNO), "only zeros"),
    "dead channel": (counts(on_channel(1, lambda x: 1234)), "channel 2 is dead.*1,234"),
    "idle bus": (counts(on_channel(2, lambda x: -1)), "channel 3 is dead"),
    "duplicated channel": (counts(on_channel(2, lambda x: x[0])), "3 is a duplicate of channel 1"),
    "duplicated, 10 bits": (counts(on_channel(1, lambda x: x[0]), Uno, SMALL_UNO), "duplicate"),
    "one offset for all": (field(m.Channel, offset=lambda _: 0), "duplicate.*same offset"),
    "repeats one in two": (taking(lambda i: i // 2), "one sample in 2 is repeated"),
    "repeats one in ten": (taking(lambda i: i - (i % 10 == 9)), "one sample in 10 is repeated"),
    "repeats, 10 bits": (taking(lambda i: i - i // 10, Uno, SMALL_UNO), "in 10 is repeated"),
    "repeats at random": (taking(lambda i: i - (i**3 % 1009 < 50)), r"in \d\d is repeated"),
    "polls too fast": (taking(lambda i: i // 4, Least), "repeated 4 times"),
    "stale half of a buffer": (taking(lambda i: i - 20 * (i // 20 % 2)), "stale .* 20 samples"),
    "frozen buffer": (taking(lambda i: 700 + i % 20), "stale .* 20 samples"),
    "zeros for missed": (counts(lambda x, i: x * (i % 97 > 1)), "made up: they are 0"),
    "high bit at 0": (counts(lambda x, _: x & ~(1 << 13)), "bit 13 is stuck at 0"),
    "high bit at 1": (counts(lambda x, _: x | 1 << 14, Least), "bit 14 is stuck at 1"),
    "middle bit": (counts(lambda x, _: x | 1 << 8), "bit 8 is stuck at 1"),
    "sign bit": (counts(lambda x, _: x & 0x7FFF), "bit 15 is stuck at 0"),
    "high bit, 10 bits": (counts(lambda x, _: x & ~256, Uno, SMALL_UNO), "bit 8 is stuck at 0"),
    "low four bits": (counts(lambda x, _: x & ~15), "bits 0 to 3 are stuck at 0"),
    "lowest bit": (counts(lambda x, _: x | 1), "bit 0 is stuck at 1"),
    "stuck bit, CONFIGURE": (counts(lambda x, _: x | 1 << 12, Full), "bit 12 is stuck at 1"),
    "stuck bit under an offset": (
        counts(lambda x, _: x & ~(1 << 14), Full, muscle() + 5000),
        "bit 14 is stuck at 0",
    ),
    "byte order": (planted(format=0x0A), "other byte order"),
    "signed as unsigned": (planted(format=0x12), "isn't unsigned as stated"),
    "unsigned as signed": (counts(lambda x, _: x + 32768), "isn't signed as stated"),
    "sign not extended": (
        planted(inputs=muscle(level=300) & 0xFFF, bits=12),
        "sign is not extended",
    ),
    # Commands
    "clock in ms": (planted(clock=lambda b: int(b.time * 1000)), "clock runs at 0.001"),
    "sampled counts frames": (field(m.Status, sampled=lambda s: s.sampled // 20), "out of order"),
    "answers id 0": (
        planted(answer=lambda b, *a: b.send(m.Answer(*b.head(), *a, "", *b.status()))),
        "id 0 was answered",
    ),
    "no buffer between reads": (
        planted(write=lambda b, data: data[:2] != m.SYNC or len(data) < 12 or Board.write(b, data)),
        "split command",
    ),
    "one command a read": (
        planted(write=lambda b, data: Board.write(b, data[:12] if data[12:14] == m.SYNC else data)),
        "second of two commands",
    ),
    "accepts any command": (planted(refuse=lambda *_: 0), "unknown command"),
    "START restarts": (planted(on_start=Board.begin), "second START began a new run"),
    "START resets the index": (
        planted(forget=lambda b: vars(b).update(first=0, sent=0, sampled=0)),
        "indices again",
    ),
    "STOP ignored": (planted(Board, on_stop=lambda *_: None), "went on sampling"),
    "tail never sent": (planted(sends_part=lambda b, end: end == b.limit), "never sent"),
    "RESEND without its flag": (
        planted(on_resend=lambda b, r: b.data(r.index, r.count)),
        "weren't resent with bit 4",
    ),
    "RESEND of overwritten rows": (
        planted(on_resend=lambda b, r: b.data(r.index, r.count, m.RESENT)),
        "covered with GONE",
    ),
    "FLOW lowers the limit": (
        planted(on_flow=lambda b, f: b.limit and setattr(b, "limit", f.limit)),
        "limit lower",
    ),
    "FLOW after a window of 0": (
        planted(on_flow=lambda b, f: setattr(b, "limit", max(b.limit or 0, f.limit))),
        "window of 0",
    ),
    "same revision": (planted(Full, head=lambda _: (1, 0)), "revision didn't go up"),
    "keeps old samples": (
        planted(Full, set_input=lambda b, v: vars(b).update(input=v, revision=b.revision + 1)),
        "old description",
    ),
    "accepts any key": (
        planted(Full, on_configure=lambda b, s: s.key == 3 and Board.on_configure(b, s)),
        "unknown key got result 0",
    ),
    "residuals backwards": (
        planted(Full, residuals=lambda _, x: -np.diff(x)),
        "residuals are wrong",
    ),
    "no test signal": (planted(Full, test_hz=0), "shows no test signal"),
    "scale of another gain": (planted(Full, scale=0.125), "gain error is -50"),
}


@pytest.mark.parametrize("name", BUGS)
def test_the_first_failure_names_the_cause(name):
    make, cause = BUGS[name]
    assert re.search(cause, failures(outcomes_of(make())).partition("\n")[0])


def test_xon_and_xoff_are_missed():
    board = planted(rows=5, frame=lambda _, *f: m.seal(*f).translate(None, b"\x11\x13"))()
    assert "XON/XOFF" in failures(outcomes_of(board))


@pytest.mark.parametrize(
    ("name", "innocent"),
    [
        ("stuck bit, CONFIGURE", "solder"),
        ("skips one in ten", "stated,"),
        ("no boot", "lacks INFO"),
    ],
)
def test_nothing_else_is_blamed(name, innocent):
    assert innocent not in failures(outcomes_of(BUGS[name][0]()))


KNOWN = Recording(muscle(), 1000)
TONES = [37, 71, 113]
SINES = np.rint(
    5000 * np.sin(2 * np.pi * np.outer(TONES, np.arange(12_000)) / 1000) + muscle(level=8)
).astype(int)
ONLY_WITH_A_KNOWN_INPUT = {
    "swapped": (counts(lambda x, _: x[[1, 0, 2]]), KNOWN, "swapped: channel 1 carries input 2"),
    "late multiplexer": (counts(lambda x, _: x[[2, 0, 1]]), KNOWN, "channel 1 carries input 3"),
    "inverted": (counts(on_channel(1, lambda x: -x[1])), KNOWN, "channel 2 is inverted"),
    "wrong pin": (planted(inputs=[*muscle()[:2], muscle(seed=5)[0]]), KNOWN, "3 doesn't follow"),
    "another signal": (planted(inputs=muscle(seed=5)), KNOWN, "no channel follows"),
    "one in 200": (taking(lambda i: i + i // 199), KNOWN, r"one in (19|20|21)\d\) are skipped"),
    "one in 50": (taking(lambda i: i + i // 49), KNOWN, r"in (49|5\d)\D.* skipped"),
    "a frame at a time": (taking(lambda i: i + i // 700 * 20), KNOWN, "100 samples .* skipped"),
    "sines swapped": (
        counts(lambda x, _: x[[0, 2, 1]], inputs=SINES),
        check.Sine(TONES),
        "channel 2 carries input 3",
    ),
    "sine, one in 200": (
        taking(lambda i: i + i // 199, Least, SINES, true_rate=995),
        check.Sine(71),
        r"one in (19|20|21)\d\) are skipped",
    ),
    "sine unannounced": (taking(lambda i: i + i // 199, inputs=SINES), None, "are skipped"),
    "no sine": (planted(), check.Sine(71), "no channel carries the sine"),
}


@pytest.mark.parametrize("name", ONLY_WITH_A_KNOWN_INPUT)
def test_a_known_input_shows_the_rest(name):
    make, known, cause = ONLY_WITH_A_KNOWN_INPUT[name]
    assert re.search(cause, failures(outcomes_of(make(), known)).partition("\n")[0])
