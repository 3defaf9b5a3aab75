"""Commands and their answers in protocol 1, and the description that they bring."""

import math
import random
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from myowire.base.errors import BoardError
from myowire.links import Link
from myowire.wire import messages as m
from myowire.wire.decoder import NOT_A_FRAME, Damage, Decoder, Item
from myowire.wire.description import Description, Gatherer

PATIENCE_S = 5.0  # opening a port resets some boards, which then take seconds to listen
POLL_S = 0.02
_REPEAT_S = 0.25  # half the time that a board has to answer (section 7)
_SILENCE_S = 0.1  # section 2.3
_MOST_DESCRIBING_S = 60.0  # 1,024 channels over the slowest radio
_LAST_ID = 0xFFFF


class UnansweredError(BoardError):
    """The board is silent, or restarted in mid-talk. It is worth asking again."""


class Conversation:
    """`listen` is given everything that arrives, in order, also while an answer is awaited.

    At most one command is awaited at a time.
    """

    def __init__(self, link: Link, listen: Callable[[Item], None]) -> None:
        self.link = link
        self.received = 0  # bytes
        self.frames = 0
        self.damage: Damage | None = None  # the most telling so far
        self._listen = listen
        self._decoder = Decoder()
        self._gatherer = Gatherer()
        self._id = random.randint(1, _LAST_ID)
        self._awaited: m.Command | None = None
        self._answer: m.Answer | None = None
        self._decoded_at = 0.0
        self._items = deque[Item]()

    def send(self, command: m.Command) -> int:
        """Send it once, under a new id, which is returned."""
        self._id = self._id % _LAST_ID + 1
        self.link.write(replace(command, id=self._id).encode())
        return self._id

    def pump(self, timeout: float) -> None:
        """Pass on what has arrived, waiting up to `timeout` seconds for it."""
        if not self._items:
            self._items.extend(self._read(timeout))
        while self._items:
            self._take(self._items.popleft())

    def ask(self, command: m.Command, patience: float = PATIENCE_S) -> m.Answer:
        """Repeat a command until it is answered. Raises `UnansweredError` after `patience` s."""
        self._answer = None
        self._awaited = replace(command, id=self.send(command))
        began = self.link.now()
        sent = began
        try:
            while (answer := self._answer) is None:
                if self.link.now() - began > patience or self.link.ended:
                    name = type(command).__name__.upper()
                    raise UnansweredError(f"The board didn't answer {name} within {patience:g} s.")
                if self.link.now() - sent > _REPEAT_S:
                    self.link.write(self._awaited.encode())
                    sent = self.link.now()
                self.pump(POLL_S)
        finally:
            self._awaited = None
        return answer

    def describe(self) -> Description:
        """Gather a fresh description.

        Raises `UnansweredError` if it never gets whole, and `BoardError` if it breaks the rules.
        """
        gatherer = Gatherer()
        self._gatherer = gatherer
        began = self.link.now()
        progressed = began
        next_request = -math.inf
        parts = 0
        while (description := gatherer.description()) is None:
            now = self.link.now()
            if gatherer.parts > parts:
                parts = gatherer.parts
                progressed = now
                next_request = now + _REPEAT_S
            overdue = now - progressed > PATIENCE_S or now - began > _MOST_DESCRIBING_S
            if overdue or self.link.ended:
                raise UnansweredError(self._why_silent(gatherer))
            if now > next_request:
                self.send(_request_for(gatherer.missing))
                next_request = now + _REPEAT_S
            self.pump(POLL_S)
        return description

    def _read(self, timeout: float) -> list[Item]:
        data = self.link.read(timeout)
        self.received += len(data)
        items = self._decoder.feed(data) if data else []
        if items:
            self._decoded_at = self.link.now()
        elif self.link.now() - self._decoded_at > _SILENCE_S:
            items = self._decoder.flush()
            self._decoded_at = self.link.now()
        return items

    def _take(self, item: Item) -> None:
        if not isinstance(item, Damage):
            self.frames += 1
        elif self.damage is None or item.cause != NOT_A_FRAME:
            self.damage = item
        if isinstance(item, m.Info | m.Channel | m.Setting):
            self._gatherer.add(item)
        elif isinstance(item, m.Answer) and self._awaited and self._answers(item, self._awaited):
            self._answer = item
        self._listen(item)

    def _answers(self, answer: m.Answer, command: m.Command) -> bool:
        return answer.id == command.id and answer.command == command.TYPE

    def _why_silent(self, gatherer: Gatherer) -> str:
        where = f"The board on {self.link.address}"
        if self.frames:
            lacking = f"CHANNEL {gatherer.missing[0]}" if gatherer.missing else "INFO or a SETTING"
            spoilt = f" Some frames were damaged ({self.damage.cause})." if self.damage else ""
            return f"{where} sends frames, but its description lacks {lacking} (section 4).{spoilt}"
        if self.damage and self.damage.cause != NOT_A_FRAME:
            return f"{where} sends only damaged frames: {self.damage.cause} (section 2.1)."
        if self.received:
            return (
                f"{where} sends bytes, but no myowire frames. Check its firmware and the baud "
                "rate (PORT@BAUD), or try text:, packet: or cyton: before the port."
            )
        return f"{where} is silent. Check that it has power and runs myowire firmware."


def _request_for(missing: list[int]) -> m.Describe:
    if not missing:
        return m.Describe(0)
    return m.Describe(0, first=missing[0], count=missing[-1] + 1 - missing[0])
