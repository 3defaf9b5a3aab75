"""The host's side of protocol 1: every sample that it hands on is right, or marked lost."""

import math
import random
from collections import deque

from myowire.base.errors import BoardError, InputError
from myowire.links import Link
from myowire.sources.clock import SampleClock
from myowire.sources.driver import Driver
from myowire.sources.protocol.conversation import Conversation
from myowire.sources.protocol.events import Events
from myowire.sources.protocol.tracks import Tracks
from myowire.sources.reassembly import Reassembler
from myowire.wire import messages as m
from myowire.wire.decoder import Damage, Item
from myowire.wire.messages import Ability, State

_NARROW = 100_000  # bytes a second; below this a link gets compression and flow control
_MOST_HELD = 1 << 25  # values kept while an earlier hole is being fetched
_REORDER_S, _RETRY_S, _HOLE_S = 0.25, 0.15, 10.0


class Session(Driver):
    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._talk = Conversation(link, self._on_item)
        self._run: Reassembler | None = None
        self._early = deque[m.FromBoard](maxlen=512)
        self._chosen: dict[str, int] = {}
        self._pings: dict[int, float] = {}
        self._jitter = random.Random(0)
        self._past_boots = deque[int](maxlen=8)
        self._restart, self._stopping = "", False
        self._end: int | None = None
        self._offset = self._window = self._flowed = self._damaged = self._received = 0
        self._ping_at = self._flow_at = self._round_trip = 0.0
        self._resent = 0, -math.inf

    def describe(self) -> None:
        description = self._talk.describe()
        if not description.channels:
            cause = description.offers(Ability.COMMANDS) and self._talk.ask(m.Ping(0)).text
            raise BoardError(f"The board has a fault: {cause or 'it has no channels'}.")
        self._tracks = Tracks(description)
        self.info, self.paced = self._tracks.info, m.Flag.UNPACED not in description.flags

    def _can(self, ability: Ability) -> bool:
        return self._tracks.description.offers(ability)

    def _demand(self, command: m.Command) -> m.Answer:
        answer = self._talk.ask(command)
        if answer.result:
            cause = answer.cause or answer.text or f"result {answer.result}"
            kind = InputError if answer.result in (2, 4) else BoardError
            raise kind(f"The board refused {type(command).__name__.upper()}: {cause}.")
        return answer

    def configure(self, name: str, value: float) -> None:
        now = round(self.info.rate) if name == "rate" else self.info.settings.get(name)
        if round(value) == now:
            return
        if name not in self.info.settings or not self._can(Ability.CONFIGURE):
            raise InputError(f"This board has no setting '{name}' that can be changed.")
        choices = self.info.choices[name]
        if not 0 <= value < 1 << 32 or (choices and value not in choices):
            offer = f" It offers {', '.join(map(str, sorted(choices)))}." if choices else ""
            raise InputError(f"The board's {name} can't be {value:g}.{offer}")
        self._demand(m.Stop(0))
        self._demand(m.Configure(0, m.SETTING_KEYS[name], int(value)))
        self._chosen[name] = int(value)
        self.describe()

    def _start(self) -> None:
        self._damaged, self._received, self._restart = 0, self._talk.received, ""
        self._open_run()

    def _open_run(self) -> None:
        self._run, self._end, self._stopping = None, None, False
        description, sequence = self._tracks.description, 0
        head = description.info
        if self._can(Ability.COMMANDS):
            sequence = self._demand(m.Stop(0)).events
            narrow = 0 < head.link_rate < _NARROW
            wanted = narrow if self.compress is None else self.compress
            flows = self._can(Ability.FLOW) and (narrow or not self.paced)
            self._window = max(min(head.buffer, round(self.info.rate)), 1) if flows else 0
            self._early.clear()
            asked = self.link.now()
            answer = self._demand(m.Start(0, wanted and self._can(Ability.COMPRESS), self._window))
            if not description.describes(answer):
                raise BoardError(
                    "The board restarted or changed since it was described. Reconnect."
                )
            first = answer.first
        else:
            self._early.clear()
            first, asked = self._first_frame().index, -math.inf
        if self.health.samples:
            self._emit(self._outage(asked), None)
        self._run, self._offset, self._flowed = (
            Reassembler(first),
            self.health.samples - first,
            first,
        )
        self._events = Events(self, self._tracks, self._offset, sequence)
        self.clock = SampleClock(self.info.rate)
        self._pings.clear()
        for message in list(self._early):
            self._on_item(message)

    def _first_frame(self) -> m.Data:
        began = self.link.now()
        while self.link.now() - began < 5:
            self._talk.pump(0.02)
            for message in self._early:
                if isinstance(message, m.Data) and self._tracks.description.describes(message):
                    return message
        raise BoardError("The board describes itself, but sends no samples.")

    def _outage(self, asked: float) -> int:
        """The samples between two runs, going by the host's clock."""
        at = self.clock.sample_at(self.link.now() if asked < 0 else (asked + self.link.now()) / 2)
        return max(round(at or 0) - self.health.samples, 1) if self.paced else 1

    def _on_item(self, item: Item) -> None:
        run, now = self._run, self.link.now()
        if isinstance(item, Damage):
            self._damaged += len(item.data)
        elif not isinstance(item, m.FromBoard) or item.boot in self._past_boots:
            return
        elif run is None:
            self._early.append(item)
        elif not self._tracks.description.describes(item):
            same = item.boot == self._tracks.description.info.boot
            self._restart = "The board's description changed" if same else "The board restarted"
        elif isinstance(item, m.Data):
            self._on_data(item, run, now)
        elif isinstance(item, m.Gone):
            self._check_skip(run.missing_below(item.index + item.count))
            lost = run.add(item.index, item.count, None, now) if item.count else 0
            self._events.on_gone(item, lost)
            if lost:
                self._alive()
        elif isinstance(item, m.Event):
            self._events.on_event(item)
        elif isinstance(item, m.Status | m.Answer):
            self._on_status(item, run, now)

    def _on_data(self, data: m.Data, run: Reassembler, now: float) -> None:
        end, resent = data.index + data.count, data.flags & m.RESENT
        if end < run.next - 2 * self.info.rate and not self._can(Ability.COMMANDS):
            self._restart = "The board's sample index went back"
        if data.index > run.top:
            self._check_skip(run.missing_below(data.index))
        news = run.add(data.index, data.count, self._tracks.unpack(data), now)
        if resent:
            self.health.recovered += news
            self._resent = data.index, now
        elif news:
            self.clock.taken_before(end - 1 + self._offset, now)
        if news:
            self._alive()

    def _on_status(self, status: m.Status | m.Answer, run: Reassembler, now: float) -> None:
        if status.sampled < run.next:
            return  # from before this run, or overtaken on the way
        if status.state == State.FAULT:
            raise BoardError(f"The board has a fault: {status.text}.")
        self._check_skip(run.missing_below(status.sent))
        run.expect(status.sent, now)
        self._events.on_status(status)
        asked = self._pings.pop(status.id, None) if isinstance(status, m.Answer) else None
        if status.state == State.STREAMING:
            self.clock.taken_before(status.sampled - 1 + self._offset, now)
            if asked is not None and not self.link.replay:
                self.clock.taken_after(status.sampled + self._offset, asked)
                self._round_trip = max(now - asked, 0.7 * self._round_trip)
        elif status.first + self._offset >= 0 and status.sampled > status.first:
            expected = self._stopping or self.link.replay or self._end is not None
            if status.state == State.ENDED or expected:
                self._end = status.sampled
            else:
                self._restart = "The board stopped by itself"

    def _step(self, timeout: float) -> None:
        if self._restart:
            self._new_segment()
        self._talk.pump(timeout)
        if self._run:
            self._tend(self._run, self.link.now())

    def _tend(self, run: Reassembler, now: float) -> None:
        wait = _HOLE_S if self._can(Ability.RESEND) else _REORDER_S
        run.give_up(
            min(now, self._heard + _REORDER_S) - wait, run.top - _MOST_HELD // len(self.info.tracks)
        )
        self._release(run)
        self.finished = self._end is not None and run.next >= self._end
        if not self._can(Ability.COMMANDS) or self.finished:
            return
        if now > self._ping_at:
            # Uneven, so that the pings can't fall into step with a link's bursts.
            self._ping_at = now + self._jitter.uniform(0.1, 0.4) / (1 if self._end is None else 4)
            self._pings = {id: at for id, at in self._pings.items() if now - at < 5}
            self._pings[self._talk.send(m.Ping(0))] = now
            if self._can(Ability.EVENTS) and (missed := self._events.missed) is not None:
                self.link.write(m.ResendEvents(0, missed).encode())
        for hole in run.holes[:8] if self._can(Ability.RESEND) else ():
            # While earlier samples are still being resent, this request is only waiting its turn.
            served = self._resent[1] if self._resent[0] < hole.end and hole.asked > 0 else -math.inf
            if now - max(hole.asked, served) > _RETRY_S + self._round_trip:
                count = min(hole.end - hole.start, self._window or 1 << 31)
                self.link.write(m.Resend(0, hole.start, count).encode())
                hole.asked = now
        if self._window and (run.top - self._flowed > self._window // 4 or now > self._flow_at):
            self.link.write(m.Flow(0, run.next, run.top + self._window).encode())
            self._flowed, self._flow_at = run.top, now + 0.2

    def _release(self, run: Reassembler) -> None:
        for index, length, counts in run.release():
            self._emit(length, counts, index)
        self.health.damaged_bytes = self._damaged
        self.health.received_bytes = self._talk.received - self._received

    def _close_run(self) -> None:
        run, self._run = self._run, None
        if run:
            run.give_up()
            self._release(run)

    def _new_segment(self) -> None:
        self._close_run()
        before, boot = self.info, self._tracks.description.info.boot
        self.describe()
        for name, value in self._chosen.items():
            self.configure(name, value)
        after, self.info = self.info, before
        if (after.rate, after.tracks) != (before.rate, before.tracks):
            raise BoardError(f"{self._restart}, and came back with other channels or another rate.")
        if boot != self._tracks.description.info.boot:
            self._past_boots.append(boot)
        self._open_run()
        self.note("segment", f"{self._restart}. The gap before this is timed by the host.")
        self._restart = ""

    def _resume(self) -> None:
        self._ping_at = 0

    def _stop(self) -> None:
        if not self._can(Ability.COMMANDS) or self._restart:
            return
        self._stopping = True  # an idle status may come before the answer
        end = self._end = self._talk.ask(m.Stop(0), 2).sampled
        if self._restart or not (run := self._run):
            return
        self._heard = self.link.now()
        # A restart ends the wait: a new segment would start the board again.
        while not (self.finished or self._restart) and self.link.now() - self._heard < 2:
            self._step(0.02)
        self._check_skip(run.missing_below(end))
        run.expect(end, self.link.now())

    def stop(self) -> None:
        try:
            super().stop()
        finally:
            self._close_run()
