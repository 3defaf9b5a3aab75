"""Acts as an OpenBCI Cyton. This is a model of its serial protocol, not its firmware."""

import re
from collections.abc import Iterable

import numpy as np

from myowire import simulate
from myowire.base.errors import InputError
from myowire.emulator.faults import Fault
from myowire.emulator.impedance import RELAXED, Electrodes
from myowire.emulator.plain import resampled
from myowire.emulator.truth import Truth
from myowire.emulator.wire import Wire
from myowire.model.layout import Layout
from myowire.model.recording import Recording
from myowire.wire import cyton

_FAULTS = ("drop", "corrupt", "repeat", "bytes", "burst", "delay", "impedance")
_SETTING_LENGTHS = {"x": len("x1060110X"), "z": len("z101Z")}
_INPUT_FARADS = 100e-12  # from a pin to ground; assumed


class EmulatedCyton:
    """More than eight channels make it a Cyton with a Daisy. The signal loops."""

    present = True

    def __init__(
        self, recording: Recording | None = None, *, faults: Iterable[str] = (), seed: int = 0
    ) -> None:
        recording = recording or simulate.grid(Layout.regular(8, 1), 60, cyton.RATE, seed)
        if recording.n_channels > 2 * cyton.CHANNELS:
            raise InputError("A Cyton has 16 channels at most. Pick some with --channels.")
        self.faults = [Fault.parse(fault) for fault in faults]
        for fault in self.faults:
            if fault.name not in _FAULTS:
                raise InputError(f"The emulated Cyton takes only the faults {', '.join(_FAULTS)}.")
            if fault.settings.get("channel", 0) > recording.n_channels:
                raise InputError(f"The fault {fault.name} names a channel beyond the last.")
        self.truth = Truth()
        self.connected = False
        self._packets = 2 if recording.n_channels > cyton.CHANNELS else 1  # for each sample
        values = resampled(recording, cyton.RATE / self._packets)
        self._microvolts = np.zeros((2 * cyton.CHANNELS, values.shape[1]))
        self._microvolts[: len(values)] = values
        self._steps = np.full(2 * cyton.CHANNELS, cyton.STEP_UV)
        self._when_tested = RELAXED if recording.origin.simulated else 1.0
        self._electrodes = Electrodes(self.faults, cyton.SERIES_OHMS, _INPUT_FARADS, seed)
        self._sources = np.zeros((2, 2 * cyton.CHANNELS))  # as `Electrodes` takes them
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
            if self._setting or command in _SETTING_LENGTHS:
                self._setting += command
                if len(self._setting) == _SETTING_LENGTHS[self._setting[0]]:
                    self._obey_setting()
            elif command == "b":
                self._began = self._wire.now
                self._sent = 0
            elif command == "s":
                self._began = None
            elif command == "v":
                self._began = None
                self._steps[:] = cyton.STEP_UV
                self._sources[:] = 0
                self._wire.send(self._banner())
            elif command == "d":
                self._steps[:] = cyton.STEP_UV
                self._wire.send(b"updating channel settings to default$$$")

    def _banner(self) -> bytes:
        lines = ["OpenBCI V3 8-16 channel (emulated)", "On Board ADS1299 Device ID: 0x3E"]
        if self._packets == 2:
            lines.append("On Daisy ADS1299 Device ID: 0x3E")
        return "\n".join([*lines, "Firmware: v3.1.2", "$$$"]).encode()

    def _obey_setting(self) -> None:
        obey = self._set_channel if self._setting.startswith("x") else self._set_current
        reply = obey(self._setting)
        self._setting = ""
        if self._began is None:
            self._wire.send(reply.encode() + cyton.END_OF_REPLY)

    def _set_channel(self, command: str) -> str:
        """Of a channel's settings, only the gain is modelled."""
        found = re.fullmatch(r"x([1-8QWERTYUI])[01]([0-6])[0-7][01]{3}X", command)
        if not found:
            return "Failure: 9th char not X"
        channel = cyton.CHANNEL_LETTERS.index(found[1])
        self._steps[channel] = cyton.step_uv(cyton.GAINS[int(found[2])])
        return f"Success: Channel set for {channel + 1}"

    def _set_current(self, command: str) -> str:
        """Only the N pin's is modelled, which the channel's own electrode is on."""
        found = re.fullmatch(r"z([1-8QWERTYUI])[01]([01])Z", command)
        if not found:
            return "Failure: 5th char not Z"
        channel = cyton.CHANNEL_LETTERS.index(found[1])
        self._sources[0, channel] = cyton.TEST_AMPERES * int(found[2])
        return f"Success: Lead off set for {channel + 1}"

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
        microvolts = self._microvolts[rows, sample]
        if self._sources.any():
            # With a Daisy, a packet has the mean of the last two conversions.
            times = (number - np.arange(self._packets)) / cyton.RATE
            tested = self._electrodes.microvolts(
                self._sources, cyton.TEST_HZ, cyton.RATE, times, self._wire.elapsed
            )
            microvolts = self._when_tested * microvolts + tested[rows].mean(axis=1)
        counts = np.rint(microvolts / self._steps[rows])
        return cyton.encode(number, np.clip(counts, -cyton.TOP - 1, cyton.TOP))

    def transmit(self) -> list[bytes]:
        return self._wire.for_host()

    def close(self) -> None:
        self.disconnect()
