"""Acts as an OpenBCI Cyton. This is a model of its serial protocol, not its firmware."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from myowire import simulate
from myowire.base.errors import InputError
from myowire.emulator.faults import Fault
from myowire.emulator.truth import Truth
from myowire.emulator.wire import Wire
from myowire.model.layout import Layout
from myowire.model.recording import Recording
from myowire.wire import cyton

_WIRE_FAULTS = ("drop", "corrupt", "repeat", "bytes", "burst", "delay")


class EmulatedCyton:
    """More than eight channels make it a Cyton with a Daisy. The signal loops."""

    present = True

    def __init__(
        self, recording: Recording | None = None, *, faults: Iterable[str] = (), seed: int = 0
    ) -> None:
        recording = recording or simulate.grid(Layout.regular(8, 1), 60, cyton.RATE, seed)
        if recording.n_channels > 16:
            raise InputError("A Cyton has 16 channels at most. Pick some with --channels.")
        self.faults, self.truth = [Fault.parse(fault) for fault in faults], Truth()
        if any(fault.name not in _WIRE_FAULTS for fault in self.faults):
            raise InputError(f"The emulated Cyton takes only the faults {', '.join(_WIRE_FAULTS)}.")
        self._daisy, values = recording.n_channels > 8, np.nan_to_num(recording.data)
        ratio = Fraction(cyton.RATE / (1 + self._daisy) / recording.rate).limit_denominator(4096)
        if ratio != 1:
            from scipy.signal import resample_poly

            values = resample_poly(values, ratio.numerator, ratio.denominator, axis=1)
        self._counts = np.zeros((16, values.shape[1]), dtype=int)
        self._counts[: len(values)] = np.clip(np.rint(values / cyton.STEP_UV), -(2**23), 2**23 - 1)
        self._wire, self.connected = Wire(self.faults, self.truth, seed), False
        self._began: float | None = None
        self._sent = 0

    def connect(self, mtu: int = 247) -> bool:
        self.connected = True
        return True

    def disconnect(self) -> None:
        self.connected = False
        self._wire.clear()

    def receive(self, data: bytes) -> None:
        for command in data.decode("latin-1"):
            if command in "vsb":
                self._began, self._sent = self._wire.now if command == "b" else None, 0
            if command == "v":
                daisy = b"On Daisy ADS1299 Device ID: 0x3E\n" * self._daisy
                chips = (
                    b"OpenBCI V3 8-16 channel (emulated)\nOn Board ADS1299 Device ID: 0x3E\n"
                    + daisy
                )
                self._wire.send(chips + b"Firmware: v3.1.2\n$$$")
            elif command == "d":
                self._wire.send(b"updating channel settings to default$$$")

    def advance(self, now: float) -> None:
        self._wire.now = now
        if self._began is None:
            return
        self._wire.elapsed = now - self._began
        while self._sent < self._wire.elapsed * cyton.RATE:
            sample = self._sent // (1 + self._daisy) % self._counts.shape[1]
            first = 8 if self._daisy and self._sent % 2 == 0 else 0
            if self._wire.has_room():
                self._wire.send(cyton.encode(self._sent, self._counts[first : first + 8, sample]))
            self._sent += 1

    def transmit(self) -> list[bytes]:
        return self._wire.for_host()

    def close(self) -> None:
        self.disconnect()
