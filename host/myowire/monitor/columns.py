"""A stretch of signal as the range of each pixel column, kept so that only new ones are read."""

import time
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

import numpy as np

from myowire.model.recording import Samples, true_runs

_ENVELOPE_S = 0.1
_VALUES_AT_ONCE = 1 << 20  # about 20 ms of reading and filtering


class View(Enum):
    """How the signal is shown."""

    RAW = "Raw"
    FILTERED = "Filtered"
    ENVELOPE = "Envelope"


class Source(Protocol):
    """Samples from 0 up to `end`: a stream's history, or a file."""

    end: int

    def read(self, start: int, stop: int, channels: list[int], filtered: bool) -> Samples:
        """Return (channels, stop - start), with NaN for any sample that it doesn't have."""


@dataclass(frozen=True)
class Lens:
    """What is looked at. Column `k` covers the `size` samples from `k * size`."""

    source: Source
    rate: float
    view: View
    channels: tuple[int, ...]
    size: int

    def samples(self, start: int, stop: int) -> Samples:
        """Return the signal in this view."""
        channels = list(self.channels)
        if self.view is not View.ENVELOPE:
            return self.source.read(start, stop, channels, self.view is View.FILTERED)
        width = max(round(_ENVELOPE_S * self.rate), 1)
        squares = self.source.read(start - width, stop, channels, True) ** 2
        there = ~np.isnan(squares)
        sums = np.cumsum(np.nan_to_num(squares), axis=1)
        counts = np.cumsum(there, axis=1)
        power = (sums[:, width:] - sums[:, :-width]) / np.maximum(
            counts[:, width:] - counts[:, :-width], 1
        )
        return np.where(there[:, width:], np.sqrt(np.maximum(power, 0)), np.nan)


class Columns:
    """`low`, `high` and `lost` hold `count` columns from number `first`, where `known` is true."""

    def __init__(self, lens: Lens, first: int, count: int) -> None:
        self.lens = lens
        self.first = first
        self.count = count
        self.low = np.full((len(lens.channels), count), np.nan, dtype=np.float32)
        self.high = self.low.copy()
        self.lost = np.zeros(self.low.shape, dtype=bool)
        self.known = np.zeros(count, dtype=bool)

    def moved(self, lens: Lens, first: int, count: int) -> "Columns":
        """Return those columns, with what is already known of them."""
        if (lens, first, count) == (self.lens, self.first, self.count):
            return self
        new = Columns(lens, first, count)
        start = max(first, self.first)
        stop = min(first + count, self.first + self.count)
        if lens == self.lens and start < stop:
            here = slice(start - self.first, stop - self.first)
            there = slice(start - first, stop - first)
            new.low[:, there] = self.low[:, here]
            new.high[:, there] = self.high[:, here]
            new.lost[:, there] = self.lost[:, here]
            new.known[there] = self.known[here]
        return new

    def fill(self, seconds: float) -> bool:
        """Work out unknown columns for about `seconds`. Returns whether any were."""
        deadline = time.monotonic() + seconds
        most = max(_VALUES_AT_ONCE // (self.lens.size * len(self.lens.channels)), 1)
        runs = true_runs(~self.known)
        for start, stop in runs:
            for first in range(start, stop, most):
                self._work_out(first, min(first + most, stop))
                if time.monotonic() > deadline:
                    return True
        return bool(runs)

    def _work_out(self, first: int, last: int) -> None:
        size = self.lens.size
        start = (self.first + first) * size
        stop = (self.first + last) * size
        self.known[first:last] = True
        if stop <= 0 or start >= self.lens.source.end:
            return
        values = self.lens.samples(start - 1, stop)
        cells = values[:, 1:].reshape(len(values), -1, size)
        missing = np.isnan(cells)
        numbers = np.arange(start, stop).reshape(-1, size)
        expected = (numbers >= 0) & (numbers < self.lens.source.end)
        self.lost[:, first:last] = (missing & expected).any(axis=2)
        # Each column reaches back to the sample before it, so that the line is unbroken.
        before = np.where(missing.all(axis=2), np.nan, values[:, :-1:size])
        self.low[:, first:last] = np.fmin(np.fmin.reduce(cells, axis=2), before)
        self.high[:, first:last] = np.fmax(np.fmax.reduce(cells, axis=2), before)
