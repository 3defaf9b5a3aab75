"""ADS1299 chips on one SPI bus, each with its own select. Names are those of TI's SBAS499."""

from .interfaces import Hardware

CONVERSION_BYTES = 27
GAINS = [1, 2, 4, 6, 8, 12, 24]

_RDATAC, _SDATAC, _RREG, _WREG = 0x10, 0x11, 0x20, 0x40
_ID, _CONFIG1, _CONFIG3, _MISC1, _CONFIG4 = 0x00, 0x01, 0x03, 0x15, 0x17
_MUX = (0, 1, 5)  # electrodes, shorted, test signal
_UNUSED = 0x81  # powered down and shorted


class ChipError(Exception):
    pass


class Ads1299:
    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self.chips = len(hardware.selects)
        # For each chip, the lead-off bits that mean something: the rest are to be ignored.
        self.sensed = [0] * self.chips

    def _transfer(self, chip: int, command: bytes, reply_bytes: int = 0) -> bytearray:
        hardware, reply = self._hardware, bytearray(reply_bytes)
        hardware.selects[chip].value(0)
        hardware.spi.write(command)
        if reply_bytes:
            hardware.spi.readinto(reply, 0)
        hardware.sleep_us(3)  # four clock periods before the select rises
        hardware.selects[chip].value(1)
        hardware.sleep_us(3)
        return reply

    def _read(self, chip: int, address: int, count: int) -> bytearray:
        return self._transfer(chip, bytes([_RREG | address, count - 1]), count)

    def _write(self, chip: int, address: int, values: "list[int]") -> None:
        self._transfer(chip, bytes([_WREG | address, len(values) - 1] + values))
        found = self._read(chip, address, len(values))
        for k, value in enumerate(values):
            read_only = 1 if address + k == _CONFIG3 else 0
            if (found[k] ^ value) & ~read_only:
                raise ChipError(
                    "chip %d gave %02X for register %02X after %02X was written; check its wiring"
                    % (chip + 1, found[k], address + k, value)
                )

    def power_up(self) -> None:
        hardware = self._hardware
        hardware.start.value(0)
        hardware.reset.value(1)
        for select in hardware.selects:
            select.value(1)
        hardware.sleep_us(130000)  # tPOR, 2^18 clock periods
        hardware.reset.value(0)
        hardware.sleep_us(4)
        hardware.reset.value(1)
        hardware.sleep_us(20)  # 18 clock periods
        for chip in range(self.chips):
            self._transfer(chip, bytes([_SDATAC]))
            identity = self._read(chip, _ID, 1)[0]
            if identity in (0x00, 0xFF):
                raise ChipError("no ADS1299 answers on chip %d" % (chip + 1))
            if identity & 0x1F != 0x1E:
                raise ChipError(
                    "chip %d has ID %02X, not an eight-channel ADS1299's" % (chip + 1, identity)
                )
            self._write(chip, _CONFIG3, [0xE0])
        hardware.sleep_us(150000)  # the reference settles

    def configure(self, slowdown: int, settings: "dict[str, int]") -> None:
        """Sets every register, ready for reading. The rate is top >> slowdown."""
        electrodes, common = settings["input"] == 0, settings["reference"]
        channel = GAINS.index(settings["gain"]) << 4 | _MUX[settings["input"]]
        for chip in range(self.chips):
            used = min(max(settings["channels"] - 8 * chip, 0), 8)
            mask = (1 << used) - 1
            biased = mask if electrodes and settings["bias"] else 0
            sensed = mask if electrodes and settings["lead_off"] else 0
            drives = 0x0C if biased and chip == 0 else 0
            config = [0xD0 | slowdown, 0xD0 if settings["input"] == 2 else 0xC0, 0xE0 | drives, 0]
            channels = [channel] * used + [_UNUSED] * (8 - used)
            # With a common reference, the negative inputs have no electrodes.
            senses = [biased, 0 if common else biased, sensed, 0 if common else sensed]
            self.sensed[chip] = senses[2] << 8 | senses[3]
            self._write(chip, _CONFIG1, config + channels + senses)
            self._write(chip, _MISC1, [0x20 if common and electrodes else 0])
            self._write(chip, _CONFIG4, [0x02 if sensed else 0])
        self._to_all(_RDATAC)

    def _to_all(self, opcode: int) -> None:
        for chip in range(self.chips):
            self._transfer(chip, bytes([opcode]))

    def start(self) -> None:
        self._hardware.start.value(1)

    def stop(self) -> None:
        self._hardware.start.value(0)
        self._to_all(_SDATAC)
