"""What a board says about itself: gathered, checked, and used to read its samples."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import BoardError
from myowire.model.layout import Layout
from myowire.native.codec import ffi, lib
from myowire.wire.messages import Ability, Channel, Data, Flag, FromBoard, Info, Setting

MOST_VALUES_A_SECOND = 16_000_000  # far above any EMG board, and what a disk can keep up with
BIG_ENDIAN, UNSIGNED = 0x08, 0x10


def _demand(holds: object, section: str, problem: str) -> None:
    if not holds:
        raise BoardError(f"The board's description breaks section {section}: {problem}.")


def check_info(info: Info) -> None:
    if info.version != 1:
        raise BoardError(f"The board speaks protocol {info.version}, not 1. Update myowire.")
    rate = info.rate_num / info.rate_den if info.rate_den else math.inf
    _demand(1 <= rate <= 200_000, "4.1", f"its rate is {rate:g} Hz, outside 1 to 200,000")
    _demand(info.channels <= 1024, "4.1", f"it has {info.channels} channels, over 1,024")
    _demand(info.row_bytes <= 8000, "4.1", f"a row has {info.row_bytes} bytes, over 8,000")
    values = rate * info.channels
    problem = f"it would send {values:,.0f} values a second, over {MOST_VALUES_A_SECOND:,}"
    _demand(values <= MOST_VALUES_A_SECOND, "4.1", problem)


def _check_channel(channel: Channel, row_bytes: int) -> None:
    width, which = channel.format & 7, f"channel {channel.number}"
    most_bits = min(8 * width, 31 if channel.format & UNSIGNED else 32)
    _demand(1 <= width <= 4, "4.2", f"{which} is {width} bytes wide")
    _demand(channel.offset + width <= row_bytes, "4.2", f"{which} ends outside the row")
    _demand(1 <= channel.bits <= most_bits, "4.2", f"{which} has {channel.bits} bits")
    _demand(math.isfinite(channel.scale) and channel.scale, "4.2", f"{which} has no usable scale")


class Description:
    def __init__(
        self, info: Info, channels: Sequence[Channel], settings: Sequence[Setting]
    ) -> None:
        check_info(info)
        for channel in channels:
            _check_channel(channel, info.row_bytes)
        self.info, self.channels = info, list(channels)
        self.settings = {setting.key: setting for setting in settings}
        self.rate = info.rate_num / info.rate_den
        self.abilities, self.flags = Ability(info.abilities & 127), Flag(info.flags & 7)
        self.emg = [channel for channel in channels if channel.kind == 0]
        _demand(self.emg or not channels, "4.2", "no channel is EMG")
        units = sorted({channel.unit for channel in self.emg})
        _demand(units in ([], ["uV"], ["counts"]), "4.2", f"the EMG unit is {' and '.join(units)}")
        self.grids = self._grids()
        self._fields = ffi.new("mw_field[]", [(c.offset, c.format) for c in channels])

    def _grids(self) -> list[Layout]:
        grids = []
        for number in sorted({channel.grid for channel in self.emg} - {0}):
            placed = {k + 1: c for k, c in enumerate(self.emg) if c.grid == number}
            rows, columns = np.array([(c.row, c.column) for c in placed.values()]).T
            cells = np.zeros((rows.max() + 1, columns.max() + 1), dtype=int)
            cells[rows, columns] = list(placed)
            _demand(np.count_nonzero(cells) == len(placed), "4.2", "two electrodes share a place")
            grids.append(Layout(cells.tolist(), next(iter(placed.values())).spacing / 1000 or None))
        return grids

    def offers(self, ability: Ability) -> bool:
        """Every ability needs COMMANDS too (section 4.1)."""
        return Ability.COMMANDS | ability in self.abilities

    def describes(self, message: FromBoard) -> bool:
        return message.boot == self.info.boot and message.revision == self.info.revision

    def unpack(self, data: Data) -> NDArray[np.int32]:
        """The frame's counts as (channels, samples), by channel number."""
        row_bytes, channels = self.info.row_bytes, len(self.channels)
        if data.count * max(row_bytes, channels) <= 65_535:
            counts = np.empty((channels, data.count), dtype=np.int32)
            out = ffi.from_buffer("int32_t[]", counts)
            frame = data.samples, len(data.samples), data.flags & 15, data.count
            if lib.mw_unpack(*frame, row_bytes, self._fields, channels, out) == 0:
                return counts
        raise BoardError(
            f"The board breaks section 5.2: the {len(data.samples)} bytes at sample {data.index} "
            f"are not {data.count} rows of {row_bytes} bytes in encoding {data.flags & 15}."
        )


class Gatherer:
    """Collects the parts of one description, over as many attempts as it takes."""

    def __init__(self) -> None:
        self._forget((-1, -1))

    def _forget(self, version: tuple[int, int]) -> None:
        self._version = version
        self.info: Info | None = None
        self._channels: dict[int, Channel] = {}
        self._settings: dict[int, Setting] = {}

    def add(self, part: Info | Channel | Setting) -> None:
        if (part.boot, part.revision) != self._version:
            self._forget((part.boot, part.revision))
        if isinstance(part, Info):
            check_info(part)
            self.info = part
        elif isinstance(part, Setting):
            self._settings[part.key] = part
        elif part.number < 1024:
            self._channels[part.number] = part

    @property
    def parts(self) -> int:
        return (self.info is not None) + len(self._channels) + len(self._settings)

    @property
    def missing(self) -> list[int]:
        """The channels still wanted."""
        count = self.info.channels if self.info else 0
        return [number for number in range(count) if number not in self._channels]

    def description(self) -> Description | None:
        if self.info is None or self.missing or len(self._settings) < self.info.settings:
            return None
        channels = [self._channels[number] for number in range(self.info.channels)]
        return Description(self.info, channels, list(self._settings.values()))
