"""The shared clock: when each sample of a recording was taken, in Unix time."""

import os
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from myowire.links import Link
from myowire.model.recording import Samples

POINTS = "clock_points"  # in a recording's details: [sample, Unix time] pairs
CLOCK_ID = "clock_id"  # the same for recordings that were timed by one clock

_SAME_EPOCH_S = 0.1  # Windows tells the time of day in steps of 16 ms
_LEAST_STEP_S = 1e-6


class Epoch(NamedTuple):
    """Unix time is a link's time plus `offset`."""

    id: str
    offset: float


_epochs: dict[bool, Epoch] = {}  # for the real links, and for the virtual ones


def epoch_of(link: Link) -> Epoch:
    """The same for all links of one kind, until someone sets the computer's clock."""
    offset = time.time() - link.now()
    known = _epochs.get(link.virtual)
    if known is None or (not link.virtual and abs(offset - known.offset) > _SAME_EPOCH_S):
        _epochs[link.virtual] = Epoch(os.urandom(4).hex(), offset)
    return _epochs[link.virtual]


class Timing:
    """Straight lines between (sample, time) points, which go on at `rate` beyond the ends.

    Samples and times both rise from each point to the next.
    """

    def __init__(self, points: Iterable[Sequence[float]], rate: float) -> None:
        rising: list[Sequence[float]] = []
        for sample, when in sorted(map(tuple, points)):
            if not rising or (sample > rising[-1][0] and when > rising[-1][1] + _LEAST_STEP_S):
                rising.append((sample, when))
        self.samples, times = np.array(rising, dtype=np.float64).T
        self._rate = rate
        # A float holds Unix time only to 0.2 us, which is too coarse to resample by.
        self.base = float(np.floor(times[0]))
        self._seconds = times - self.base

    def seconds_of(self, samples: ArrayLike) -> Samples:
        """When these samples were taken, in seconds from `base`."""
        return _along(samples, self.samples, self._seconds, 1 / self._rate)

    def samples_at(self, seconds: ArrayLike) -> Samples:
        """The fractional samples at these seconds from `base`."""
        return _along(seconds, self._seconds, self.samples, self._rate)

    def point(self, sample: int) -> list[float]:
        """A sample and its Unix time, as files store them."""
        return [sample, round(self.base + float(self.seconds_of(sample)), 6)]

    def between(self, first: int, end: int) -> list[list[float]]:
        """The points of a recording that holds only these samples, counted from its start.

        The last known point is not among them: in a live stream it is only the estimate so far.
        """
        inner = [int(sample) for sample in self.samples[:-1] if first < sample < end]
        return [[sample - first, self.point(sample)[1]] for sample in [first, *inner, end]]


def _along(x: ArrayLike, known_x: Samples, known_y: Samples, slope: float) -> Samples:
    wanted = np.asarray(x, dtype=np.float64)
    beyond = wanted - np.clip(wanted, known_x[0], known_x[-1])
    return np.asarray(np.interp(wanted, known_x, known_y) + beyond * slope)
