"""Two recordings on one time base."""

import math
from dataclasses import dataclass

import numpy as np

from myowire.analysis.agreement import response
from myowire.analysis.agreement.held import Mask
from myowire.analysis.agreement.response import Response
from myowire.analysis.agreement.timing import Timing
from myowire.analysis.agreement.waves import Waves
from myowire.base.errors import InputError
from myowire.model.recording import Samples

LEAST_SECONDS = 3
_LEVEL_POINTS = 600


@dataclass(frozen=True, eq=False)
class Aligned:
    """Both recordings, and the times in each at which they overlap, one working sample apart."""

    own: Waves
    other: Waves
    times: Samples
    other_times: Samples
    unsure: Mask  # around a drop, where the alignment may be wrong

    @classmethod
    def by(cls, timing: Timing, own: Waves, other: Waves) -> "Aligned":
        """Raises InputError if they overlap too briefly."""
        times = np.arange(0, own.duration, 1 / own.rate)
        other_times = timing.reference_time(times)
        shared = np.flatnonzero((other_times >= 0) & (other_times < other.duration))
        if len(shared) < LEAST_SECONDS * own.rate:
            raise InputError(f"The recordings overlap for less than {LEAST_SECONDS} s.")
        part = slice(shared[0], shared[-1] + 1)
        return cls(own, other, times[part], other_times[part], timing.unsure(times[part]))

    def rows(self, channel: int, partner: int) -> Samples:
        """Return the prototype's channel and the reference's, as two rows."""
        return np.array(
            [self.own.at(channel, self.times), self.other.at(partner, self.other_times)]
        )

    def response(self, channel: int, partner: int) -> Response | None:
        """Return the pair's response, or None if too little of it is left to measure."""
        held = self.own.held_at(channel, self.times) | self.other.held_at(partner, self.other_times)
        return response.measure(self.rows(channel, partner), self.own.rate, held | self.unsure)


def thinned(level: Samples) -> Samples:
    """Return an envelope with few enough points for a plot."""
    parts = np.array_split(level, min(_LEVEL_POINTS, len(level)))
    return np.array([math.fsum(part) / len(part) for part in parts])
