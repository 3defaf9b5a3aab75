"""The board's own clock, as a witness that time has passed which the host never saw."""

from myowire.wire import messages as m
from myowire.wire.description import Description

_SLACK_S = 0.05
_SLACK_SHARE = 0.02  # a converter's oscillator may be this far from the processor's
_MOST_UNSEEN_S = 3600.0  # in one run, so that a liar still can't fill the disk


class BoardClock:
    """A paused virtual machine stops every clock of the host, and the index then seems to jump.

    A jump is believed only if the clock in STATUS went as far since the last one.
    """

    def __init__(self, description: Description) -> None:
        self._rate = description.rate
        self._bits = description.info.clock_bits
        self._last: m.Status | m.Answer | None = None
        self._unseen = 0.0

    @property
    def can_vouch(self) -> bool:
        """Whether the next status could explain a jump."""
        return self._bits > 0 and self._last is not None

    def follow(self, status: m.Status | m.Answer) -> None:
        """Take a status whose index was believed."""
        self._last = status

    def vouch_for(self, status: m.Status | m.Answer) -> float:
        """The seconds since the last status, if the index and the clock agree on them; else 0."""
        if self._last is None or not self.can_vouch:
            return 0.0
        by_index = (status.sampled - self._last.sampled) / self._rate
        by_clock = (status.clock - self._last.clock) / 1e6
        period = 2.0**self._bits / 1e6
        difference = (by_index - by_clock + period / 2) % period - period / 2
        agree = abs(difference) <= _SLACK_S + _SLACK_SHARE * by_index
        if not agree or self._unseen + by_index > _MOST_UNSEEN_S:
            return 0.0
        self._unseen += by_index
        return by_index
