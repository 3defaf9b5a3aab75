"""The last half minute of a stream, as it came and filtered, for drawing."""

import copy
import threading

import numpy as np

from myowire.live.causal import Recent, causal_design
from myowire.model.recording import Samples
from myowire.sources.model import Block, BoardInfo

SECONDS = 30
BAND = 10, 500
_MOST_VALUES = 1 << 23  # in each of the two rings; a very fast board keeps fewer seconds


class History:
    """One thread adds while another reads. `end` is the number of the next sample."""

    def __init__(self, info: BoardInfo, mains: str | int = "off") -> None:
        channels = len(info.names)
        self.size = min(round(SECONDS * info.rate), _MOST_VALUES // channels)
        self.end = 0
        self._raw = Recent(channels, self.size)
        self._filtered = Recent(channels, self.size, causal_design(BAND, info.rate, mains))
        self._channels = channels
        self._lock = threading.Lock()

    def add(self, block: Block) -> None:
        """Take the next block of the stream."""
        if block.lost:
            data = np.full((self._channels, min(block.length, self.size)), np.nan)
        else:
            data = block.data
        with self._lock:
            self._raw.add(data)
            self._filtered.add(data)
            self.end = block.start + block.length

    def read(self, start: int, stop: int, channels: list[int], filtered: bool) -> Samples:
        """Return these samples of these channels, NaN where they are lost or no longer held."""
        values = np.full((len(channels), stop - start), np.nan)
        with self._lock:
            held = (self._filtered if filtered else self._raw).last(self.size)
            oldest = self.end - self.size
            first = max(start, oldest)
            last = min(stop, self.end)
            if first < last:
                part = held[channels, first - oldest : last - oldest]
                values[:, first - start : last - start] = part
        return values

    def frozen(self) -> "History":
        """Return a copy that the stream doesn't move."""
        with self._lock:
            still = copy.copy(self)
            still._raw = copy.deepcopy(self._raw)
            still._filtered = copy.deepcopy(self._filtered)
        return still
