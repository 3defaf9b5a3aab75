"""What a board says about itself: gathered, checked, and used to read its samples."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import BoardError
from myowire.model.layout import Layout
from myowire.native.codec import ffi, lib
from myowire.wire.messages import (
    ENCODING_MASK,
    VERSION,
    Ability,
    Channel,
    ChannelKind,
    Data,
    Flag,
    FromBoard,
    Info,
    Setting,
)

MOST_VALUES_A_SECOND = 16_000_000  # far above any EMG board, and what a disk can keep up with
# The limits of sections 4.1 and 5.2.
MOST_RATE = 200_000
MOST_CHANNELS = 1024
MOST_ROW_BYTES = 8000
MOST_UNPACKED_BYTES = 65_535
# The parts of CHANNEL's format.
WIDTH_MASK = 0x07
BIG_ENDIAN = 0x08
UNSIGNED = 0x10

_KNOWN_ABILITIES = sum(Ability)
_KNOWN_FLAGS = sum(Flag)


def _demand(holds: object, section: str, problem: str) -> None:
    if not holds:
        raise BoardError(f"The board's description breaks section {section}: {problem}.")


def check_info(info: Info) -> None:
    """Raise `BoardError` if INFO is outside the protocol's limits."""
    if info.version != VERSION:
        raise BoardError(f"The board speaks protocol {info.version}, not 1. Update myowire.")
    rate = info.rate_num / info.rate_den if info.rate_den else math.inf
    _demand(1 <= rate <= MOST_RATE, "4.1", f"its rate is {rate:g} Hz, outside 1 to {MOST_RATE:,}")
    _demand(
        info.channels <= MOST_CHANNELS,
        "4.1",
        f"it has {info.channels} channels, over {MOST_CHANNELS:,}",
    )
    _demand(
        info.row_bytes <= MOST_ROW_BYTES,
        "4.1",
        f"a row has {info.row_bytes} bytes, over {MOST_ROW_BYTES:,}",
    )
    values = rate * info.channels
    problem = f"it would send {values:,.0f} values a second, over {MOST_VALUES_A_SECOND:,}"
    _demand(values <= MOST_VALUES_A_SECOND, "4.1", problem)


def _check_channel(channel: Channel, row_bytes: int) -> None:
    width = channel.format & WIDTH_MASK
    which = f"channel {channel.number}"
    most_bits = min(8 * width, 31 if channel.format & UNSIGNED else 32)
    _demand(1 <= width <= 4, "4.2", f"{which} is {width} bytes wide")
    _demand(channel.offset + width <= row_bytes, "4.2", f"{which} ends outside the row")
    _demand(1 <= channel.bits <= most_bits, "4.2", f"{which} has {channel.bits} bits")
    _demand(math.isfinite(channel.scale) and channel.scale, "4.2", f"{which} has no usable scale")


class Description:
    """A whole description. Making one raises `BoardError` if it breaks section 4."""

    def __init__(
        self, info: Info, channels: Sequence[Channel], settings: Sequence[Setting]
    ) -> None:
        check_info(info)
        for channel in channels:
            _check_channel(channel, info.row_bytes)
        self.info = info
        self.channels = list(channels)
        self.settings = {setting.key: setting for setting in settings}
        self.rate = info.rate_num / info.rate_den
        self.abilities = Ability(info.abilities & _KNOWN_ABILITIES)
        self.flags = Flag(info.flags & _KNOWN_FLAGS)
        self.emg = [channel for channel in channels if channel.kind == ChannelKind.EMG]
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
            spacing_mm = next(iter(placed.values())).spacing / 1000
            grids.append(Layout(cells.tolist(), spacing_mm or None))
        return grids

    def offers(self, ability: Ability) -> bool:
        """Whether the board has it. Every ability needs COMMANDS too (section 4.1)."""
        return Ability.COMMANDS | ability in self.abilities

    def describes(self, message: FromBoard) -> bool:
        """Whether a message is of this boot and revision."""
        return message.boot == self.info.boot and message.revision == self.info.revision

    def unpack(self, data: Data) -> NDArray[np.int32]:
        """The frame's counts as (channels, samples), by channel number.

        Raises `BoardError` if its bytes are not that many rows.
        """
        row_bytes = self.info.row_bytes
        channels = len(self.channels)
        encoding = data.flags & ENCODING_MASK
        if data.count * max(row_bytes, channels) <= MOST_UNPACKED_BYTES:
            counts = np.empty((channels, data.count), dtype=np.int32)
            out = ffi.from_buffer("int32_t[]", counts)
            frame = data.samples, len(data.samples), encoding, data.count
            if lib.mw_unpack(*frame, row_bytes, self._fields, channels, out) == 0:
                return counts
        raise BoardError(
            f"The board breaks section 5.2: the {len(data.samples)} bytes at sample {data.index} "
            f"are not {data.count} rows of {row_bytes} bytes in encoding {encoding}."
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
        """Take a part. One of another boot or revision starts the description afresh."""
        if (part.boot, part.revision) != self._version:
            self._forget((part.boot, part.revision))
        if isinstance(part, Info):
            check_info(part)
            self.info = part
        elif isinstance(part, Setting):
            self._settings[part.key] = part
        elif part.number < MOST_CHANNELS:
            self._channels[part.number] = part

    @property
    def parts(self) -> int:
        """How many parts it has."""
        heads = 0 if self.info is None else 1
        return heads + len(self._channels) + len(self._settings)

    @property
    def missing(self) -> list[int]:
        """The channels still wanted."""
        count = self.info.channels if self.info else 0
        return [number for number in range(count) if number not in self._channels]

    def description(self) -> Description | None:
        """The description once it is whole. Raises `BoardError` if it breaks section 4."""
        if self.info is None or self.missing or len(self._settings) < self.info.settings:
            return None
        channels = [self._channels[number] for number in range(self.info.channels)]
        return Description(self.info, channels, list(self._settings.values()))
