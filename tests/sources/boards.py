"""Boards that a test writes as a function, on a made-up clock, and what to check them with."""

import math
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

import myowire
from myowire.base.errors import LinkError
from myowire.links import Link

NOISE = np.random.default_rng(0).integers(100, 900, (3, 40_000))


class Sketch(Link):
    """Sends `message(k)` for sample k. The host's buffer keeps the oldest 4 kB, as Linux's does.

    `events` has, for a time, the seconds that the host then is away or the cable out.
    """

    address = "a sketch"
    virtual = True

    def __init__(self, message, rate=500, *, protocol="text", greeting="", burst=0.0, **events):
        self.protocol = protocol
        self.message = message
        self.rate = rate
        self.burst = burst
        self.events = SimpleNamespace(**{"away": {}, "unplugged": {}} | events)
        self.buffer = greeting.encode()
        self.time = 0.0
        self.sent = 0
        self.back_at = 0.0

    def now(self):
        return self.time

    def wait(self, seconds):
        self.time += seconds
        until = self.time // self.burst * self.burst if self.burst else self.time
        due = math.floor(until * self.rate)
        while self.sent < due and len(self.buffer) < (math.inf if self.burst else 4096):
            message = self.message(self.sent)
            self.buffer += message.encode() if isinstance(message, str) else message
            self.sent += 1
        if self.sent < due:
            self.buffer = self.buffer[:4096]
        self.sent = due

    def read(self, timeout):
        for at in [at for at in self.events.away if at <= self.time]:
            self.wait(self.events.away.pop(at))
        for at in [at for at in self.events.unplugged if at <= self.time]:
            self.back_at = self.time + self.events.unplugged.pop(at)
            raise LinkError("The cable is out.")
        self.wait(0.0103)
        data = self.buffer
        self.buffer = b""
        return data

    def open(self):
        if self.time < self.back_at:
            raise LinkError("The cable is out.")
        if self.back_at:
            self.buffer = b""

    def write(self, data):
        pass

    def close(self):
        pass


def record(sketch, seconds=1, **options):
    with myowire.connect(sketch, **options) as board:
        return board.read(seconds), board.info


def start_of(piece, signal, tolerance=1e-9):
    """Where in `signal` a piece of a recording is, going by its first good samples."""
    good = np.flatnonzero(np.isfinite(piece[0]))[:12]
    starts = np.arange(signal.shape[1] - good[-1])
    for k in good:
        starts = starts[np.abs(signal[0, starts + k] - piece[0, k]) <= tolerance]
    assert len(starts) == 1
    return int(starts[0])


def assert_right_or_lost(data, signal, tolerance=1e-9):
    """Returns where in `signal` the data starts."""
    first = start_of(data, signal, tolerance)
    errors = np.abs(data - signal[:, first : first + data.shape[1]])
    assert np.nanmax(errors) <= tolerance
    return first


def slip(recording, signal):
    """Samples by which the part after the longest gap is misplaced. Both parts must be right."""
    gap = max(recording.gaps, key=lambda gap: gap.length)
    end = gap.start + gap.length
    first = assert_right_or_lost(recording.data[:, : gap.start], signal)
    return first + end - assert_right_or_lost(recording.data[:, end:], signal)


@contextmanager
def outlet(pylsl, name, unit, signal, form="float32"):
    """Pushes the signal round and round, at 500 Hz by its stamps."""
    stream = pylsl.StreamInfo(name, "EMG", len(signal), 500, form, name)
    stream.set_channel_units([unit] * len(signal))
    sender = pylsl.StreamOutlet(stream)
    ending = threading.Event()

    def push():
        began = pylsl.local_clock()
        sent = 0
        while not ending.wait(0.02):
            while sent < (pylsl.local_clock() - began) * 500:
                sender.push_sample(signal[:, sent % signal.shape[1]].tolist(), began + sent / 500)
                sent += 1

    thread = threading.Thread(target=push)
    thread.start()
    try:
        yield f"lsl:{name}"
    finally:
        ending.set()
        thread.join()
