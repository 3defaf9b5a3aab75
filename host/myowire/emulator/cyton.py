"""Acts as an OpenBCI Cyton. This is a model of its serial protocol, not its firmware."""

import re
from collections.abc import Iterable

import numpy as np

from myowire import simulate
from myowire.base.errors import InputError
from myowire.emulator.faults import Fault
from myowire.emulator.plain import resampled
from myowire.emulator.truth import Truth
from myowire.emulator.wire import Wire
from myowire.model.layout import Layout
from myowire.model.recording import Recording
from myowire.wire import cyton

_WIRE_FAULTS = ("drop", "corrupt", "repeat", "bytes", "burst", "delay")
_SETTING_LENGTH = len("x1060110X")


class EmulatedCyton:
    """More than eight channels make it a Cyton with a Daisy. The signal loops."""

    present = True

    def __init__(
        self, recording: Recording | None = None, *, faults: Iterable[str] = (), seed: int = 0
    ) -> None:
        recording = recording or simulate.grid(Layout.regular(8, 1), 60, cyton.RATE, seed)
        if recording.n_channels > 16:
            raise InputError("A Cyton has 16 channels at most. Pick some with --channels.")
        self.faults = [Fault.parse(fault) for fault in faults]
        if any(fault.name not in _WIRE_FAULTS for fault in self.faults):
            raise InputError(f"The emulated Cyton takes only the faults {', '.join(_WIRE_FAULTS)}.")
        self.truth = Truth()
        self.connected = False
        self._packets = 2 if recording.n_channels > cyton.CHANNELS else 1  # for each sample
        values = resampled(recording, cyton.RATE / self._packets)
        self._microvolts = np.zeros((2 * cyton.CHANNELS, values.shape[1]))
        self._microvolts[: len(values)] = values
        self._steps = np.full(2 * cyton.CHANNELS, cyton.STEP_UV)
        self._wire = Wire(self.faults, self.truth, seed)
        self._began: float | None = None  # while it streams
        self._sent = 0
        self._setting = ""  # a channel's command that has begun

    def connect(self, mtu: int = 247) -> bool:
        self.connected = True
        return True

    def disconnect(self) -> None:
        self.connected = False
        self._wire.clear()

    def receive(self, data: bytes) -> None:
        for command in data.decode("latin-1"):
            if self._setting or command == "x":
                self._setting += command
                if len(self._setting) == _SETTING_LENGTH:
                    self._set_channel()
            elif command == "b":
                self._began = self._wire.now
                self._sent = 0
            elif command == "s":
                self._began = None
            elif command == "v":
                self._began = None
                self._steps[:] = cyton.STEP_UV
                self._wire.send(self._banner())
            elif command == "d":
                self._steps[:] = cyton.STEP_UV
                self._wire.send(b"updating channel settings to default$$$")

    def _banner(self) -> bytes:
        lines = ["OpenBCI V3 8-16 channel (emulated)", "On Board ADS1299 Device ID: 0x3E"]
        if self._packets == 2:
            lines.append("On Daisy ADS1299 Device ID: 0x3E")
        return "\n".join([*lines, "Firmware: v3.1.2", "$$$"]).encode()

    def _set_channel(self) -> None:
        """Of a channel's settings, only the gain is modelled."""
        found = re.fullmatch(r"x([1-8QWERTYUI])[01]([0-6])[0-7][01]{3}X", self._setting)
        self._setting = ""
        reply = "Failure: 9th char not X$$$"
        if found:
            channel = cyton.CHANNEL_LETTERS.index(found[1])
            self._steps[channel] = cyton.step_uv(cyton.GAINS[int(found[2])])
            reply = f"Success: Channel set for {channel + 1}$$$"
        if self._began is None:
            self._wire.send(reply.encode())

    def advance(self, now: float) -> None:
        self._wire.now = now
        if self._began is None:
            return
        self._wire.elapsed = now - self._began
        while self._sent < self._wire.elapsed * cyton.RATE:
            if self._wire.has_room():
                self._wire.send(self._packet(self._sent))
            self._sent += 1

    def _packet(self, number: int) -> bytes:
        sample = number // self._packets % self._microvolts.shape[1]
        is_daisys = self._packets == 2 and number % 2 == 0
        rows = slice(cyton.CHANNELS, None) if is_daisys else slice(cyton.CHANNELS)
        counts = np.rint(self._microvolts[rows, sample] / self._steps[rows])
        return cyton.encode(number, np.clip(counts, -cyton.TOP - 1, cyton.TOP))

    def transmit(self) -> list[bytes]:
        return self._wire.for_host()

    def close(self) -> None:
        self.disconnect()
