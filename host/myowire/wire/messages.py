"""Every message of protocol 1, and its bytes."""

import struct
import zlib
from dataclasses import dataclass, fields
from enum import IntEnum, IntFlag
from itertools import islice
from typing import Any, ClassVar, Self

SYNC = b"\xb5\x9d"
VERSION = 1
HEADER_BYTES = 6
CRC_BYTES = 4
MAX_PAYLOAD = 8192  # from the board (section 2.2)
ENCODING_MASK = 0x0F  # of DATA's flags
RESENT = 0x10  # in DATA's flags
ALL_CHANNELS = 0xFFFF  # as DESCRIBE's count
NO_CHANNEL = 0xFFFF  # as EVENT's channel
NO_ANSWER = 0  # the id of a command that wants no answer
UNKNOWN_PERCENT = 255  # as STATUS's battery_percent


class Ability(IntFlag):
    """What a board can do beyond streaming (section 4.1)."""

    COMMANDS = 1
    RESEND = 2
    FLOW = 4
    COMPRESS = 8
    EVENTS = 16
    CONFIGURE = 32
    EXIT = 64


class Flag(IntFlag):
    """INFO's flags (section 4.1)."""

    SIMULATED = 1
    EMULATED = 2
    UNPACED = 4


class ChannelKind(IntEnum):
    """CHANNEL's kind (section 4.2). An unknown kind counts as auxiliary."""

    EMG = 0
    AUXILIARY = 1


class SettingKey(IntEnum):
    """SETTING's key (section 4.3)."""

    RATE = 1
    GAIN = 2
    INPUT = 3
    LEAD_OFF = 4
    REFERENCE = 5
    BIAS = 6
    CHANNELS = 7
    IMPEDANCE = 8
    TEST_PICOAMPS = 9
    TEST_MILLIHERTZ = 10
    SERIES_OHMS = 11


class Tested(IntEnum):
    """The setting `impedance`: which electrodes carry the test current (section 4.4)."""

    NONE = 0
    POSITIVE = 1
    NEGATIVE = 2


class Input(IntEnum):
    """The values of the setting `input` (section 4.3)."""

    ELECTRODES = 0
    SHORTED = 1
    TEST_SIGNAL = 2


class Encoding(IntEnum):
    """How DATA holds its samples (section 5.2)."""

    ROWS = 0
    COMPRESSED = 1


class GoneReason(IntEnum):
    """Why samples will never be sent (section 5.4)."""

    OVERRUN = 1
    NO_LONGER_HELD = 2
    INVALID = 3


class State(IntEnum):
    """STATUS's state (section 6.1)."""

    IDLE = 0
    STREAMING = 1
    ENDED = 2
    FAULT = 3


class EventKind(IntEnum):
    """EVENT's kind (section 6.2)."""

    MARKER = 1
    LEAD_OFF = 2
    NOTE = 3


class Result(IntEnum):
    """ANSWER's result (section 7)."""

    DONE = 0
    UNSUPPORTED = 1
    BAD_VALUE = 2
    WHILE_STREAMING = 3
    TOO_FAST = 4
    HARDWARE_FAULT = 5


SETTING_KEYS = {key.name.lower(): key.value for key in SettingKey}
TYPES: dict[int, type["Message"]] = {}

# The parts that carry their own length: the format of that length, and of each item.
_COUNTED = {"text": ("<B", "s"), "list": ("<B", "I"), "bytes": ("<H", "s")}


@dataclass(slots=True)
class Message:
    """LAYOUT lists `struct` formats, and "text", "list" or "bytes" for what carries its length.

    A field such as `result` is a plain int, since a newer board may send a value with no name here.
    """

    TYPE: ClassVar[int]
    LAYOUT: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        if "TYPE" in vars(cls):
            TYPES[cls.TYPE] = cls

    @classmethod
    def parse(cls, payload: bytes) -> Self:
        """The message in a payload, less added fields. Raises `struct.error` if it is too short."""
        values: list[Any] = []
        at = 0
        for part in cls.LAYOUT:
            if part not in _COUNTED:
                values += struct.unpack_from(part, payload, at)
                at += struct.calcsize(part)
                continue
            prefix, item = _COUNTED[part]
            (count,) = struct.unpack_from(prefix, payload, at)
            at += struct.calcsize(prefix)
            items = struct.unpack_from(f"<{count}{item}", payload, at)
            at += count * struct.calcsize(f"<{item}")
            if part == "text":
                values.append(items[0].decode(errors="replace"))
            elif part == "list":
                values.append(items)
            else:
                values.append(items[0])
        return cls(*values)

    def encode(self) -> bytes:
        """The whole frame. Raises `struct.error` if a value doesn't fit its field."""
        values = (getattr(self, field.name) for field in fields(self))
        payload = b""
        for part in self.LAYOUT:
            if part in _COUNTED:
                payload += _counted(part, next(values))
            else:
                payload += struct.pack(part, *islice(values, len(part.removeprefix("<"))))
        return seal(self.TYPE, payload)


def _counted(part: str, value: Any) -> bytes:
    if part == "text":
        value = value.encode()
    length = struct.pack(_COUNTED[part][0], len(value))
    if part == "list":
        return length + struct.pack(f"<{len(value)}I", *value)
    return length + bytes(value)


def header_holds(head: bytes | bytearray) -> bool:
    """Return whether the check byte of a frame's header fits its type and length."""
    return head[2] ^ head[3] ^ head[4] ^ head[5] == 0xFF


def seal(kind: int, payload: bytes) -> bytes:
    """The frame of this type around a payload (section 2.1)."""
    low, high = len(payload).to_bytes(2, "little")
    body = SYNC + bytes([kind, low, high, 0xFF ^ kind ^ low ^ high]) + payload
    return body + struct.pack("<I", zlib.crc32(body))


@dataclass(slots=True)
class FromBoard(Message):
    """What every message from the board starts with (section 3)."""

    boot: int
    revision: int


@dataclass(slots=True)
class Info(FromBoard):
    """The first part of the description (section 4.1)."""

    TYPE = 0x01
    LAYOUT = ("<IBBBHIIHBHIIBf", "text", "text", "text")
    version: int
    flags: int
    abilities: int
    rate_num: int
    rate_den: int
    channels: int
    settings: int
    row_bytes: int
    buffer: int
    link_rate: int
    clock_bits: int
    test_level: float
    name: str
    firmware: str
    serial: str


@dataclass(slots=True)
class Channel(FromBoard):
    """One channel of the description (section 4.2)."""

    TYPE = 0x02
    LAYOUT = ("<IBHBBHBifBBBI", "text", "text")
    number: int
    kind: int
    format: int
    offset: int
    bits: int
    zero: int
    scale: float
    grid: int
    row: int
    column: int
    spacing: int
    unit: str
    name: str


@dataclass(slots=True)
class Setting(FromBoard):
    """One setting of the description (section 4.3)."""

    TYPE = 0x03
    LAYOUT = ("<IBBI", "list")
    key: int
    value: int
    choices: tuple[int, ...]


@dataclass(slots=True)
class Data(FromBoard):
    """Rows of samples from `index` on (section 5.2)."""

    TYPE = 0x04
    LAYOUT = ("<IBQHB", "bytes")
    index: int
    count: int
    flags: int
    samples: bytes


@dataclass(slots=True)
class Gone(FromBoard):
    """Samples that will never be sent (section 5.4)."""

    TYPE = 0x05
    LAYOUT = ("<IBQQB",)
    index: int
    count: int
    reason: int


@dataclass(slots=True)
class Status(FromBoard):
    """The board's state and counters (section 6.1)."""

    TYPE = 0x06
    LAYOUT = ("<IBBQQQQIIIHB", "text")
    state: int
    first: int
    oldest: int
    sent: int
    sampled: int
    clock: int
    overruns: int
    events: int
    battery_mv: int
    battery_percent: int
    text: str


@dataclass(slots=True)
class Event(FromBoard):
    """A marker, a change of lead-off or a note (section 6.2)."""

    TYPE = 0x07
    LAYOUT = ("<IBIQBHI", "text")
    sequence: int
    index: int
    kind: int
    channel: int
    value: int
    text: str


@dataclass(slots=True)
class Answer(FromBoard):
    """The result of a command, and the status after it (section 7)."""

    TYPE = 0x08
    LAYOUT = ("<IBHBB", "text", "<BQQQQIIIHB", "text")
    id: int
    command: int
    result: int
    cause: str
    state: int
    first: int
    oldest: int
    sent: int
    sampled: int
    clock: int
    overruns: int
    events: int
    battery_mv: int
    battery_percent: int
    text: str


@dataclass(slots=True)
class Command(Message):
    """What every message from the host starts with (section 7)."""

    id: int


@dataclass(slots=True)
class Describe(Command):
    """Asks for the description (section 7.1)."""

    TYPE = 0x81
    LAYOUT = ("<HHH",)
    first: int = 0
    count: int = ALL_CHANNELS


@dataclass(slots=True)
class Start(Command):
    """Begins a run (section 7.2)."""

    TYPE = 0x82
    LAYOUT = ("<HBI",)
    encoding: int = 0
    window: int = 0


@dataclass(slots=True)
class Stop(Command):
    """Ends the run (section 7.3)."""

    TYPE = 0x83
    LAYOUT = ("<H",)


@dataclass(slots=True)
class Ping(Command):
    """Asks for the status (section 7.4)."""

    TYPE = 0x84
    LAYOUT = ("<H",)


@dataclass(slots=True)
class Configure(Command):
    """Changes a setting (section 7.5)."""

    TYPE = 0x85
    LAYOUT = ("<HBI",)
    key: int
    value: int


@dataclass(slots=True)
class Resend(Command):
    """Asks for samples again (section 7.6)."""

    TYPE = 0x86
    LAYOUT = ("<HQI",)
    index: int
    count: int


@dataclass(slots=True)
class Flow(Command):
    """Says how far the board may send (section 7.7)."""

    TYPE = 0x87
    LAYOUT = ("<HQQ",)
    received: int
    limit: int


@dataclass(slots=True)
class ResendEvents(Command):
    """Asks for events again (section 7.8)."""

    TYPE = 0x88
    LAYOUT = ("<HI",)
    sequence: int


@dataclass(slots=True)
class Exit(Command):
    """Makes the board leave the protocol (section 7.9)."""

    TYPE = 0x89
    LAYOUT = ("<H",)
