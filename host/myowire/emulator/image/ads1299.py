"""One ADS1299 as a firmware's SPI bus and pins see it (TI SBAS499). It has no timing rules.

The bridge asks `spi BYTE`, `deselect`, `start LEVEL`, `reset LEVEL` and `convert`. An answer may
hold `out=HEX`, the bytes to shift out from now on, and `period=NANOSECONDS` of DRDY, 0 for none.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError, warn
from myowire.emulator.ads1299 import GAINS
from myowire.emulator.image.playback import FrontEnd, Source, Take
from myowire.model.recording import Samples
from myowire.wire.description import Description


class Opcode(IntEnum):
    """The commands. RREG and WREG have a register's address added."""

    WAKEUP = 0x02
    STANDBY = 0x04
    RESET = 0x06
    START = 0x08
    STOP = 0x0A
    RDATAC = 0x10
    SDATAC = 0x11
    RDATA = 0x12
    RREG = 0x20
    WREG = 0x40


_CHANNELS = 8
_ADDRESS_MASK = 0x1F
_CONFIG1 = 0x01
_CONFIG2 = 0x02
_CONFIG3 = 0x03
_CH1SET = 0x05
_READ_ONLY = (0x00, 0x12, 0x13)  # the ID and the lead-off status
_AT_RESET = bytes.fromhex("3E 96 C0 60 00" + "61" * _CHANNELS + "00" * 7 + "0F 00 00 00")
_STATUS_WORD = bytes.fromhex("C00000")  # no lead is off

_INTERNAL_TEST = 0x10  # in CONFIG2, as are the next two
_DOUBLE_TEST = 0x04
_TEST_HZ = (2.048e6 / 2**21, 2.048e6 / 2**20, 0, 0)  # by its lowest two bits
_REFERENCE_ON = 0x80  # in CONFIG3
_POWERED_DOWN = 0x80  # in CHnSET, as are the next two
_MUX_ELECTRODES = 0
_MUX_TEST = 5

_TOP_RATE = 16_000
_REFERENCE_UV = 4.5e6
_TEST_UV = _REFERENCE_UV / 2400
_RAIL = 1 << 23
_NOISE_UV = 0.4  # RMS, as at 2 kSPS and gain 24
_NOISE_SAMPLES = 1 << 15
_BLOCK = 256  # conversions worked out at once


def _rate(registers: bytes) -> int:
    return _TOP_RATE >> (registers[_CONFIG1] & 7)


def _steps_uv(registers: bytes) -> Samples:
    """One count of each channel. The gain code 7, which is not to be used, counts as 6."""
    settings = registers[_CH1SET : _CH1SET + _CHANNELS]
    gains = [GAINS[min(setting >> 4 & 7, 6)] for setting in settings]
    return np.array([[_REFERENCE_UV / gain / _RAIL] for gain in gains])


class _ChipTake(Take):
    """Holds only when the registers changed, and works out any conversion from that.

    An uncalibrated source's numbers are taken as microvolts.
    """

    def __init__(self, source: Source, noise: Samples, description: Description | None) -> None:
        self._source = source
        self._noise = noise
        self._emg = description.emg if description else []
        self.changes: list[tuple[int, bytes]] = []  # the first conversion, and the registers

    def counts(self, registers: bytes, start: int, stop: int) -> NDArray[np.int32]:
        numbers = np.arange(start, stop)
        inputs = self._noise.take(numbers, axis=1, mode="wrap")
        for channel, setting in enumerate(registers[_CH1SET : _CH1SET + _CHANNELS]):
            if setting & _POWERED_DOWN or not registers[_CONFIG3] & _REFERENCE_ON:
                inputs[channel] = 0
            elif setting & 7 == _MUX_ELECTRODES and channel < self._source.channels:
                signal = self._source.at(_rate(registers))[channel]
                inputs[channel] = signal.take(numbers, mode="wrap")
            elif setting & 7 == _MUX_TEST and registers[_CONFIG2] & _INTERNAL_TEST:
                phase = numbers / _rate(registers) * _TEST_HZ[registers[_CONFIG2] & 3] % 1
                level = 2 * _TEST_UV if registers[_CONFIG2] & _DOUBLE_TEST else _TEST_UV
                inputs[channel] += np.where(phase < 0.5, level, -level)
        counts = np.rint(inputs / _steps_uv(registers)).clip(-_RAIL, _RAIL - 1)
        return np.asarray(counts, dtype=np.int32)

    def read(self, start: int, stop: int) -> Samples:
        count = len(self._emg)
        values = np.zeros((count, stop - start))
        for first, registers in self.changes:  # each holds until a later one overwrites it
            if (begin := max(first, start)) >= stop:
                break
            steps = _steps_uv(registers)[:count]
            if self._emg[0].unit != "uV":
                steps = np.array([[channel.scale] for channel in self._emg])
            values[:, begin - start :] = self.counts(registers, begin, stop)[:count] * steps
        return values


class Ads1299(FrontEnd):
    """Its inputs carry the source's channels in order, and any others are shorted."""

    def __init__(self, source: Source, seed: int) -> None:
        self._source = source
        self._noise = np.random.default_rng(seed).normal(0, _NOISE_UV, (_CHANNELS, _NOISE_SAMPLES))
        self._take = _ChipTake(source, self._noise, None)
        self._ahead: list[bytes] = []  # the next conversions, the last first
        self._start_pin = False
        self._in_reset = False
        self._period = 0  # as the bridge was last told
        self._told = set[str]()
        self._reset()

    def _reset(self) -> None:
        self._registers = bytearray(_AT_RESET)
        self._continuous = True
        self._started = False
        self._standby = False
        self._command: list[int] = []  # a register command, as far as it has come
        self._conversion = b""

    def rewind(self, description: Description) -> Take:
        if len(description.emg) > _CHANNELS:
            raise InputError(
                f"The firmware has {len(description.emg)} EMG channels, and the emulator has one "
                f"ADS1299, with {_CHANNELS}."
            )
        self._take = _ChipTake(self._source, self._noise, description)
        return self._take

    def answer(self, question: list[str]) -> str:
        out = None
        match question:
            case ["convert"]:
                out = self._convert()
            case ["spi", byte] if not self._in_reset:
                out = self._receive(int(byte))
            case ["deselect"] if self._command:
                self._command = []
                out = b""
            case ["start", level]:
                self._start_pin = level == "1"
            case ["reset", level]:
                self._in_reset = level == "0"
                self._reset()
        orders = [] if out is None else [f"out={out.hex()}"]
        if self._period != (period := self._period_now()):
            self._period = period
            orders.append(f"period={period}")
        return " ".join(orders)

    def _period_now(self) -> int:
        if self._in_reset or self._standby or not (self._started or self._start_pin):
            return 0
        return 10**9 // _rate(bytes(self._registers))

    def _convert(self) -> bytes | None:
        take = self._take
        registers = bytes(self._registers)
        if not take.changes or take.changes[-1][1] != registers:
            take.changes.append((take.length, registers))
            self._ahead = []
        if not self._ahead:
            counts = take.counts(registers, take.length, take.length + _BLOCK)
            words = np.ascontiguousarray(counts.T, dtype=">i4").view(np.uint8)
            rows = words.reshape(_BLOCK, _CHANNELS, 4)[::-1, :, 1:]
            self._ahead = [_STATUS_WORD + row.tobytes() for row in rows]
        take.length += 1
        self._conversion = self._ahead.pop()
        return self._conversion if self._continuous else None

    def _receive(self, byte: int) -> bytes | None:
        """Returns what to shift out next, or None if that stays as it is."""
        if self._command or byte & ~_ADDRESS_MASK in (Opcode.RREG, Opcode.WREG):
            return self._reach_registers(byte)
        match byte:
            case Opcode.WAKEUP | Opcode.STANDBY:
                self._standby = byte == Opcode.STANDBY
            case Opcode.START | Opcode.STOP:
                self._started = byte == Opcode.START
                if self._started and not self._registers[_CONFIG3] & _REFERENCE_ON:
                    self._tell("started with its reference off (CONFIG3), so it gives zeros")
            case Opcode.RESET:
                self._reset()
                return b""
            case Opcode.RDATAC | Opcode.SDATAC:
                self._continuous = byte == Opcode.RDATAC
                return b""
            case Opcode.RDATA:
                return self._conversion
        return None

    def _reach_registers(self, byte: int) -> bytes | None:
        """The bytes are the opcode, the count less one, and then one for each register."""
        self._command.append(byte)
        if len(self._command) == 1:
            return b""
        opcode, extra, *values = self._command
        first = opcode & _ADDRESS_MASK
        count = (extra & _ADDRESS_MASK) + 1
        is_read = opcode - first == Opcode.RREG
        if is_read or len(values) == count:
            self._command = []
        if self._continuous:
            self._tell("ignores RREG and WREG until it gets SDATAC")
            return None
        if is_read:
            return bytes(self._registers[first : first + count])
        address = first + len(values) - 1
        if values and address < len(self._registers) and address not in _READ_ONLY:
            self._registers[address] = byte
        return None

    def _tell(self, problem: str) -> None:
        if problem not in self._told:
            self._told.add(problem)
            warn(f"The emulated ADS1299 {problem}.")
