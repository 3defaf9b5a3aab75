"""Asks the board again for the samples that are missing (section 7.6)."""

import math
from collections.abc import Sequence

from myowire.links import Link
from myowire.sources.reassembly import Hole
from myowire.wire import messages as m

_RETRY_S = 0.15  # beyond the round trip; a radio may hold a frame for 0.1 s (section 5.2)
_QUEUED_REQUESTS = 8  # as many as a board should queue
_MOST_COUNT = 1 << 31


class Resending:
    """Only the first eight holes are asked for, and none again while its turn may still come."""

    def __init__(self, link: Link, window: int) -> None:
        self._link = link
        self._most = window or _MOST_COUNT
        self._served_index = 0
        self._served_at = -math.inf

    def served(self, index: int, now: float) -> None:
        """A resent frame has come."""
        self._served_index = index
        self._served_at = now

    def tend(self, holes: Sequence[Hole], now: float, round_trip: float) -> None:
        """Ask for each hole that is new or overdue."""
        for hole in holes[:_QUEUED_REQUESTS]:
            if now - self._waiting_since(hole) > _RETRY_S + round_trip:
                count = min(hole.end - hole.start, self._most)
                self._link.write(m.Resend(m.NO_ANSWER, hole.start, count).encode())
                hole.asked = now

    def _waiting_since(self, hole: Hole) -> float:
        if hole.asked is None:
            return -math.inf
        if self._served_index < hole.end:  # the board is still busy with earlier samples
            return max(hole.asked, self._served_at)
        return hole.asked
