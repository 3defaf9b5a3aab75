"""Talks to a board with nothing repaired, and keeps all that it hears."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from myowire.base.errors import BoardError
from myowire.links import Link
from myowire.model.recording import Samples
from myowire.sources.clock import SampleClock
from myowire.sources.protocol.conversation import Conversation
from myowire.wire import messages as m
from myowire.wire.decoder import Damage, Item
from myowire.wire.description import Description

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Limits:
    """Named as the options of `myowire check`."""

    duration: float = 6  # s of the main run; longer measures drift more finely
    max_rate_error: float = 1  # per cent
    max_latency: float = 250  # ms
    max_noise: float = 5  # uV RMS
    max_gain_error: float = 2  # per cent


class Skip(Exception):
    pass


class Rule(NamedTuple):
    """`test` raises `BoardError` to fail. After a vital one fails, the rest can't run."""

    section: str
    name: str
    hint: str
    test: Callable[["Probe"], str | None]
    needs: m.Ability | None = None
    vital: bool = False


def demand(holds: object, problem: str) -> None:
    if not holds:
        raise BoardError(problem)


@dataclass
class Run:
    clock: SampleClock
    first: int | None = None
    seconds: float = 0
    received: int = 0
    heard: list[tuple[float, Item]] = field(default_factory=list)
    round_trips: list[float] = field(default_factory=list)

    def timed(self, kind: type[Kind]) -> list[tuple[float, Kind]]:
        return [(time, item) for time, item in self.heard if isinstance(item, kind)]

    def all(self, kind: type[Kind]) -> list[Kind]:
        return [item for _, item in self.timed(kind)]


class Probe:
    description: Description
    main: Run

    def __init__(self, link: Link, limits: Limits) -> None:
        self.link, self.limits = link, limits
        self.talk = Conversation(link, self._on_item)
        self.blocked, self.damage = "", list[Damage]()
        self.values: dict[str, float | list[float]] = {}
        self._run = Run(SampleClock(1))
        self._original: dict[int, int] = {}

    def _on_item(self, item: Item) -> None:
        if isinstance(item, Damage) and len(self.damage) < 10_000:
            if self.talk.frames or item.cause != "not a frame":
                self.damage.append(item)
        elif len(self._run.heard) < 1_000_000:
            self._run.heard.append((self.link.now(), item))

    def can(self, ability: m.Ability) -> bool:
        return self.description.offers(ability)

    def ask(self, command: m.Command) -> m.Answer:
        return self.talk.ask(command, 1.5)

    def listen(self, seconds: float, sending: bytes = b"", until: type | None = None) -> Run:
        run = self._run = Run(SampleClock(self.description.rate))
        end = self.link.now() + seconds
        self.link.write(sending)
        while self.link.now() < end and not (until and run.all(until)):
            self.talk.pump(0.005)
        return run

    def start(self, encoding: int = 0, window: int = 0) -> Run:
        """Begin a new run. If it can't fit the link, with fewer channels."""
        self.ask(m.Stop(0))
        self.listen(0.05)
        run = self._run = Run(SampleClock(self.description.rate, self.limits.duration / 100))
        answer, count = self.ask(m.Start(0, encoding, window)), len(self.description.emg)
        if (
            answer.result == 4
            and count > 1
            and m.SETTING_KEYS["channels"] in self.description.settings
        ):
            self.configure("channels", count // 2)
            return self.start(encoding, window)
        demand(not answer.result, f"START was refused: {answer.cause or answer.result}")
        run.first = answer.first
        run.heard = [
            (t, x)
            for t, x in run.heard
            if not isinstance(x, m.Data | m.Gone) or x.index >= answer.first
        ]
        return run

    def stream(self, seconds: float, encoding: int = 0) -> Run:
        """A run with pings, which time the samples. It is left streaming."""
        commands, jitter = self.can(m.Ability.COMMANDS), random.Random(0)
        run = self.start(encoding) if commands else self.listen(0)
        began, received, pings, due = self.link.now(), self.talk.received, {}, 0.0
        every = 0.15 if 0 < self.description.info.link_rate < 100_000 else 0.02
        while (now := self.link.now()) < began + seconds and len(run.heard) < 1_000_000:
            if commands and now >= due:
                pings[self.talk.send(m.Ping(0))], due = now, now + every * jitter.uniform(0.5, 1.5)
            self.talk.pump(0.003)
            last = run.heard[-1][1] if run.heard else None
            if isinstance(last, m.Status | m.Answer) and last.state == m.State.ENDED:
                break
        run.seconds, run.received = self.link.now() - began, self.talk.received - received
        for time, item in run.heard:
            if isinstance(item, m.Data):
                run.clock.taken_before(item.index + item.count - 1, time)
            elif isinstance(item, m.Answer) and item.id in pings:
                run.round_trips.append(time - pings[item.id])
                if item.state == m.State.STREAMING:
                    run.clock.taken_after(item.sampled, pings[item.id])
        self._run = Run(run.clock)
        return run

    def emg(self, run: Run) -> Samples:
        demand(run.all(m.Data), "no samples came")
        counts = np.concatenate([self.description.unpack(data) for data in run.all(m.Data)], axis=1)
        return np.array(
            [(counts[c.number] - float(c.zero)) * c.scale for c in self.description.emg]
        )

    def configure(self, name: str, value: int) -> None:
        key = m.SETTING_KEYS[name]
        self._original.setdefault(key, self.description.settings[key].value)
        self.ask(m.Stop(0))
        answer = self.ask(m.Configure(0, key, value))
        demand(not answer.result, f"{name} {value} was refused: {answer.cause or answer.result}")
        self.description = self.talk.describe()

    def restore(self) -> None:
        if hasattr(self, "description") and self.can(m.Ability.COMMANDS):
            self.ask(m.Stop(0))
            for key, value in self._original.items():
                self.ask(m.Configure(0, key, value))
