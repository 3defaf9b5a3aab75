"""A board's description, as the tracks of a recording."""

from typing import NamedTuple

import numpy as np

from myowire.formats import distinct
from myowire.model.recording import Track
from myowire.sources.model import BoardInfo
from myowire.sources.reassembly import Counts
from myowire.wire.description import UNSIGNED, Description
from myowire.wire.messages import SETTING_KEYS, Channel, ChannelKind, Data, Flag

_STORED_BITS = 24  # in a BDF


class _Narrowing(NamedTuple):
    """A stored count is (the board's count >> shift) - offset."""

    shift: int
    offset: int


def _narrowing(channel: Channel) -> _Narrowing:
    shift = max(channel.bits - _STORED_BITS, 0)
    if channel.format & UNSIGNED and channel.bits >= _STORED_BITS:
        return _Narrowing(shift, 1 << _STORED_BITS - 1)  # a BDF's counts are signed
    return _Narrowing(shift, 0)


def _track(channel: Channel, name: str) -> Track:
    shift, offset = _narrowing(channel)
    levels = 1 << channel.bits - shift
    low = -offset if channel.format & UNSIGNED else -levels // 2
    step = channel.scale * 2**shift
    zero = channel.zero / 2**shift - offset
    emg = channel.kind == ChannelKind.EMG
    return Track(name, channel.unit, step, zero, low, low + levels - 1, emg)


def _name(channel: Channel) -> str:
    if channel.name or channel.kind == ChannelKind.EMG:
        return channel.name
    return f"AUX{channel.number + 1}"


class Tracks:
    """The EMG goes first, and counts lose the bits that a BDF's 24 can't hold."""

    def __init__(self, description: Description) -> None:
        self.description = description
        channels = sorted(description.channels, key=lambda c: c.kind != ChannelKind.EMG)
        self.row_of = {channel.number: row for row, channel in enumerate(channels)}
        names = distinct([_name(channel) for channel in channels])
        tracks = [_track(channel, name) for channel, name in zip(channels, names, strict=True)]
        self._order = None if channels == description.channels else list(self.row_of)
        narrowings = np.array([_narrowing(channel) for channel in channels], np.int32)
        self._shifts = narrowings[:, :1]
        self._offsets = narrowings[:, 1:]
        self._narrows = bool(narrowings.any())
        head = description.info
        known = {
            name: description.settings[key]
            for name, key in SETTING_KEYS.items()
            if key in description.settings
        }
        abilities = [str(ability.name).lower() for ability in description.abilities]
        caveats = []
        if self._shifts.any():
            caveats.append(f"Only the top {_STORED_BITS} bits of each value are kept.")
        self.info = BoardInfo(
            head.name,
            description.rate,
            tracks,
            description.grids,
            simulated=Flag.SIMULATED in description.flags,
            emulated=Flag.EMULATED in description.flags,
            settings={name: setting.value for name, setting in known.items()},
            choices={name: setting.choices for name, setting in known.items()},
            details={"firmware": head.firmware, "serial": head.serial, "abilities": abilities},
            caveats=caveats,
        )

    def unpack(self, data: Data) -> Counts:
        """A frame's counts as (tracks, samples). Raises `BoardError` if they don't add up."""
        counts = self.description.unpack(data)
        if self._order is not None:
            counts = counts[self._order]
        if self._narrows:
            return np.asarray((counts >> self._shifts) - self._offsets)
        return counts
