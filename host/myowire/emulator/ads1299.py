"""ADS1299 chips at the level of their registers and opcodes (TI SBAS499)."""

from collections.abc import Callable

GAINS = (1, 2, 4, 6, 8, 12, 24)
ID, CONFIG1, CONFIG2, CONFIG3, CH1SET, LOFF_SENSP, CONFIG4 = 0, 1, 2, 3, 5, 0x0F, 0x17
_AT_RESET = bytes([0x3E, 0x96, 0xC0, 0x60, 0, *[0x61] * 8, *[0] * 7, 0x0F, 0, 0, 0])
_READ_ONLY = (ID, 0x12, 0x13)
# The reserved bits of a register, and what they must be.
_RESERVED = {
    1: (0x98, 0x90),
    2: (0xE8, 0xC0),
    3: (0x60, 0x60),
    4: (0x10, 0),
    0x15: (0xDF, 0),
    0x16: (0xFF, 0),
    0x17: (0xF5, 0),
}
_POWER_ON_US, _RESET_US, _SELECT_US = 128_000, 9, 2


class Pin:
    def __init__(self, level: int, changed: Callable[[int], None]) -> None:
        self._level, self._changed = level, changed

    def value(self, level: int | None = None) -> int:
        if level is not None and level != self._level:
            self._level = level
            self._changed(level)
        return self._level


class Chip:
    def __init__(self, bus: "Bus") -> None:
        self._bus = bus
        self.select = Pin(1, self._on_select)
        self.reset()

    def reset(self) -> None:
        self.registers, self.continuous = bytearray(_AT_RESET), True
        self._command: list[int] = []
        self._last_byte_at = -_SELECT_US

    def _on_select(self, level: int) -> None:
        if level and self._bus.time_us - self._last_byte_at < _SELECT_US:
            self._bus.rejected.append("the select rose within four clock periods of the last byte")
        self._command = []

    def exchange(self, byte: int) -> int:
        self._last_byte_at = self._bus.time_us
        command = self._command
        command.append(byte)
        if len(command) == 1 and not 0x20 <= byte < 0x60:
            self._command = []
            if byte == 0x06:
                self.reset()
            elif byte in (0x10, 0x11):
                self.continuous = byte == 0x10
            elif byte not in (0, 0x02, 0x04, 0x08, 0x0A, 0x12):
                self._bus.rejected.append(f"{byte:02X} is no opcode")
        if len(command) < 3:
            return 0
        address = (command[0] & 0x1F) + len(command) - 3
        if len(command) == command[1] + 3:
            self._command = []
        if self.continuous or address >= len(self.registers):
            self._bus.rejected.append(f"register {address:02X} can't be reached now")
        elif command[0] < 0x40:
            return self.registers[address]
        else:
            self._store(address, byte)
        return 0

    def _store(self, address: int, value: int) -> None:
        mask, fixed = _RESERVED.get(address, (0, 0))
        no_rate = address == CONFIG1 and value & 7 == 7
        no_gain = CH1SET <= address < CH1SET + 8 and value >> 4 & 7 == 7
        if address in _READ_ONLY or value & mask != fixed or no_rate or no_gain:
            self._bus.rejected.append(f"register {address:02X} can't take {value:02X}")
        else:
            self.registers[address] = value


class Bus:
    """The SPI bus with its START and RESET pins. Time passes only when the firmware sleeps."""

    def __init__(self, chips: int, on_start: Callable[[int], None]) -> None:
        self.time_us, self._ready_at = 0, _POWER_ON_US
        self.rejected: list[str] = []
        self.chips = [Chip(self) for _ in range(chips)]
        self.start, self.reset = Pin(0, on_start), Pin(1, self._on_reset)

    def sleep_us(self, microseconds: int) -> None:
        self.time_us += microseconds

    def _on_reset(self, level: int) -> None:
        if self.time_us < _POWER_ON_US:
            self.rejected.append("a reset came before the supplies had settled")
        self._ready_at = max(self.time_us + _RESET_US, _POWER_ON_US) if level else 1 << 62
        for chip in self.chips:
            chip.reset()

    def _exchange(self, byte: int) -> int:
        if self.time_us < self._ready_at:
            self.rejected.append("a command came before the reset was over")
            return 0
        return max((c.exchange(byte) for c in self.chips if not c.select.value()), default=0)

    def write(self, data: bytes) -> None:
        for byte in data:
            self._exchange(byte)

    def readinto(self, buffer: bytearray, fill: int = 0) -> None:
        buffer[:] = bytes(self._exchange(fill) for _ in buffer)
