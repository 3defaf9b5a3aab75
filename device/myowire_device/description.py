"""The frames that describe the board (section 4)."""

from . import VERSION
from .ads1299 import VALUE_BYTES
from .budget import Budget
from .frames import CHANNEL, INFO, SETTING, Framer
from .interfaces import Hardware
from .settings import KEYS, Settings
from .stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PROTOCOL_VERSION = 1
_ABILITIES_BUT_EXIT = 0x3F
_ABILITY_EXIT = 0x40
_CLOCK_BITS = 30
_TEST_SIGNAL_DIVISOR = 2400  # of the reference voltage

_EMG, _AUXILIARY = range(2)
_BIG_ENDIAN = 0x08
_UNSIGNED = 0x10
_EMG_BITS = 24
_AUX_BITS = 16
_AUX_VOLTS_A_COUNT = 3.3 / 65535
_NO_PLACE = 0, 0, 0, 0  # grid, row, column and spacing


def _places(grids: "list[dict[str, Any]]") -> "dict[int, tuple[int, int, int, int]]":
    places = {}
    for number, grid in enumerate(grids):
        micrometres = round(1000 * (grid.get("spacing") or 0))
        for row, cells in enumerate(grid["cells"]):
            for column, channel in enumerate(cells):
                places[channel - 1] = number + 1, row, column, micrometres
    return places


class Description:
    """Gives the parts that were asked for one at a time, as they are when each is sent."""

    def __init__(
        self,
        config: "dict[str, Any]",
        hardware: Hardware,
        settings: Settings,
        budget: Budget,
        stream: Stream,
    ) -> None:
        self._config = config
        self._hardware = hardware
        self._settings = settings
        self._budget = budget
        self._stream = stream
        self._places = _places(config["grids"])
        self._due: "list[tuple[int, int]]" = []  # a frame's type, and which of that type

    def ask(self, first: int, count: int) -> None:
        """Obey DESCRIBE."""
        end = min(first + count, len(self._stream.offsets))
        self._due = [(INFO, 0)]
        self._due += [(CHANNEL, number) for number in range(first, end)]
        self._due += [(SETTING, place) for place in range(len(KEYS))]

    def next_frame(self, framer: Framer) -> None:
        """Leaves a frame in the framer, if one is due."""
        if not self._due:
            return
        kind, which = self._due.pop(0)
        if kind == INFO:
            self._info(framer)
        elif kind == SETTING:
            key = KEYS[which]
            framer.setting(which + 1, self._settings.values[key], self._settings.choices(key))
        elif which < len(self._stream.offsets):  # CONFIGURE may have taken it away since
            self._channel(framer, which)

    def _info(self, framer: Framer) -> None:
        config = self._config
        link = self._hardware.link
        top, divisor = config["top_rate"]
        numbers = (
            _PROTOCOL_VERSION,
            config["flags"],
            _ABILITIES_BUT_EXIT | (_ABILITY_EXIT if link.can_exit else 0),
            top,
            divisor << self._settings.slowdown(),
            len(self._stream.offsets),
            len(KEYS),
            self._stream.row_bytes,
            self._budget.held,
            link.rate,
            _CLOCK_BITS,
            config["full_scale"] / _TEST_SIGNAL_DIVISOR,
        )
        framer.info(numbers, config["name"], "myowire " + VERSION, self._hardware.serial)

    def _channel(self, framer: Framer, number: int) -> None:
        config = self._config
        offset = VALUE_BYTES * number if self._budget.packed else self._stream.offsets[number]
        form = VALUE_BYTES | _BIG_ENDIAN
        aux = number - self._settings.values["channels"]
        if aux < 0:
            scale = config["full_scale"] / self._settings.values["gain"] / (1 << _EMG_BITS - 1)
            name = config["names"][number] if number < len(config["names"]) else ""
            numbers = number, _EMG, form, offset, _EMG_BITS, 0, scale
            framer.channel(numbers + self._places.get(number, _NO_PLACE), config["unit"], name)
        else:
            given = config["aux_channels"][aux]
            zero = given.get("zero", 0)
            scale = given.get("scale", _AUX_VOLTS_A_COUNT)
            name = given.get("name", "AUX%d" % (aux + 1))
            numbers = number, _AUXILIARY, form | _UNSIGNED, offset, _AUX_BITS, zero, scale
            framer.channel(numbers + _NO_PLACE, given.get("unit", "V"), name)
