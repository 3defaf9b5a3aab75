"""The pings of one run, which tie the board's index to the host's clock (section 7.4)."""

import math
import random

from myowire.sources.protocol.conversation import Conversation
from myowire.wire import messages as m

_INTERVAL_S = 0.1, 0.4  # uneven, so that the pings can't fall into step with a link's bursts
_HURRY = 4  # times as often once the run has ended, to learn sooner what is missing
_FORGET_S = 5.0
_ROUND_TRIP_DECAY = 0.7


class Pings:
    """Each unanswered ping of the last 5 s is held with the time at which it was sent.

    `round_trip` rises at once with a slow answer, and falls slowly.
    """

    def __init__(self, talk: Conversation) -> None:
        self.round_trip = 0.0
        self._talk = talk
        self._sent: dict[int, float] = {}
        self._due = -math.inf
        self._jitter = random.Random(0)

    def tend(self, now: float, *, hurry: bool) -> bool:
        """Send a ping if one is due. Returns whether it did."""
        if now <= self._due:
            return False
        interval = self._jitter.uniform(*_INTERVAL_S)
        self._due = now + (interval / _HURRY if hurry else interval)
        self._sent = {id: at for id, at in self._sent.items() if now - at < _FORGET_S}
        self._sent[self._talk.send(m.Ping(0))] = now
        return True

    def send_soon(self) -> None:
        """Make the next ping due at once."""
        self._due = -math.inf

    def answered(self, answer: m.Answer, now: float) -> float | None:
        """When the ping with this answer was sent; None if it answers something else."""
        sent = self._sent.pop(answer.id, None)
        if sent is not None and now - sent < _FORGET_S:
            self.round_trip = max(now - sent, _ROUND_TRIP_DECAY * self.round_trip)
        return sent
