"""The analogue side: from the signal and the chips' registers to conversions in the ring."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from myowire.emulator import ads1299
from myowire.emulator.faults import Fault
from myowire.emulator.signal import Signal
from myowire.emulator.truth import Truth
from myowire.model.recording import Samples
from myowire_device.interfaces import Capture

_BLOCK = 256  # conversions worked out at once
_TEST_HZ = 2.048e6 / 2**21
_RAIL = 1 << 23
_NOISE = 0.4 / 4.5e6  # of the reference, RMS, as at 2 kSPS and gain 24


class FrontEnd(Capture):
    """`clock` gives the board's own seconds. At a `speed` other than 1 it waits for the host."""

    def __init__(
        self,
        signal: Signal,
        config: dict[str, float],
        faults: Sequence[Fault],
        truth: Truth,
        clock: Callable[[], float],
        speed: float,
        seed: int,
    ) -> None:
        self._signal, self._faults, self._truth = signal, faults, truth
        self._clock, self._speed, self._random = clock, speed, np.random.default_rng([seed, 1])
        self._full_scale, self._top_rate = config["full_scale"], config["top_rate"]
        self.bus = ads1299.Bus(int(config["chips"]), self._on_start)
        self._ring = np.empty((0, 0), dtype=np.uint8)
        self._block = np.empty((0, 0), dtype=np.uint8)
        self._began: float | None = None
        self.rate, self.rows, self.time_before = 1.0, 0, 0.0

    def start(self, ring: bytearray, stride: int) -> None:
        self._ring = np.frombuffer(ring, dtype=np.uint8).reshape(-1, stride)
        self.rows, self.ended = 0, False

    def stop(self) -> None:
        self._began = None

    def _on_start(self, level: int) -> None:
        self._began = self._clock() if level else None
        if level:
            self.rate = self._top_rate / (1 << (self.bus.chips[0].registers[ads1299.CONFIG1] & 7))
            self._signal.set_rate(self.rate)
            self._truth.begin_run()

    def count(self, limit: int) -> int:
        if self._began is None:
            return self.rows
        elapsed = self._clock() - self._began
        due = elapsed * self.rate * self._speed if elapsed else 0
        end = int(min(due + 1e-6, self._signal.length, np.inf if self._speed == 1 else limit))
        while self.rows < end:
            within, at = self.rows % _BLOCK, self.rows % len(self._ring)
            if not within:
                self._block = self._convert(int(min(self.rows + _BLOCK, self._signal.length)))
            take = min(end - self.rows, _BLOCK - within, len(self._ring) - at)
            self._ring[at : at + take, : self._block.shape[1]] = self._block[within : within + take]
            self.rows += take
            self._truth.lengths[-1] = self.rows
        self.ended = self.rows >= self._signal.length
        return self.rows

    def _convert(self, stop: int) -> NDArray[np.uint8]:
        registers = np.array([chip.registers for chip in self.bus.chips])
        settings = registers[:, ads1299.CH1SET : ads1299.CH1SET + 8].ravel()
        volts, off = self._inputs(stop, settings & 7, registers)
        gains = np.array(ads1299.GAINS)[settings >> 4 & 7]
        # The description carries the scale in single precision, so convert by that very number.
        steps = (self._full_scale / gains / _RAIL).astype(np.float32).astype(float)[:, None]
        powered = (settings < 0x80) & bool(registers[0, ads1299.CONFIG3] & 0x80)
        valid = ~np.isnan(volts[powered]).any(axis=0)
        counts = (
            np.clip(np.rint(np.nan_to_num(volts) / steps), -_RAIL, _RAIL - 1) * powered[:, None]
        )
        self._truth.add(np.where(valid, counts * steps, np.nan)[settings < 0x80])
        chips, rows = len(registers), volts.shape[1]
        # The chip's bit for a lead that isn't sensed means nothing, so here it reads as off.
        sensed = registers[:, ads1299.LOFF_SENSP : ads1299.LOFF_SENSP + 2, None].astype(np.int32)
        leads = np.packbits(off.reshape(chips, 8, rows), axis=1, bitorder="little")[:, 0]
        words = np.empty((rows, chips, 9), dtype=">i4")
        bits = (leads | sensed[:, 0] ^ 255) << 12 | (sensed[:, 1] ^ 255) << 4
        words[:, :, 0] = (0xC00000 | np.where(registers[:, [ads1299.CONFIG4]] & 2, bits, 0)).T
        words[:, :, 1:] = counts.T.reshape(rows, chips, 8)
        words[~valid] = 0
        words[:, [not chip.continuous for chip in self.bus.chips]] = 0
        return words.view(np.uint8).reshape(rows, -1, 4)[:, :, 1:].reshape(rows, -1)

    def _inputs(
        self, stop: int, mux: NDArray[np.uint8], registers: NDArray[np.uint8]
    ) -> tuple[Samples, NDArray[np.bool_]]:
        """What each channel sees, in the signal's unit; and where its lead is off."""
        own, random = np.arange(self.rows, stop) / self.rate, self._random
        volts = np.zeros((len(mux), len(own)))
        source = self._signal.read(self.rows, stop)
        volts[: len(source)] = source
        internal, times = (mux != 0)[:, None], own + self.time_before
        if internal[: len(source)].any():
            square = np.where(own * _TEST_HZ % 1 < 0.5, 1, -1) / 2400
            testing = (mux == 5)[:, None] & bool(registers[0, ads1299.CONFIG2] & 0x10)
            inside = square * testing + random.normal(0, _NOISE, volts.shape)
            volts = np.where(internal, self._full_scale * inside, volts)
        off = np.zeros(volts.shape, dtype=bool)
        for fault in self._faults:
            if "channel" not in fault.settings:
                continue
            hit = (fault["at"] <= times) & (times < fault["at"] + fault["for"])
            if not hit.any():
                continue
            hit = (
                hit
                & (np.isin(fault["channel"], 0) | (np.arange(len(mux)) == fault["channel"] - 1))[
                    :, None
                ]
            )
            if fault.name in ("hum", "motion", "lead-off"):  # these enter by the electrodes
                hit &= ~internal
            off |= hit & (fault.name == "lead-off")
            volts = np.where(hit, self._spoil(fault, volts, times), volts)
        return volts, off

    def _spoil(self, fault: Fault, volts: Samples, times: Samples) -> Samples | float:
        phases = 2 * np.pi * times
        match fault.name:
            case "hum":
                return volts + fault["uv"] * np.sin(fault["hz"] * phases)
            case "noise":
                return volts + self._random.normal(0, fault["uv"], volts.shape)
            case "motion":
                jolts = np.sin(0.35 * phases) ** 8 * np.sin(
                    3 * phases + np.arange(len(volts))[:, None]
                )
                return np.asarray(volts + fault["uv"] * jolts)
            case "gain":
                return volts * (1 + fault["percent"] / 100)
            case "saturate":
                return np.sign(volts) * self._full_scale
            case "lead-off":
                return self._full_scale
        return 0.0
