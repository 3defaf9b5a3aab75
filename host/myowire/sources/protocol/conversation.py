"""Commands and their answers in protocol 1, and the description that they bring."""

import random
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from myowire.base.errors import BoardError
from myowire.links import Link
from myowire.wire import messages as m
from myowire.wire.decoder import Damage, Decoder, Item
from myowire.wire.description import Description, Gatherer

_REPEAT_S = 0.25
_SILENCE_S = 0.1
PATIENCE_S = 5.0  # opening a port resets some boards, which then take seconds to listen


class Conversation:
    """`listen` is given everything that arrives, also while an answer is awaited."""

    def __init__(self, link: Link, listen: Callable[[Item], None]) -> None:
        self.link, self._listen = link, listen
        self._decoder, self._gatherer = Decoder(), Gatherer()
        self._id = random.randrange(1, 1 << 16)
        self._awaited: m.Command | None = None
        self._answer: m.Answer | None = None
        self._data_at, self._items = 0.0, deque[Item]()
        self.received = self.frames = 0
        self.damage: Damage | None = None

    def send(self, command: m.Command) -> int:
        """Sends it once, under a new id, which is returned."""
        self._id = self._id % 0xFFFF + 1
        self.link.write(replace(command, id=self._id).encode())
        return self._id

    def _read(self, timeout: float) -> list[Item]:
        data = self.link.read(timeout)
        items = self._decoder.feed(data) if data else []
        self.received += len(data)
        if items:
            self._data_at = self.link.now()
        elif self.link.now() - self._data_at > _SILENCE_S:
            items, self._data_at = self._decoder.flush(), self.link.now()
        return items

    def pump(self, timeout: float) -> None:
        if not self._items:
            self._items.extend(self._read(timeout))
        while self._items:
            item = self._items.popleft()
            if isinstance(item, Damage):
                self.damage = item if item.cause != "not a frame" else self.damage or item
            else:
                self.frames += 1
            if isinstance(item, m.Info | m.Channel | m.Setting):
                self._gatherer.add(item)
            elif isinstance(item, m.Answer) and (asked := self._awaited):
                same = item.id == asked.id or self.link.replay
                self._answer = item if same and item.command == asked.TYPE else self._answer
            self._listen(item)
            if self.link.replay and not isinstance(item, m.Data):
                return  # what follows may answer a command that hasn't been asked yet

    def ask(self, command: m.Command, patience: float = PATIENCE_S) -> m.Answer:
        self._awaited, self._answer = replace(command, id=self.send(command)), None
        began = sent = self.link.now()
        try:
            while (answer := self._answer) is None:
                if self.link.now() - began > patience or self.link.ended:
                    name = type(command).__name__.upper()
                    raise BoardError(f"The board didn't answer {name} within {patience:g} s.")
                if self.link.now() - sent > _REPEAT_S:
                    self.link.write(self._awaited.encode())
                    sent = self.link.now()
                self.pump(0.02)
        finally:
            self._awaited = None
        return answer

    def describe(self) -> Description:
        gatherer = self._gatherer = Gatherer()
        began = progress = self.link.now()
        parts, asked = 0, began - 1
        while (description := gatherer.description()) is None:
            now = self.link.now()
            if gatherer.parts > parts:
                parts, progress = gatherer.parts, now
            if now - progress > PATIENCE_S or now - began > 60 or self.link.ended:
                raise BoardError(self._why_silent(gatherer))
            if now - max(asked, progress if parts else asked) > _REPEAT_S:
                missing = gatherer.missing
                wanted = (missing[0], missing[-1] + 1 - missing[0]) if missing else (0, 0xFFFF)
                self.send(m.Describe(0, *wanted))
                asked = now
            self.pump(0.02)
        return description

    def _why_silent(self, gatherer: Gatherer) -> str:
        where = f"The board on {self.link.address}"
        if self.frames:
            lacking = f"CHANNEL {gatherer.missing[0]}" if gatherer.missing else "INFO or a SETTING"
            spoilt = f" Some frames were damaged ({self.damage.cause})." if self.damage else ""
            return f"{where} sends frames, but its description lacks {lacking} (section 4).{spoilt}"
        if self.damage and self.damage.cause != "not a frame":
            return f"{where} sends only damaged frames: {self.damage.cause} (section 2.1)."
        if self.received:
            return (
                f"{where} sends bytes, but no myowire frames. Check its firmware and the baud "
                "rate (PORT@BAUD), or try text: or cyton: before the port."
            )
        return f"{where} is silent. Check that it has power and runs myowire firmware."
