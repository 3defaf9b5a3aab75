"""The board's settings, and the frames that describe it (section 4)."""

from . import VERSION
from .ads1299 import GAINS
from .frames import Framer
from .interfaces import Hardware
from .stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

KEYS = ("rate", "gain", "input", "lead_off", "reference", "bias", "channels")  # from key 1
_THREE_BYTES_BIG_ENDIAN, _UNSIGNED = 0x0B, 0x10


class Description:
    def __init__(self, config: "dict[str, Any]", hardware: Hardware, stream: Stream) -> None:
        self._config, self._hardware, self._stream = config, hardware, stream
        top, divisor = config["top_rate"]
        self._rates = [(2 * top // (divisor << k) + 1) // 2 for k in config["slowdowns"]]
        self._most_channels: int = config["channels"] or 8 * len(hardware.selects)
        self.settings: "dict[str, int]" = {key: config.get(key, 0) for key in KEYS}
        self.settings["channels"] = self._most_channels
        self._places = {}
        for number, grid in enumerate(config["grids"]):
            spacing = round(1000 * (grid.get("spacing") or 0))
            for row, cells in enumerate(grid["cells"]):
                for column, channel in enumerate(cells):
                    self._places[channel - 1] = number + 1, row, column, spacing
        self._due: "list[int]" = []

    def choices(self, key: str) -> "list[int]":
        listed = {"rate": self._rates, "gain": GAINS, "input": [0, 1, 2], "channels": []}
        return listed.get(key, [0, 1])

    def allows(self, key: str, value: int) -> bool:
        return (
            1 <= value <= self._most_channels if key == "channels" else value in self.choices(key)
        )

    def slowdown(self) -> int:
        return int(self._config["slowdowns"][self._rates.index(self.settings["rate"])])

    def ask(self, first: int, count: int) -> None:
        """Queue the parts: -1 for INFO, channel numbers, then -1 - key for each setting."""
        channels = list(range(first, min(first + count, len(self._stream.offsets))))
        self._due = [-1] + channels + [-2 - k for k in range(len(KEYS))]

    def next_frame(self, framer: Framer) -> None:
        if not self._due:
            return
        part = self._due.pop(0)
        if part == -1:
            self._info(framer)
        elif part < 0:
            key = KEYS[-2 - part]
            framer.setting(-1 - part, self.settings[key], self.choices(key))
        elif part < len(self._stream.offsets):
            self._channel(framer, part)

    def _info(self, framer: Framer) -> None:
        config, stream, link = self._config, self._stream, self._hardware.link
        top, divisor = config["top_rate"]
        known = self.allows("rate", self.settings["rate"])
        rate = top, divisor << (self.slowdown() if known else 0)
        abilities = 0x7F if link.can_exit else 0x3F
        sizes = len(stream.offsets), len(KEYS), stream.row_bytes, stream.held, link.rate
        numbers = (1, config["flags"], abilities) + rate + sizes + (30, config["full_scale"] / 2400)
        framer.info(numbers, config["name"], "myowire " + VERSION, self._hardware.serial)

    def _channel(self, framer: Framer, number: int) -> None:
        config, aux = self._config, number - self.settings["channels"]
        offset = 3 * number if self._stream.packed else self._stream.offsets[number]
        if aux < 0:
            scale = config["full_scale"] / self.settings["gain"] / 8388608
            name = config["names"][number] if number < len(config["names"]) else ""
            numbers = number, 0, _THREE_BYTES_BIG_ENDIAN, offset, 24, 0, scale
            framer.channel(numbers + self._places.get(number, (0, 0, 0, 0)), config["unit"], name)
            return
        given = config["aux_channels"][aux] if aux < len(config["aux_channels"]) else {}
        zero, scale = given.get("zero", 0), given.get("scale", 3.3 / 65535)
        framer.channel(
            (number, 1, _THREE_BYTES_BIG_ENDIAN | _UNSIGNED, offset, 16, zero, scale, 0, 0, 0, 0),
            given.get("unit", "V"),
            given.get("name", "AUX%d" % (aux + 1)),
        )
