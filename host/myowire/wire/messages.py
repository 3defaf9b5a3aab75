"""Every message of protocol 1, and its bytes."""

import struct
import zlib
from dataclasses import astuple, dataclass
from enum import IntEnum, IntFlag
from typing import Any, ClassVar, Self

SYNC = b"\xb5\x9d"
HEADER_BYTES = 6
MAX_PAYLOAD = 8192
RESENT = 0x10


class Ability(IntFlag):
    COMMANDS = 1
    RESEND = 2
    FLOW = 4
    COMPRESS = 8
    EVENTS = 16
    CONFIGURE = 32
    EXIT = 64


class Flag(IntFlag):
    SIMULATED = 1
    EMULATED = 2
    UNPACED = 4


class State(IntEnum):
    IDLE = 0
    STREAMING = 1
    ENDED = 2
    FAULT = 3


SETTING_KEYS = {
    "rate": 1,
    "gain": 2,
    "input": 3,
    "lead_off": 4,
    "reference": 5,
    "bias": 6,
    "channels": 7,
}
TYPES: dict[int, type["Message"]] = {}


@dataclass(slots=True)
class Message:
    """LAYOUT lists `struct` formats, and "text", "list" or "bytes" for what carries its length."""

    TYPE: ClassVar[int]
    LAYOUT: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        if "TYPE" in vars(cls):
            TYPES[cls.TYPE] = cls

    @classmethod
    def parse(cls, payload: bytes) -> Self:
        """Raises `struct.error` if the payload is too short. Added fields are skipped."""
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
            else:
                values.append(items if part == "list" else items[0])
        return cls(*values)

    def encode(self) -> bytes:
        values, payload = list(astuple(self)), b""
        for part in self.LAYOUT:
            if part in _COUNTED:
                value = values.pop(0).encode() if part == "text" else values.pop(0)
                body = struct.pack(f"<{len(value)}I", *value) if part == "list" else value
                payload += struct.pack(_COUNTED[part][0], len(value)) + body
            else:
                payload += struct.pack(part, *(values.pop(0) for _ in part[1:]))
        return seal(self.TYPE, payload)


_COUNTED = {"text": ("<B", "s"), "list": ("<B", "I"), "bytes": ("<H", "s")}


def seal(kind: int, payload: bytes) -> bytes:
    low, high = len(payload) & 255, len(payload) >> 8
    body = SYNC + bytes([kind, low, high, 0xFF ^ kind ^ low ^ high]) + payload
    return body + struct.pack("<I", zlib.crc32(body))


@dataclass(slots=True)
class FromBoard(Message):
    boot: int
    revision: int


@dataclass(slots=True)
class Info(FromBoard):
    TYPE, LAYOUT = 0x01, ("<IBBBHIIHBHIIBf", "text", "text", "text")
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
    TYPE, LAYOUT = 0x02, ("<IBHBBHBifBBBI", "text", "text")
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
    TYPE, LAYOUT = 0x03, ("<IBBI", "list")
    key: int
    value: int
    choices: tuple[int, ...]


@dataclass(slots=True)
class Data(FromBoard):
    TYPE, LAYOUT = 0x04, ("<IBQHB", "bytes")
    index: int
    count: int
    flags: int
    samples: bytes


@dataclass(slots=True)
class Gone(FromBoard):
    TYPE, LAYOUT = 0x05, ("<IBQQB",)
    index: int
    count: int
    reason: int


@dataclass(slots=True)
class Status(FromBoard):
    TYPE, LAYOUT = 0x06, ("<IBBQQQQIIIHB", "text")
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
    TYPE, LAYOUT = 0x07, ("<IBIQBHI", "text")
    sequence: int
    index: int
    kind: int
    channel: int
    value: int
    text: str


@dataclass(slots=True)
class Answer(FromBoard):
    TYPE, LAYOUT = 0x08, ("<IBHBB", "text", "<BQQQQIIIHB", "text")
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
    id: int


@dataclass(slots=True)
class Describe(Command):
    TYPE, LAYOUT = 0x81, ("<HHH",)
    first: int = 0
    count: int = 0xFFFF


@dataclass(slots=True)
class Start(Command):
    TYPE, LAYOUT = 0x82, ("<HBI",)
    encoding: int = 0
    window: int = 0


@dataclass(slots=True)
class Stop(Command):
    TYPE, LAYOUT = 0x83, ("<H",)


@dataclass(slots=True)
class Ping(Command):
    TYPE, LAYOUT = 0x84, ("<H",)


@dataclass(slots=True)
class Configure(Command):
    TYPE, LAYOUT = 0x85, ("<HBI",)
    key: int
    value: int


@dataclass(slots=True)
class Resend(Command):
    TYPE, LAYOUT = 0x86, ("<HQI",)
    index: int
    count: int


@dataclass(slots=True)
class Flow(Command):
    TYPE, LAYOUT = 0x87, ("<HQQ",)
    received: int
    limit: int


@dataclass(slots=True)
class ResendEvents(Command):
    TYPE, LAYOUT = 0x88, ("<HI",)
    sequence: int


@dataclass(slots=True)
class Exit(Command):
    TYPE, LAYOUT = 0x89, ("<H",)
