"""The C library behind a modelled UART, on a made-up clock, as a board that the host can drive."""

import ctypes as c

import numpy as np

from myowire.emulator.direct import DirectLink
from myowire.wire.decoder import Decoder
from myowire.wire.description import BIG_ENDIAN, WIDTH_MASK
from myowire.wire.messages import SettingKey

STEP_S = 0.0005  # a pass of the main loop
TRANSMIT_BUFFER = 64  # bytes, as on an Arduino
Write = c.CFUNCTYPE(c.c_size_t, c.c_void_p, c.c_void_p, c.c_size_t)
Micros = c.CFUNCTYPE(c.c_uint32, c.c_void_p)
Run = c.CFUNCTYPE(None, c.c_void_p, c.c_int)
Apply = c.CFUNCTYPE(c.c_void_p, c.c_void_p, c.c_uint8, c.c_uint32)


def fields(*groups):
    return [(name, kind) for kind, names in groups for name in names.split()]


# These two are laid out as in 0.1.0, so they also show that the header hasn't moved a field.
class Channel(c.Structure):
    _fields_ = fields(
        (c.c_char_p, "name unit"),
        (c.c_float, "scale"),
        (c.c_int32, "zero"),
        (c.c_uint16, "offset"),
        (c.c_uint8, "format bits kind grid row column"),
        (c.c_uint32, "spacing_um"),
    )


class Config(c.Structure):
    _fields_ = fields(
        (c.c_char_p, "name firmware serial"),
        (c.c_uint32, "rate_num rate_den"),
        (c.POINTER(Channel), "channels"),
        (c.c_uint16, "channel_count row_bytes"),
        (c.c_char_p, "ring"),
        (c.c_uint32, "ring_rows"),
        (c.c_char_p, "frame"),
        (c.c_size_t, "frame_bytes"),
        (Write, "write"),
        (Micros, "micros"),
        (Run, "run"),
        (c.c_void_p, "context"),
        (c.c_uint32, "link_rate"),
        (c.c_uint8, "flags"),
    )


class Setting(c.Structure):
    _fields_ = fields(
        (c.c_uint8, "key"),
        (c.c_uint32, "value"),
        (c.POINTER(c.c_uint32), "choices"),
        (c.c_uint8, "choice_count"),
    )


def muscle(channels, samples=20_000):
    return np.random.default_rng(1).normal(0, 40, (channels, samples)).round().astype(int)


class UartBoard:
    """Sends `counts`, (channels, samples). Its main loop stands still during `pause`."""

    present = True

    def __init__(
        self,
        library,
        counts,
        *,
        formats=None,
        rate=1000,
        ring_rows=64,
        frame_bytes=128,
        baud=115_200,
        link_rate=0,
        pause=(0, 0),
    ):
        self.library = library
        self.counts = counts
        self.formats = formats or [2] * len(counts)
        self.baud = baud
        self.pause = pause
        self.connected = False
        self.now = 0.0
        self.heard = []
        self._started = None
        self._taken = 0
        self._line_time = 0.0
        self._buffered = b""
        self._arrived = b""
        self._commands = b""
        self._decoder = Decoder()

        widths = [format & WIDTH_MASK for format in self.formats]
        self.channels = (Channel * len(widths))()
        for k, width in enumerate(widths):
            self.channels[k] = Channel(
                None, b"uV", 1, 0, sum(widths[:k]), self.formats[k], 8 * width
            )
        self._ring = c.create_string_buffer(ring_rows * (sum(widths) + 1))
        self._frame = c.create_string_buffer(frame_bytes)
        self.config = Config(
            name=b"UART",
            rate_num=rate,
            rate_den=1,
            channels=self.channels,
            channel_count=len(widths),
            row_bytes=sum(widths),
            ring=c.cast(self._ring, c.c_char_p),
            ring_rows=ring_rows,
            frame=c.cast(self._frame, c.c_char_p),
            frame_bytes=frame_bytes,
            write=Write(self._write),
            micros=Micros(lambda _: round(self.now * 1e6)),
            run=Run(self._run),
            link_rate=link_rate,
        )
        self.board = (c.c_uint64 * 256)()
        assert library.mw_init(self.board, c.byref(self.config), 7) == 0

    def offer_compression(self):
        self._scratch = c.create_string_buffer(len(self._frame))
        size = c.c_size_t(len(self._scratch))
        assert self.library.mw_offer_compression(self.board, self._scratch, size) == 0

    def offer_settings(self):
        """A rate from a list, and any number of channels that it has."""
        self._rates = (c.c_uint32 * 3)(500, 1000, 2000)
        self._settings = (Setting * 2)(
            Setting(SettingKey.RATE, self.config.rate_num, self._rates, 3),
            Setting(SettingKey.CHANNELS, len(self.counts)),
        )
        self._refusal = c.create_string_buffer(b"there aren't that many channels")
        self._apply = Apply(self._change)
        level = c.c_float(0)
        assert (
            self.library.mw_offer_settings(self.board, self._settings, 2, self._apply, level) == 0
        )

    def _change(self, _, key, value):
        if key == SettingKey.RATE:
            self.config.rate_num = value
        elif 1 <= value <= len(self.counts):
            self.config.channel_count = value
            self.config.row_bytes = sum(format & WIDTH_MASK for format in self.formats[:value])
        else:
            return c.addressof(self._refusal)
        return None

    def _write(self, _, address, size):
        taken = min(size, TRANSMIT_BUFFER - len(self._buffered))
        self._buffered += c.string_at(address, taken)
        return taken

    def _run(self, _, on):
        self._started = self.now if on else None
        self._taken = 0

    def _row(self, number):
        row = b""
        for value, format in zip(self.counts[:, number].tolist(), self.formats, strict=True):
            order = "big" if format & BIG_ENDIAN else "little"
            row += value.to_bytes(format & WIDTH_MASK, order, signed=True)
        return row

    def advance(self, now):
        while self.now + STEP_S <= now:
            self.now += STEP_S
            self._sample()
            self._shift_out()
            if not self.pause[0] <= self.now < self.pause[1]:
                size = c.c_size_t(len(self._commands))
                self.library.mw_receive(self.board, self._commands, size)
                self._commands = b""
                self.library.mw_poll(self.board)

    def _sample(self):
        if self._started is None:
            return
        while self._taken < int((self.now - self._started) * self.config.rate_num + 1e-6):
            self.library.mw_push(self.board, self._row(self._taken % self.counts.shape[1]))
            self._taken += 1

    def _shift_out(self):
        byte_time = 10 / self.baud
        self._line_time += STEP_S
        count = int(self._line_time / byte_time)
        self._line_time -= count * byte_time
        self._arrived += self._buffered[:count]
        self.heard += self._decoder.feed(self._buffered[:count])
        self._buffered = self._buffered[count:]

    def all(self, kind):
        return [item for item in self.heard if isinstance(item, kind)]

    def ask(self, command):
        """Send a command, let 50 ms pass, and return its answer."""
        self.receive(command.encode())
        self.advance(self.now + 0.05)
        return next(item for item in self.heard[::-1] if getattr(item, "id", 0) == command.id)

    def link(self):
        return DirectLink(self, virtual=True)

    def connect(self, mtu=0):
        self.connected = True
        return True

    def disconnect(self):
        self.connected = False

    def receive(self, data):
        self._commands += data

    def transmit(self):
        arrived = self._arrived
        self._arrived = b""
        return [arrived] if arrived else []
