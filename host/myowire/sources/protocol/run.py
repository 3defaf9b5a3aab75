"""One run of a board, from its START to its STOP or restart."""

from myowire.sources.protocol.board_clock import BoardClock
from myowire.sources.protocol.conversation import Conversation
from myowire.sources.protocol.events import Events
from myowire.sources.protocol.flow import Flow
from myowire.sources.protocol.pings import Pings
from myowire.sources.protocol.resending import Resending
from myowire.sources.reassembly import Reassembler
from myowire.wire import messages as m
from myowire.wire.description import Description


class Run:
    """All that is forgotten when a run ends. A sample of the recording is an index + `offset`.

    `end` is None until the board has said where the run ends.
    """

    def __init__(
        self,
        talk: Conversation,
        description: Description,
        events: Events,
        *,
        first: int,
        offset: int,
        window: int,
    ) -> None:
        self.offset = offset
        self.end: int | None = None
        self.stopping = False
        self.samples = Reassembler(first)
        self.events = events
        self.pings = Pings(talk)
        self.resending = Resending(talk.link, window)
        self.board_clock = BoardClock(description)
        self._flow = Flow(talk.link, window, first) if window else None
        self._link = talk.link
        self._description = description

    @property
    def complete(self) -> bool:
        """Whether every sample up to the end has been handed on."""
        return self.end is not None and self.samples.next >= self.end

    def tend(self, now: float) -> None:
        """Send whichever commands are due."""
        offers = self._description.offers
        if self.complete or not offers(m.Ability.COMMANDS):
            return
        pinged = self.pings.tend(now, hurry=self.end is not None)
        if pinged and offers(m.Ability.EVENTS):
            missed = self.events.next_request()
            if missed is not None:
                self._link.write(m.ResendEvents(m.NO_ANSWER, missed).encode())
        if self.samples.holes and offers(m.Ability.RESEND):
            self.resending.tend(self.samples.holes, now, self.pings.round_trip)
        if self._flow:
            self._flow.tend(self.samples, now)
