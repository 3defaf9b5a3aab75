"""The host's side of flow control (section 7.7)."""

import math

from myowire.links import Link
from myowire.sources.reassembly import Reassembler
from myowire.wire import messages as m

_REPEAT_S = 0.2  # FLOW gets no answer, so a lost one is made good by the next
_UPDATES_A_WINDOW = 4


class Flow:
    """The board's limit stays between three quarters of a window and a whole one ahead."""

    def __init__(self, link: Link, window: int, first: int) -> None:
        self._link = link
        self._window = window
        self._told_top = first
        self._due = -math.inf

    def tend(self, samples: Reassembler, now: float) -> None:
        """Raise the limit, if it is time to."""
        if samples.top - self._told_top > self._window // _UPDATES_A_WINDOW or now > self._due:
            limit = samples.top + self._window
            self._link.write(m.Flow(m.NO_ANSWER, samples.next, limit).encode())
            self._told_top = samples.top
            self._due = now + _REPEAT_S
