"""ADS1299 chips on one SPI bus, each with its own select. Names are those of TI's SBAS499."""

from math import pi, sin

from .interfaces import Hardware

CHANNELS_A_CHIP = 8
VALUE_BYTES = 3
CONVERSION_BYTES = 27  # a status word, then a value for each channel
UPDATE_US = 2  # four clock periods before each conversion, in which the last can't be read
GAINS = [1, 2, 4, 6, 8, 12, 24]
ELECTRODES, SHORTED, TEST_SIGNAL = range(3)  # the values of the setting "input"
NO_CURRENT, POSITIVE, NEGATIVE = range(3)  # and of "impedance": the electrodes that are tested
TOP_RATE_OVER_TEST_HZ = 512  # the clock over 2^7, against the clock over 2^16

# Opcodes
_RDATAC = 0x10
_SDATAC = 0x11
_RREG = 0x20
_WREG = 0x40

# Registers, each with the bits that are used here
_ID = 0x00
_ID_MASK = 0x1F
_ID_EIGHT_CHANNELS = 0x1E
_ID_OF_NO_CHIP = 0x00, 0xFF  # a line that nothing drives
_CONFIG1 = 0x01
_CONFIG1_NO_DAISY_CHAIN = 0xD0
_CONFIG2_PLAIN = 0xC0
_CONFIG2_TEST_SIGNAL = 0xD0
_CONFIG3 = 0x03
_CONFIG3_OWN_REFERENCE = 0xE0
_CONFIG3_DRIVE_BIAS = 0x0C
_CONFIG3_BIAS_STATUS = 0x01  # read-only
_LOFF_DEFAULT = 0x00  # 6 nA of direct current
_LOFF_ALTERNATING = 0x06  # 24 nA, at the clock over 2^16
_EVERY_OTHER = 0xAA  # in LOFF_FLIP, so that the channels' currents cancel in the body
_CHANNEL_MUX = {ELECTRODES: 0, SHORTED: 1, TEST_SIGNAL: 5}
_CHANNEL_UNUSED = 0x81  # powered down and shorted
_MISC1 = 0x15
_MISC1_SRB1 = 0x20
_CONFIG4 = 0x17
_CONFIG4_COMPARATORS = 0x02

# Times, each a little above the datasheet's
_POWER_ON_US = 130000  # 2^18 clock periods
_RESET_PULSE_US = 4  # 2 periods
_AFTER_RESET_US = 20  # 18 periods
_AROUND_SELECT_US = 3  # 4 periods
_REFERENCE_SETTLES_US = 150000


class ChipError(Exception):
    """A chip is missing, or doesn't behave as an ADS1299. The argument says how."""


def value_offset(channel: int) -> int:
    """Where a channel's value lies among the conversions of all the chips."""
    chip, within = divmod(channel, CHANNELS_A_CHIP)
    return CONVERSION_BYTES * chip + VALUE_BYTES * (1 + within)


def fundamental(hertz: float, rate: int) -> float:
    """The peak of a square wave's fundamental after the chip's sinc^3 filter, over its own."""
    angle = pi * hertz / rate
    return 4 / pi * (sin(angle) / angle) ** 3


class Ads1299:
    """Sends the chips their commands. Reading the conversions is the `Capture`'s work."""

    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self.chips = len(hardware.selects)
        # For each chip, the lead-off bits that mean something: the rest are to be ignored.
        self.sensed = [0] * self.chips

    def _transfer(self, chip: int, command: bytes, reply_bytes: int = 0) -> bytearray:
        hardware = self._hardware
        reply = bytearray(reply_bytes)
        hardware.selects[chip].value(0)
        hardware.spi.write(command)
        if reply_bytes:
            hardware.spi.readinto(reply, 0)
        hardware.sleep_us(_AROUND_SELECT_US)
        hardware.selects[chip].value(1)
        hardware.sleep_us(_AROUND_SELECT_US)
        return reply

    def _to_all(self, opcode: int) -> None:
        for chip in range(self.chips):
            self._transfer(chip, bytes([opcode]))

    def _read(self, chip: int, address: int, count: int) -> bytearray:
        return self._transfer(chip, bytes([_RREG | address, count - 1]), count)

    def _write(self, chip: int, address: int, values: "list[int]") -> None:
        self._transfer(chip, bytes([_WREG | address, len(values) - 1] + values))
        found = self._read(chip, address, len(values))
        for k, value in enumerate(values):
            read_only = _CONFIG3_BIAS_STATUS if address + k == _CONFIG3 else 0
            if (found[k] ^ value) & ~read_only:
                raise ChipError(
                    "chip %d gave %02X for register %02X after %02X was written; check its wiring"
                    % (chip + 1, found[k], address + k, value)
                )

    def power_up(self) -> None:
        """Resets the chips and starts their references, in 0.3 s. Raises `ChipError`."""
        hardware = self._hardware
        hardware.start.value(0)
        hardware.reset.value(1)
        for select in hardware.selects:
            select.value(1)
        hardware.sleep_us(_POWER_ON_US)
        hardware.reset.value(0)
        hardware.sleep_us(_RESET_PULSE_US)
        hardware.reset.value(1)
        hardware.sleep_us(_AFTER_RESET_US)
        for chip in range(self.chips):
            self._transfer(chip, bytes([_SDATAC]))
            identity = self._read(chip, _ID, 1)[0]
            if identity in _ID_OF_NO_CHIP:
                raise ChipError("no ADS1299 answers on chip %d" % (chip + 1))
            if identity & _ID_MASK != _ID_EIGHT_CHANNELS:
                raise ChipError(
                    "chip %d has ID %02X, not an eight-channel ADS1299's" % (chip + 1, identity)
                )
            self._write(chip, _CONFIG3, [_CONFIG3_OWN_REFERENCE])
        hardware.sleep_us(_REFERENCE_SETTLES_US)

    def configure(self, slowdown: int, settings: "dict[str, int]") -> None:
        """Sets every register, for the top rate >> `slowdown`. Raises `ChipError`."""
        for chip in range(self.chips):
            self._configure_chip(chip, slowdown, settings)
        self._to_all(_RDATAC)

    def _configure_chip(self, chip: int, slowdown: int, settings: "dict[str, int]") -> None:
        electrodes = settings["input"] == ELECTRODES
        used = min(max(settings["channels"] - CHANNELS_A_CHIP * chip, 0), CHANNELS_A_CHIP)
        in_use = (1 << used) - 1
        biased = in_use if electrodes and settings["bias"] else 0
        tested = settings["impedance"] if electrodes else NO_CURRENT
        # The two share the chip's current sources.
        sensed = in_use if electrodes and settings["lead_off"] and not tested else 0
        # With a common reference, the negative inputs have no electrodes.
        common = settings["reference"]
        biased_negative = 0 if common else biased
        sensed_negative = 0 if common else sensed
        self.sensed[chip] = sensed << 8 | sensed_negative

        config2 = _CONFIG2_TEST_SIGNAL if settings["input"] == TEST_SIGNAL else _CONFIG2_PLAIN
        config3 = _CONFIG3_OWN_REFERENCE
        if biased and chip == 0:
            config3 |= _CONFIG3_DRIVE_BIAS
        channel = GAINS.index(settings["gain"]) << 4 | _CHANNEL_MUX[settings["input"]]
        current = _LOFF_DEFAULT
        sources = [sensed, sensed_negative, 0]
        if tested:
            current = _LOFF_ALTERNATING
            sources = [in_use, 0, _EVERY_OTHER] if tested == POSITIVE else [0, in_use, _EVERY_OTHER]
        registers = [_CONFIG1_NO_DAISY_CHAIN | slowdown, config2, config3, current]
        registers += [channel] * used + [_CHANNEL_UNUSED] * (CHANNELS_A_CHIP - used)
        registers += [biased, biased_negative] + sources
        self._write(chip, _CONFIG1, registers)
        self._write(chip, _MISC1, [_MISC1_SRB1 if common and electrodes else 0])
        self._write(chip, _CONFIG4, [_CONFIG4_COMPARATORS if sensed else 0])

    def start(self) -> None:
        """All chips begin to convert at once."""
        self._hardware.start.value(1)

    def stop(self) -> None:
        """The chips stop, and take commands again."""
        self._hardware.start.value(0)
        self._to_all(_SDATAC)
