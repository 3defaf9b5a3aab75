"""A board's description, as the tracks of a recording."""

import numpy as np

from myowire.formats import distinct
from myowire.model.recording import Track
from myowire.sources.model import BoardInfo
from myowire.sources.reassembly import Counts
from myowire.wire.description import UNSIGNED, Description
from myowire.wire.messages import SETTING_KEYS, Data, Flag


class Tracks:
    """The EMG goes first, and counts lose the bits that a BDF's 24 can't hold."""

    def __init__(self, description: Description) -> None:
        self.description = description
        channels = sorted(description.channels, key=lambda channel: channel.kind != 0)
        self.row_of = {channel.number: row for row, channel in enumerate(channels)}
        names = distinct([c.name or (f"AUX{c.number + 1}" if c.kind else "") for c in channels])
        tracks, shifts, offsets = [], [], []
        for channel, name in zip(channels, names, strict=True):
            shift = max(channel.bits - 24, 0)
            half = 1 << channel.bits - shift - 1
            unsigned = bool(channel.format & UNSIGNED)
            offset = half if unsigned and half == 1 << 23 else 0
            low = 0 if unsigned and not offset else -half
            step, zero = channel.scale * 2**shift, channel.zero / 2**shift - offset
            tracks.append(
                Track(name, channel.unit, step, zero, low, low + 2 * half - 1, not channel.kind)
            )
            shifts.append(shift)
            offsets.append(offset)
        self._order = None if channels == description.channels else list(self.row_of)
        self._narrowing = np.array([shifts, offsets], np.int32)[..., None]
        self._narrows = bool(self._narrowing.any())
        head = description.info
        known = {
            n: description.settings[k] for n, k in SETTING_KEYS.items() if k in description.settings
        }
        abilities = [str(ability.name).lower() for ability in description.abilities]
        caveats = ["Only the top 24 bits of each value are kept."] if any(shifts) else []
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
        counts = self.description.unpack(data)
        counts = counts if self._order is None else counts[self._order]
        if self._narrows:
            return np.asarray((counts >> self._narrowing[0]) - self._narrowing[1])
        return counts
