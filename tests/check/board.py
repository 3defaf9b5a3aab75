"""A small board written from the specification alone, on a made-up clock, to plant bugs in.

Each thing that firmware can get wrong is one method, which a planted bug overrides.
"""

import struct
from functools import cache

import numpy as np
from scipy import signal

from myowire import check
from myowire.links import Link
from myowire.wire import messages as m
from myowire.wire.decoder import Decoder, Unreadable

STEP_S = 0.0137
QUICK = check.Limits(duration=4)


@cache
def muscle(channels=3, seconds=12, level=600, seed=0):
    """Simulated EMG at 1 kHz in counts: bursts of band-limited noise, with rest between."""
    random, length = np.random.default_rng(seed), seconds * 1000
    band = signal.butter(2, [20, 180], "bandpass", fs=1000, output="sos")
    noise = signal.sosfilt(band, random.normal(size=(channels, length)))
    effort = 0.1 + np.sin(np.pi * np.arange(length) / 1500) ** 2
    return np.rint(level * effort * noise / noise.std()).astype(int)


def outcomes_of(board, known=None, limits=QUICK):
    return check.examine(board, limits, known=known).outcomes


def failures(outcomes):
    return "\n".join(
        f"{o.section} {o.name}: {o.detail}. {o.hint}" for o in outcomes if o.status == "fail"
    )


class Board(Link):
    """Like a board on the C library: commands, RESEND and FLOW, and 16-bit counts."""

    address, virtual = "test:", True
    abilities = m.Ability.COMMANDS | m.Ability.RESEND | m.Ability.FLOW
    rate = true_rate = 1000
    bits, format, zero, scale, unit = 16, 2, 0, 0.25, "uV"
    rows, buffer, test_hz = 20, 2048, 1

    def __init__(self, inputs=None):
        self.inputs = muscle() if inputs is None else np.asarray(inputs)
        self.time = self.began = 0.0
        self.status_at = self.described_at = -1.0
        self.first = self.sent = self.sampled = self.revision = self.start_id = self.input = 0
        self.streaming = not self.abilities
        self.limit, self.encoding, self.out = None, 0, b""
        self.decoder = Decoder()

    def open(self):
        self.out = b"Booting, v1.2\r\n"

    def close(self):
        self.out = b""

    def now(self):
        return self.time

    def read(self, timeout):
        if not self.out:
            self.time += STEP_S
            self.poll()
        data, self.out = self.out, b""
        return data

    def write(self, data):
        for command in self.decoder.feed(data) if self.abilities else ():
            if isinstance(command, m.Command):
                self.answer(command.id, command.TYPE, self.obey(command))
            elif isinstance(command, Unreadable):
                (id,) = struct.unpack_from("<H", command.payload)
                self.answer(id, command.type, self.refuse(command.type))

    # Samples

    def conversion(self, index):
        """Which of the converter's results is sent under each index."""
        return index

    def counts(self, index):
        taken = self.conversion(index)
        if not self.input:
            return self.inputs[:, taken % self.inputs.shape[1]]
        hiss = muscle(len(self.inputs), level=12, seed=1)[:, taken % 12_000]
        square = np.where((taken - self.first) * self.test_hz / self.rate % 1 < 0.5, 4000, -4000)
        return hiss + square if self.input == m.Input.TEST_SIGNAL else hiss

    def pack(self, counts):
        return (counts.T & 0xFFFF).astype("<u2").tobytes()

    def compress(self, counts):
        """With 16 bits for each residual, which is valid if not small."""
        return b"".join(
            b"\x10" + self.pack(np.append(row[0], self.residuals(row))) for row in counts
        )

    def residuals(self, row):
        return np.diff(row)

    def data(self, index, count, flags=0):
        counts = self.counts(np.arange(index, index + count))
        samples = self.compress(counts) if self.encoding else self.pack(counts)
        self.send(m.Data(*self.head(), index, count, flags | self.encoding, samples))

    def due(self):
        return int((self.time - self.began) * self.true_rate)

    def poll(self):
        if self.streaming:
            self.sampled = self.first + self.due()
        end = self.sampled if self.limit is None else min(self.sampled, self.limit)
        while end - self.sent >= self.rows or (end > self.sent and self.sends_part(end)):
            count = min(self.rows, end - self.sent)
            self.data(self.sent, count)
            self.sent += count
        if self.abilities and self.streaming and self.time > self.status_at + 0.25:
            self.status_at = self.time
            self.send(m.Status(*self.head(), *self.status()))
        if not self.abilities and self.time > self.described_at + 1:
            self.described_at = self.time
            self.describe()

    def sends_part(self, end):
        return not self.streaming or end == self.limit

    # Frames

    def head(self):
        return 0x5EED1234, self.revision

    def send(self, message):
        frame = self.change(message).encode()
        self.out += self.frame(message.TYPE, self.payload(message, frame[6:-4]))

    def change(self, message):
        return message

    def payload(self, message, payload):
        return payload

    def frame(self, kind, payload):
        return m.seal(kind, payload)

    def describe(self):
        count, settings = len(self.inputs), int(m.Ability.CONFIGURE in m.Ability(self.abilities))
        sizes = count, settings, 2 * count, self.buffer, 0, 32, 1000.0 * settings
        names = "Test", "1", "7"
        self.send(m.Info(*self.head(), 1, 0, self.abilities, self.rate, 1, *sizes, *names))
        for k in range(count):
            count_is = self.format, 2 * k, self.bits, self.zero, self.scale
            self.send(m.Channel(*self.head(), k, 0, *count_is, 0, 0, 0, 0, self.unit, ""))
        if settings:
            self.send(m.Setting(*self.head(), m.SettingKey.INPUT, self.input, (0, 1, 2)))

    def clock(self):
        return int(self.time * 1e6) % 2**32

    def oldest(self):
        return max(self.first, self.sampled - self.buffer)

    def status(self):
        places = self.first, self.oldest(), self.sent, self.sampled
        return int(self.streaming), *places, self.clock(), 0, 0, 0, 255, ""

    def answer(self, id, kind, result):
        if id:
            self.send(m.Answer(*self.head(), id, kind, result, "", *self.status()))

    # Commands

    def refuse(self, kind):
        return m.Result.BAD_VALUE if kind in m.TYPES else m.Result.UNSUPPORTED

    def obey(self, command):
        action = getattr(self, f"on_{type(command).__name__.lower()}", None)
        return action(command) or m.Result.DONE if action else m.Result.UNSUPPORTED

    def on_ping(self, _):
        pass

    def on_describe(self, _):
        self.describe()

    def on_start(self, start):
        if not self.streaming and not 0 < start.id == self.start_id:
            self.begin(start)

    def begin(self, start):
        self.forget()
        self.start_id, self.streaming, self.began = start.id, True, self.time
        self.limit = self.first + start.window if start.window else None
        self.encoding = start.encoding

    def forget(self):
        self.first = self.sent = self.sampled

    def on_stop(self, _):
        self.streaming = False

    def on_flow(self, flow):
        if self.limit is not None:
            self.limit = max(self.limit, flow.limit)

    def on_resend(self, wanted):
        if wanted.index < self.oldest():
            self.send(m.Gone(*self.head(), wanted.index, wanted.count, 2))
        else:
            self.data(wanted.index, wanted.count, m.RESENT)

    def on_configure(self, setting):
        if self.streaming:
            return m.Result.WHILE_STREAMING
        if setting.key != m.SettingKey.INPUT or setting.value > 2:
            return m.Result.BAD_VALUE
        if setting.value != self.input:
            self.set_input(setting.value)
        return m.Result.DONE

    def set_input(self, value):
        self.input = value
        self.revision += 1
        self.forget()


class Least(Board):
    """The least valid board, which never reads a byte."""

    abilities = 0


class Full(Board):
    abilities = Board.abilities | m.Ability.CONFIGURE | m.Ability.COMPRESS


class Uno(Board):
    bits, format, zero, scale, unit = 10, 0x12, 512, 1.0, "counts"
