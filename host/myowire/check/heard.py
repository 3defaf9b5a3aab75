"""What was heard during one stretch of listening, and the samples in it."""

from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from myowire.check.rules import demand
from myowire.model.recording import Samples
from myowire.sources.clock import SampleClock
from myowire.wire import messages as m
from myowire.wire.decoder import Item
from myowire.wire.description import Description

Kind = TypeVar("Kind")
Counts = NDArray[np.int64]

MOST_VALUES = 1 << 23  # that are judged: 64 MB, or a minute of 64 channels at 2 kHz


@dataclass
class Run:
    """`first` is the index that START's answer gave, if the run began with one."""

    clock: SampleClock
    first: int | None = None
    seconds: float = 0
    received: int = 0  # bytes
    heard: list[tuple[float, Item]] = field(default_factory=list)
    round_trips: list[float] = field(default_factory=list)

    def timed(self, kind: type[Kind]) -> list[tuple[float, Kind]]:
        """The items of this kind, each with the time of its arrival."""
        return [(time, item) for time, item in self.heard if isinstance(item, kind)]

    def all(self, kind: type[Kind]) -> list[Kind]:
        """The items of this kind."""
        return [item for _, item in self.heard if isinstance(item, kind)]


@dataclass(frozen=True, eq=False)
class Taken:
    """A run's EMG as it arrived. `places` gives each column's index, less that of the first."""

    channels: list[m.Channel]
    rate: float
    counts: Counts
    places: Counts

    @classmethod
    def of(cls, run: Run, description: Description) -> "Taken":
        """Raises BoardError if the run has no samples, or a frame doesn't fit the description."""
        frames = run.all(m.Data)
        demand(frames, "no samples came")
        rows = [channel.number for channel in description.emg]
        counts = []
        places = []
        values = 0
        for data in frames:
            unpacked = description.unpack(data)
            if values < MOST_VALUES:
                counts.append(unpacked[rows])
                # A wild index fails a rule of its own, and only has to fit here.
                start = (data.index - frames[0].index) % (1 << 48)
                places.append(start + np.arange(data.count, dtype=np.int64))
                values += counts[-1].size
        joined = np.concatenate(counts, axis=1).astype(np.int64)
        return cls(description.emg, description.rate, joined, np.concatenate(places))

    @property
    def values(self) -> Samples:
        """The samples in the channels' unit."""
        zeros = np.array([[float(channel.zero)] for channel in self.channels])
        scales = np.array([[channel.scale] for channel in self.channels])
        return np.asarray((self.counts - zeros) * scales)

    def label(self, row: int) -> str:
        """How a finding names one of these channels."""
        return label(self.channels[row])


def label(channel: m.Channel) -> str:
    """How a finding names a channel: counted from 1, as everywhere on the command line."""
    name = f" ({channel.name})" if channel.name else ""
    return f"channel {channel.number + 1}{name}"
