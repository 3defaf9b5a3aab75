"""The commands that set a board up and start it."""

from collections.abc import Mapping
from typing import NamedTuple

from myowire.base.errors import BoardError, InputError
from myowire.sources.protocol.conversation import Conversation, UnansweredError
from myowire.sources.protocol.tracks import Tracks
from myowire.wire import messages as m
from myowire.wire.messages import Ability, Result

_NARROW = 100_000  # bytes a second; below this a link gets compression and flow control
_SETTING_LIMIT = 1 << 32  # a setting is a u32


class RestartedError(UnansweredError):
    """The board is no longer the one that was described."""

    def __init__(self) -> None:
        super().__init__("The board restarted while it was being set up.")


class Started(NamedTuple):
    """How a run began."""

    first: int  # its first index
    time: float  # of that sample, by the host's clock
    events: int = 0  # the sequence number of its first event
    window: int = 0  # for flow control; 0 if that is off


def describe(talk: Conversation) -> Tracks:
    """The board as it is now. Raises `BoardError` if it is silent or has a fault."""
    description = talk.describe()
    if not description.channels:
        cause = talk.ask(m.Ping(0)).text if description.offers(Ability.COMMANDS) else ""
        raise BoardError(f"The board has a fault: {cause or 'it has no channels'}.")
    return Tracks(description)


def configure(talk: Conversation, tracks: Tracks, settings: Mapping[str, float]) -> Tracks:
    """Apply the settings that differ from the board's, and return the board as it then is.

    Raises `InputError` for one that it doesn't take, and `RestartedError` if it forgot them.
    """
    boot = tracks.description.info.boot
    for name, value in settings.items():
        info = tracks.info
        present = round(info.rate) if name == "rate" else info.settings.get(name)
        if round(value) == present:
            continue
        if name not in info.settings or not tracks.description.offers(Ability.CONFIGURE):
            raise InputError(f"This board has no setting '{name}' that can be changed.")
        choices = info.choices[name]
        if not 0 <= value < _SETTING_LIMIT or (choices and value not in choices):
            offer = f" It offers {', '.join(map(str, sorted(choices)))}." if choices else ""
            raise InputError(f"The board's {name} can't be {value:g}.{offer}")
        _check_done(talk.ask(m.Stop(0)))
        _check_done(talk.ask(m.Configure(0, m.SETTING_KEYS[name], int(value))))
        tracks = describe(talk)
        if tracks.description.info.boot != boot:
            raise RestartedError
    return tracks


def start(talk: Conversation, tracks: Tracks, compress: bool | None) -> Started:
    """Begin a fresh run on a board that takes commands.

    Raises `InputError` if the stream can't fit the link, and `BoardError` for other refusals.
    """
    description = tracks.description
    narrow = 0 < description.info.link_rate < _NARROW
    if compress is None:
        compress = narrow
    encoding = m.Encoding.ROWS
    if compress and description.offers(Ability.COMPRESS):
        encoding = m.Encoding.COMPRESSED
    window = 0
    if description.offers(Ability.FLOW):
        one_second = round(description.rate)
        if m.Flag.UNPACED in description.flags:
            window = max(min(description.info.buffer, one_second), 1)
        elif narrow:
            window = one_second  # even beyond its buffer, as the link's own buffers hold that

    def demand(command: m.Command) -> m.Answer:
        answer = talk.ask(command)
        if not description.describes(answer):
            raise RestartedError
        _check_done(answer)
        return answer

    stopped = demand(m.Stop(0))
    asked = talk.link.now()
    started = demand(m.Start(0, encoding, window))
    return Started(started.first, (asked + talk.link.now()) / 2, stopped.events, window)


def _check_done(answer: m.Answer) -> None:
    if answer.result == Result.DONE:
        return
    cause = answer.cause or answer.text or f"result {answer.result}"
    message = f"The board refused {m.TYPES[answer.command].__name__.upper()}: {cause}."
    if answer.result in (Result.BAD_VALUE, Result.TOO_FAST):
        raise InputError(message)
    raise BoardError(message)
