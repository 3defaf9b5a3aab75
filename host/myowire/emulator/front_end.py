"""The analogue side: from the signal and the chips' registers to conversions in the ring."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire.emulator import ads1299, artefact_faults, impedance
from myowire.emulator.faults import Fault
from myowire.emulator.signal import Signal
from myowire.emulator.truth import Truth
from myowire.model.recording import Samples
from myowire_device.interfaces import Capture

_BLOCK = 256  # conversions worked out at once
_RAIL = 1 << 23
_NOISE = 0.4 / 4.5e6  # of the reference, RMS, as at 2 kSPS and gain 24
_TOP_RATE = 16000  # at the usual clock
_INPUT_FARADS = 200e-12  # from a pin to ground on the reference board
_TEST_HZ = 2.048e6 / 2**21
_TEST_DIVISOR = 2400  # of the reference

# Bits of the registers, and of a conversion's status word
_ELECTRODES = 0
_TEST_SIGNAL = 5
_POWERED_DOWN = 0x80
_TEST_SIGNAL_ON = 0x10
_REFERENCE_ON = 0x80
_COMPARATORS_ON = 0x02
_PREFIX = 0xC00000

# An internal input doesn't see these.
_BY_THE_ELECTRODES = "hum", "motion", "lead-off", *artefact_faults.NAMES
_SCALING = "gain", "flat"  # these act on the test current's voltage too
_JOLT_HZ = 0.35  # a motion artefact comes at each peak of this sine
_SWAY_HZ = 3


class FrontEnd(Capture):
    """`clock` gives the board's own seconds. At a `speed` other than 1 it waits for the host."""

    def __init__(
        self,
        signal: Signal,
        config: Mapping[str, Any],
        faults: Sequence[Fault],
        truth: Truth,
        clock: Callable[[], float],
        speed: float,
        seed: int,
    ) -> None:
        self._signal = signal
        self._faults = faults
        self._truth = truth
        self._clock = clock
        self._speed = speed
        self._random = np.random.default_rng([seed, 1])
        self._full_scale: float = config["full_scale"]
        self._top_rate: float = config["top_rate"][0] / config["top_rate"][1]
        self._test_hz: float = config["test_hz"] or impedance.TEST_HZ * self._top_rate / _TOP_RATE
        self._electrodes = impedance.Electrodes(faults, config["series_ohms"], _INPUT_FARADS, seed)
        self._aux_inputs = len(config["aux_channels"])
        self._artefacts = artefact_faults.ArtefactFaults(seed)
        self.bus = ads1299.Bus(config["chips"], self._on_start)
        self._ring = np.empty((0, 0), dtype=np.uint8)
        self._block = np.empty((0, 0), dtype=np.uint8)
        self._began: float | None = None  # by `clock`, while the chips convert
        self.rate = 1.0
        self.rows = 0
        self.time_before = 0.0  # seconds of streaming before this run, by which faults are timed

    def start(self, ring: bytearray, stride: int) -> None:
        """See `Capture`."""
        self._ring = np.frombuffer(ring, dtype=np.uint8).reshape(-1, stride)
        self.rows = 0
        self.ended = False

    def stop(self) -> None:
        """See `Capture`."""
        self._began = None

    def _on_start(self, level: int) -> None:
        self._began = self._clock() if level else None
        if level:
            slowdown = self.bus.chips[0].registers[ads1299.CONFIG1] & 7
            self.rate = self._top_rate / 2**slowdown
            self._signal.set_rate(self.rate)
            self._truth.begin_run()

    def count(self, limit: int) -> int:
        """Put the conversions that are due into the ring, and return how many there have been."""
        if self._began is None:
            return self.rows
        elapsed = self._clock() - self._began
        due = elapsed * self.rate * self._speed if elapsed else 0  # 0 x inf would be NaN
        end = int(min(due + 1e-6, self._signal.length, np.inf if self._speed == 1 else limit))
        while self.rows < end:
            within = self.rows % _BLOCK
            at = self.rows % len(self._ring)
            if not within:
                stop = int(min(self.rows + _BLOCK, self._signal.length))
                self._block = np.hstack([self._convert(stop), self._read_aux(stop)])
            take = min(end - self.rows, _BLOCK - within, len(self._ring) - at)
            self._ring[at : at + take] = self._block[within : within + take]
            self.rows += take
            self._truth.lengths[-1] = self.rows
        self.ended = self.rows >= self._signal.length
        return self.rows

    def _read_aux(self, stop: int) -> NDArray[np.uint8]:
        words = np.empty((stop - self.rows, self._aux_inputs), dtype=">i4")
        for number in range(self._aux_inputs):
            samples = range(self.rows, stop)
            words[:, number] = [self._signal.aux_reading(number, sample) for sample in samples]
        return _three_bytes_each(words)

    def _convert(self, stop: int) -> NDArray[np.uint8]:
        """The chips' output for the next conversions, a row for each."""
        registers = np.array([chip.registers for chip in self.bus.chips])
        settings = registers[:, ads1299.CH1SET : ads1299.CH1SET + 8].ravel()
        volts, off = self._inputs(stop, settings & 7, registers)
        gains = np.array(ads1299.GAINS)[settings >> 4 & 7]
        # The description carries the scale in single precision, so convert by that very number.
        steps = (self._full_scale / gains / _RAIL).astype(np.float32).astype(float)[:, None]
        in_use = settings & _POWERED_DOWN == 0
        working = in_use & bool(registers[0, ads1299.CONFIG3] & _REFERENCE_ON)
        valid = ~np.isnan(volts[working]).any(axis=0)
        counts = np.clip(np.rint(np.nan_to_num(volts) / steps), -_RAIL, _RAIL - 1)
        counts[~working] = 0
        self._truth.add(np.where(valid, counts * steps, np.nan)[in_use])

        chips = len(registers)
        rows = volts.shape[1]
        words = np.empty((rows, chips, 9), dtype=">i4")
        words[:, :, 0] = _status_words(registers, off).T
        words[:, :, 1:] = counts.T.reshape(rows, chips, 8)
        words[~valid] = 0
        words[:, [not chip.continuous for chip in self.bus.chips]] = 0
        return _three_bytes_each(words.reshape(rows, -1))

    def _inputs(
        self, stop: int, mux: NDArray[np.uint8], registers: NDArray[np.uint8]
    ) -> tuple[Samples, NDArray[np.bool_]]:
        """What each channel sees, in the signal's unit; and where its lead is off."""
        run_times = np.arange(self.rows, stop) / self.rate
        volts = np.zeros((len(mux), len(run_times)))
        source = self._signal.read(self.rows, stop)[: len(mux)]
        volts[: len(source)] = source
        sources = impedance.sources(registers)
        if sources.any() and self._signal.recording.origin.simulated:
            volts *= impedance.RELAXED
        internal = (mux != _ELECTRODES)[:, None]
        if internal[: len(source)].any():
            inside = self._random.normal(0, _NOISE, volts.shape)
            if registers[0, ads1299.CONFIG2] & _TEST_SIGNAL_ON:
                square = np.where(run_times * _TEST_HZ % 1 < 0.5, 1, -1)
                inside[mux == _TEST_SIGNAL] += square / _TEST_DIVISOR
            volts = np.where(internal, self._full_scale * inside, volts)

        times = run_times + self.time_before
        off = np.zeros(volts.shape, dtype=bool)
        tested = np.where(internal, 0, self._test_voltage(sources, registers, run_times))
        for fault in self._faults:
            if "channel" not in fault.settings or fault.name == "impedance":
                continue
            during = (fault["at"] <= times) & (times < fault.end)
            if not during.any():
                continue
            hit = during & fault.channels(len(mux))[:, None]
            if fault.name in _BY_THE_ELECTRODES:
                hit &= ~internal
            if fault.name == "lead-off":
                off |= hit
            volts = np.where(hit, self._spoil(fault, volts, times), volts)
            if fault.name in _SCALING:
                tested = np.where(hit, self._spoil(fault, tested, times), tested)
        return volts + tested, off

    def _test_voltage(
        self, sources: Samples, registers: NDArray[np.uint8], run_times: Samples
    ) -> Samples | float:
        """What the alternating lead-off current adds to each channel, in microvolts."""
        if not sources.any():
            return 0.0
        by_code = self._test_hz / 4, self._test_hz, self.rate / 4
        hertz = by_code[(registers[0, ads1299.LOFF] & 3) - 1]
        now = self.time_before + run_times[0]
        return self._electrodes.microvolts(sources, hertz, self.rate, run_times, now)

    def _spoil(self, fault: Fault, volts: Samples, times: Samples) -> Samples | float:
        if fault.name in artefact_faults.NAMES:
            return self._artefacts.spoil(fault, volts, times, self.rate)
        phases = 2 * np.pi * times
        match fault.name:
            case "hum":
                return volts + fault["uv"] * np.sin(fault["hz"] * phases)
            case "noise":
                return volts + self._random.normal(0, fault["uv"], volts.shape)
            case "motion":
                jolts = np.sin(_JOLT_HZ * phases) ** 8
                sways = np.sin(_SWAY_HZ * phases + np.arange(len(volts))[:, None])
                return np.asarray(volts + fault["uv"] * (jolts * sways))
            case "gain":
                return volts * (1 + fault["percent"] / 100)
            case "saturate":
                return np.sign(volts) * self._full_scale
            case "lead-off":
                return self._full_scale
        return 0.0


def _status_words(registers: NDArray[np.uint8], off: NDArray[np.bool_]) -> NDArray[np.int32]:
    """For each chip and conversion: the prefix, then the positive and the negative leads' bits."""
    by_chip = off.reshape(len(registers), 8, -1)
    leads_off = np.packbits(by_chip, axis=1, bitorder="little")[:, 0]
    # The chip's bit for a lead that isn't sensed means nothing, so here it reads as off.
    unsensed = registers[:, ads1299.LOFF_SENSP : ads1299.LOFF_SENSP + 2].astype(np.int32) ^ 0xFF
    positive = leads_off | unsensed[:, [0]]
    negative = unsensed[:, [1]]
    sensing = registers[:, [ads1299.CONFIG4]] & _COMPARATORS_ON
    return np.asarray(_PREFIX | np.where(sensing, positive << 12 | negative << 4, 0))


def _three_bytes_each(words: NDArray[Any]) -> NDArray[np.uint8]:
    """Rows of big-endian words, without each word's highest byte."""
    rows, values = words.shape
    return words.view(np.uint8).reshape(rows, values, 4)[:, :, 1:].reshape(rows, 3 * values)
