"""Talks to a board with nothing repaired, and keeps all that it hears."""

import random
from functools import cached_property

from myowire.check.heard import Run, Taken
from myowire.check.known import Comparison, Known, compare, prepare
from myowire.check.limits import Limits
from myowire.check.rules import Skip, demand
from myowire.links import Link
from myowire.sources.clock import SampleClock
from myowire.sources.protocol.conversation import Conversation
from myowire.wire import messages as m
from myowire.wire.decoder import Damage, Item
from myowire.wire.description import Description

_MOST_ITEMS = 1_000_000  # in one run, so that a flood can't fill the memory
_MOST_DAMAGE = 10_000
_MOST_RAW_BYTES = 1 << 18  # enough for the largest description and some samples
_PATIENCE_S = 1.5  # three times what section 7 allows
_SLOW_LINK = 100_000  # bytes a second, below which frequent pings would crowd out the samples
_PING_EVERY_S = 0.02
_SLOW_PING_EVERY_S = 0.15
_SHORTED_S = 2
_SETTLING = 20  # the first of this many parts of a run is left out after the input is switched


class _Tap(Link):
    """Keeps the first bytes that are read, since a misread frame is explained by its bytes."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self.address = link.address
        self.virtual = link.virtual
        self.raw = bytearray()

    def open(self) -> None:
        self._link.open()

    def read(self, timeout: float) -> bytes:
        data = self._link.read(timeout)
        self.raw += data[: _MOST_RAW_BYTES - len(self.raw)]
        return data

    def write(self, data: bytes) -> None:
        self._link.write(data)

    def close(self) -> None:
        self._link.close()

    def now(self) -> float:
        return self._link.now()

    def wait(self, seconds: float) -> None:
        self._link.wait(seconds)


class Probe:
    """`describe` gives it a `description`, and then `take_main_run` gives it `main` and `taken`.

    Both are called by vital rules, so every later rule has all three.
    """

    description: Description
    main: Run
    taken: Taken

    def __init__(self, link: Link, limits: Limits, known: Known | None) -> None:
        self.link = _Tap(link)
        self.limits = limits
        self.known = known
        self.talk = Conversation(self.link, self._on_item)
        self.damage: list[Damage] = []
        self.values: dict[str, float | list[float]] = {}  # what the present rule has measured
        self.shorted: Taken | None = None
        self._described = False
        self._run = Run(SampleClock(1))
        self._original: dict[int, int] = {}

    def _on_item(self, item: Item) -> None:
        if not isinstance(item, Damage):
            if len(self._run.heard) < _MOST_ITEMS:
                self._run.heard.append((self.link.now(), item))
        elif self.talk.frames or item.cause != "not a frame":  # a board may print as it boots
            self.damage.append(item)
            del self.damage[_MOST_DAMAGE:]

    def describe(self) -> Description:
        """Ask for the description, and keep it. Raises BoardError if none comes."""
        self.description = self.talk.describe()
        self._described = True
        return self.description

    def take_main_run(self) -> None:
        """Stream for the duration that the limits give. Raises BoardError if no samples come."""
        self.main = self.stream(self.limits.duration)
        demand(self.main.all(m.Data), "no DATA frame came")
        self.taken = Taken.of(self.main, self.description)
        if self.known is not None:
            self.known = prepare(self.known, self.description.rate)

    @cached_property
    def comparison(self) -> Comparison | None:
        """The main run against the known input, if there is one."""
        return None if self.known is None else compare(self.taken, self.known)

    def can(self, ability: m.Ability) -> bool:
        """Whether the board offers this ability."""
        return self.description.offers(ability)

    def can_switch_to(self, source: m.Input) -> bool:
        """Whether CONFIGURE can connect the channels to this input."""
        setting = self.description.settings.get(m.SettingKey.INPUT)
        return self.can(m.Ability.CONFIGURE) and setting is not None and source in setting.choices

    def ask(self, command: m.Command) -> m.Answer:
        """The command's answer. Raises BoardError if none comes."""
        return self.talk.ask(command, _PATIENCE_S)

    def listen(self, seconds: float, sending: bytes = b"", until: type | None = None) -> Run:
        """Send some bytes, and return what comes in `seconds`, or until an item of that kind."""
        run = self._run = Run(SampleClock(self.description.rate))
        end = self.link.now() + seconds
        self.link.write(sending)
        while self.link.now() < end and not (until and run.all(until)):
            self.talk.pump(0.005)
        return run

    def start(self, encoding: int = m.Encoding.ROWS, window: int = 0) -> Run:
        """Begin a new run. If it can't fit the link, with fewer channels."""
        self.ask(m.Stop(0))
        self.listen(0.05)
        run = self._run = Run(SampleClock(self.description.rate, self.limits.duration / 100))
        answer = self.ask(m.Start(0, encoding, window))
        count = len(self.description.emg)
        can_drop = count > 1 and m.SettingKey.CHANNELS in self.description.settings
        if answer.result == m.Result.TOO_FAST and can_drop:
            self.configure(m.SettingKey.CHANNELS, count // 2)
            demand(len(self.description.emg) < count, "setting fewer channels changed nothing")
            return self.start(encoding, window)
        demand(answer.result == m.Result.DONE, f"START was refused: {refusal(answer)}")
        run.first = answer.first
        answered = next(k for k, (_, item) in enumerate(run.heard) if item is answer)
        run.heard[:answered] = [
            (time, item)
            for time, item in run.heard[:answered]
            if not (isinstance(item, m.Data | m.Gone) and item.index < answer.first)
        ]
        return run

    def stream(self, seconds: float, encoding: int = m.Encoding.ROWS) -> Run:
        """A run with pings, which time the samples. The board is left streaming."""
        commands = self.can(m.Ability.COMMANDS)
        run = self.start(encoding) if commands else self.listen(0)
        slow = 0 < self.description.info.link_rate < _SLOW_LINK
        every = _SLOW_PING_EVERY_S if slow else _PING_EVERY_S
        jitter = random.Random(0)  # so that the pings fall at every phase of a frame
        began = due = self.link.now()
        received = self.talk.received
        pings: dict[int, float] = {}
        while (now := self.link.now()) < began + seconds and len(run.heard) < _MOST_ITEMS:
            if commands and now >= due:
                pings[self.talk.send(m.Ping(0))] = now
                due = now + every * jitter.uniform(0.5, 1.5)
            self.talk.pump(0.003)
            last = run.heard[-1][1] if run.heard else None
            if isinstance(last, m.Status | m.Answer) and last.state == m.State.ENDED:
                break
        run.seconds = self.link.now() - began
        run.received = self.talk.received - received
        _time_samples(run, pings)
        self._run = Run(run.clock)
        return run

    def switched(self, source: m.Input, seconds: float) -> Taken:
        """A run on another input, less its start. Raises Skip if the board has no such input."""
        if not self.can_switch_to(source):
            raise Skip("the board can't switch its inputs")
        before = self.description.settings[m.SettingKey.INPUT].value
        self.configure(m.SettingKey.INPUT, source)
        taken = Taken.of(self.stream(seconds), self.description)
        self.configure(m.SettingKey.INPUT, before)
        settled = slice(len(taken.places) // _SETTLING, None)
        return Taken(taken.channels, taken.rate, taken.counts[:, settled], taken.places[settled])

    def short_inputs(self) -> Taken:
        """The run with shorted inputs, which is taken once. Raises Skip if there can be none."""
        if self.shorted is None:
            self.shorted = self.switched(m.Input.SHORTED, _SHORTED_S)
        return self.shorted

    def configure(self, key: m.SettingKey, value: int) -> m.Answer:
        """Stop, change a setting until `restore`, and return the answer. Raises BoardError."""
        self._original.setdefault(key, self.description.settings[key].value)
        self.ask(m.Stop(0))
        answer = self.ask(m.Configure(0, key, value))
        problem = f"{key.name.lower()} {value:d} was refused: {refusal(answer)}"
        demand(answer.result == m.Result.DONE, problem)
        self.describe()
        return answer

    def restore(self) -> None:
        """Leave the board stopped, with the settings that it had."""
        if self._described and self.can(m.Ability.COMMANDS):
            self.ask(m.Stop(0))
            for key, value in self._original.items():
                self.ask(m.Configure(0, key, value))


def refusal(answer: m.Answer) -> str:
    """The cause that an answer gives, or else what its result means."""
    meanings: dict[int, str] = {
        m.Result.UNSUPPORTED: "the command is not supported",
        m.Result.BAD_VALUE: "the command is too short, or a value is not allowed",
        m.Result.WHILE_STREAMING: "not while streaming",
        m.Result.TOO_FAST: "the stream can't fit this link",
        m.Result.HARDWARE_FAULT: "a hardware fault",
    }
    return answer.cause or meanings.get(answer.result, f"result {answer.result}")


def _time_samples(run: Run, pings: dict[int, float]) -> None:
    for time, item in run.heard:
        if isinstance(item, m.Data):
            run.clock.taken_before(item.index + item.count - 1, time)
        elif isinstance(item, m.Answer) and item.id in pings:
            run.round_trips.append(time - pings[item.id])
            if item.state == m.State.STREAMING:
                run.clock.taken_after(item.sampled, pings[item.id])
