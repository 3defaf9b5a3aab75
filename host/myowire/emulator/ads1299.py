"""ADS1299 chips at the level of their registers and opcodes (TI SBAS499)."""

import math
from collections.abc import Callable

GAINS = (1, 2, 4, 6, 8, 12, 24)

# Registers
ID = 0x00
CONFIG1 = 0x01
CONFIG2 = 0x02
CONFIG3 = 0x03
LOFF = 0x04
CH1SET = 0x05
LOFF_SENSP = 0x0F
LOFF_FLIP = 0x11
CONFIG4 = 0x17
_LOFF_STATP = 0x12
_LOFF_STATN = 0x13
_MISC1 = 0x15
_MISC2 = 0x16
_AT_RESET = bytes([0x3E, 0x96, 0xC0, 0x60, 0, *[0x61] * 8, *[0] * 7, 0x0F, 0, 0, 0])
_READ_ONLY = (ID, _LOFF_STATP, _LOFF_STATN)
# The reserved bits of a register, and what they must be.
_RESERVED = {
    CONFIG1: (0x98, 0x90),
    CONFIG2: (0xE8, 0xC0),
    CONFIG3: (0x60, 0x60),
    LOFF: (0x10, 0),
    _MISC1: (0xDF, 0),
    _MISC2: (0xFF, 0),
    CONFIG4: (0xF5, 0),
}
_UNASSIGNED_CODE = 7  # of a rate or a gain

# Opcodes
_RESET = 0x06
_RDATAC = 0x10
_SDATAC = 0x11
_RREG = 0x20
_WREG = 0x40
_ADDRESS_MASK = 0x1F
_WITHOUT_EFFECT_HERE = 0x00, 0x02, 0x04, 0x08, 0x0A, 0x12  # none, WAKEUP to STOP, and RDATA

_POWER_ON_US = 128_000  # 2^18 clock periods
_RESET_US = 9  # 18 periods
_SELECT_US = 2  # 4 periods


class Pin:
    """An output of the board's, as `machine.Pin`. It calls `changed` with each new level."""

    def __init__(self, level: int, changed: Callable[[int], None]) -> None:
        self._level = level
        self._changed = changed

    def value(self, level: int | None = None) -> int:
        """Set the level, if one is given, and return it."""
        if level is not None and level != self._level:
            self._level = level
            self._changed(level)
        return self._level


class Chip:
    """One chip. What a real one wouldn't accept goes into its bus's `rejected`."""

    def __init__(self, bus: "Bus") -> None:
        self._bus = bus
        self.select = Pin(1, self._on_select)
        self.reset()

    def reset(self) -> None:
        """Return to the state at power-on."""
        self.registers = bytearray(_AT_RESET)
        self.continuous = True
        self._command: list[int] = []
        self._last_byte_at = -_SELECT_US

    def _on_select(self, level: int) -> None:
        if level and self._bus.time_us - self._last_byte_at < _SELECT_US:
            self._bus.rejected.append("the select rose within four clock periods of the last byte")
        self._command = []

    def exchange(self, byte: int) -> int:
        """Take a byte from the bus, and return the one that goes out meanwhile."""
        self._last_byte_at = self._bus.time_us
        if not self._command and byte & ~_ADDRESS_MASK not in (_RREG, _WREG):
            self._obey(byte)
            return 0
        self._command.append(byte)
        if len(self._command) < 3:  # the opcode, then the count less one
            return 0
        opcode, last, *data = self._command
        place = len(data) - 1
        address = (opcode & _ADDRESS_MASK) + place
        if place == last:
            self._command = []
        if self.continuous or address >= len(self.registers):
            self._bus.rejected.append(f"register {address:02X} can't be reached now")
        elif opcode & _RREG:
            return self.registers[address]
        else:
            self._store(address, byte)
        return 0

    def _obey(self, opcode: int) -> None:
        if opcode == _RESET:
            self.reset()
        elif opcode in (_RDATAC, _SDATAC):
            self.continuous = opcode == _RDATAC
        elif opcode not in _WITHOUT_EFFECT_HERE:
            self._bus.rejected.append(f"{opcode:02X} is no opcode")

    def _store(self, address: int, value: int) -> None:
        mask, fixed = _RESERVED.get(address, (0, 0))
        no_rate = address == CONFIG1 and value & 7 == _UNASSIGNED_CODE
        no_gain = CH1SET <= address < CH1SET + 8 and value >> 4 & 7 == _UNASSIGNED_CODE
        if address in _READ_ONLY or value & mask != fixed or no_rate or no_gain:
            self._bus.rejected.append(f"register {address:02X} can't take {value:02X}")
        else:
            self.registers[address] = value


class Bus:
    """The SPI bus with its START and RESET pins. Time passes only when the firmware sleeps."""

    def __init__(self, chips: int, on_start: Callable[[int], None]) -> None:
        self.time_us = 0
        self._ready_at: float = _POWER_ON_US
        self.rejected: list[str] = []
        self.chips = [Chip(self) for _ in range(chips)]
        self.start = Pin(0, on_start)
        self.reset = Pin(1, self._on_reset)

    def sleep_us(self, microseconds: int) -> None:
        """Let time pass."""
        self.time_us += microseconds

    def _on_reset(self, level: int) -> None:
        if self.time_us < _POWER_ON_US:
            self.rejected.append("a reset came before the supplies had settled")
        self._ready_at = max(self.time_us + _RESET_US, _POWER_ON_US) if level else math.inf
        for chip in self.chips:
            chip.reset()

    def _exchange(self, byte: int) -> int:
        if self.time_us < self._ready_at:
            self.rejected.append("a command came before the reset was over")
            return 0
        selected = [chip for chip in self.chips if not chip.select.value()]
        return max((chip.exchange(byte) for chip in selected), default=0)

    def write(self, data: bytes) -> None:
        """Send bytes to the selected chips, as `machine.SPI` does."""
        for byte in data:
            self._exchange(byte)

    def readinto(self, buffer: bytearray, fill: int = 0) -> None:
        """Fill `buffer` from the selected chip while sending `fill`, as `machine.SPI` does."""
        buffer[:] = bytes(self._exchange(fill) for _ in buffer)
