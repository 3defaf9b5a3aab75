"""What every source of samples gives, whatever its protocol."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire.model.layout import Layout
from myowire.model.recording import Samples, Scale, Track


@dataclass(frozen=True)
class BoardInfo:
    """What a source says of itself.

    `tracks` has the EMG channels first. `caveats` are what this source can't guarantee.
    """

    name: str
    rate: float
    tracks: Sequence[Track]
    grids: Sequence[Layout] = ()
    simulated: bool = False
    emulated: bool = False
    settings: Mapping[str, int] = field(default_factory=dict)
    choices: Mapping[str, Sequence[int]] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    caveats: Sequence[str] = ()

    @cached_property
    def names(self) -> list[str]:
        """The names of the EMG channels."""
        return [track.name for track in self.tracks if track.emg]

    @property
    def unit(self) -> str:
        """The unit of the EMG channels: uV, or counts."""
        return self.tracks[0].unit

    @property
    def scales(self) -> list[Scale] | None:
        """The step and the rails of each EMG channel, or None if the rails are unknown."""
        scales = []
        for track in self.tracks:
            if track.emg and track.rails:
                rails = [(count - track.zero) * track.step for count in (track.low, track.high)]
                scales.append(Scale(abs(track.step), min(rails), max(rails)))
        return scales or None

    @cached_property
    def _calibration(self) -> Samples:
        """Each track's zero and step: (2, tracks, 1)."""
        return np.array([(t.zero, t.step) for t in self.tracks], dtype=np.float64).T[..., None]


@dataclass(frozen=True, eq=False)
class Block:
    """Samples from `start`, counted from the stream's first. Blocks follow on without a hole.

    `index` is the board's own number for the first. A lost block has no counts.
    """

    info: BoardInfo = field(repr=False)
    start: int
    length: int
    index: int
    counts: NDArray[np.int32] | None = field(repr=False)

    @property
    def lost(self) -> bool:
        """Whether these samples never came."""
        return self.counts is None

    @cached_property
    def _values(self) -> Samples:
        if self.counts is None:
            return np.full((len(self.info.tracks), self.length), np.nan)
        zero, step = self.info._calibration
        return np.asarray((self.counts - zero) * step)

    @property
    def data(self) -> Samples:
        """The EMG as (channels, samples) in the board's unit, NaN if lost."""
        return self._values[: len(self.info.names)]

    @property
    def aux(self) -> dict[str, Samples]:
        """The other channels by name, each in its own unit."""
        pairs = zip(self.info.tracks, self._values, strict=True)
        return {track.name: row for track, row in pairs if not track.emg}


class LinkState(StrEnum):
    """Whether samples are coming. Each equals its name in lower case."""

    UP = "up"
    STALLED = "stalled"  # the link is open, but silent
    DOWN = "down"


@dataclass
class Health:
    """How the present or last stream has gone. Samples are counted for one channel."""

    link: str = LinkState.UP
    samples: int = 0
    lost: int = 0
    recovered: int = 0
    overruns: int = 0
    damaged_bytes: int = 0
    received_bytes: int = 0
    reconnects: int = 0
    measured_rate: float | None = None
    battery_mv: int | None = None
    battery_percent: int | None = None
    leads_off: frozenset[int] = frozenset()  # channels, from 0
