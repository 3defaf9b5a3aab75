"""Explains frames whose fields can't be read, by trying the layouts that firmware gets wrong.

It is asked only after a rule has failed, so it names causes and never fails a board itself.
"""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from itertools import product
from typing import Any

from myowire.check.rules import Failure
from myowire.wire import messages as m
from myowire.wire.description import MOST_CHANNELS, MOST_RATE, MOST_ROW_BYTES, WIDTH_MASK

_FRAMES_TRIED = 6  # of each type
_LARGEST_INDEX = 1 << 44  # 200 kHz for nearly three years
_LARGEST_SCALE = 1e12  # misplaced bytes seldom make a float within this factor of 1
_LENGTH_OF = {"text": "B", "bytes": "H"}
_Fields = dict[str, Any]


@dataclass(frozen=True)
class _Layout:
    """One way to lay out a message's fields. The defaults are the specification's."""

    without: tuple[str, ...] = ()
    alignment: int = 1
    head_padded: bool = False  # boot and revision are a struct of their own
    tail_padded: bool = False  # the numbers are one struct, and the text follows it
    order: str = "<"
    index_code: str = "Q"

    @property
    def mistakes(self) -> list[tuple[str, str]]:
        found = []
        if self.without:
            problem = f"lacks the {' and '.join(self.without)} field at its start"
            found.append((problem, "Start every payload with boot (u32) and revision (u8)."))
        if self.alignment > 1 or self.head_padded:
            problem = "has padding between its fields, as a C struct has unless it is packed"
            found.append((problem, "Write the fields one by one, or declare the struct packed."))
        if self.order == ">":
            found.append(("has big-endian numbers", "Send the lowest byte of each number first."))
        if self.index_code == "I":
            found.append(("has 32 bits where an index has 64", "Send every u64 as eight bytes."))
        return found

    def read(self, kind: type[m.Message], payload: bytes) -> _Fields | None:
        """The fields, if the payload has just the size that this layout gives it."""
        codes = [c for part in kind.LAYOUT for c in ([part] if part in _LENGTH_OF else part[1:])]
        found: _Fields = {}
        at = 0
        widest = 1
        for item, code in zip(fields(kind), codes, strict=True):
            if item.name in self.without:
                continue
            number = _LENGTH_OF.get(code, self.index_code if code == "Q" else code)
            size = struct.calcsize(f"<{number}")
            widest = max(widest, min(size, self.alignment))
            if code == "text" and self.tail_padded:
                at += -at % widest
            at += -at % min(size, self.alignment)
            if at + size > len(payload):
                return None
            (value,) = struct.unpack_from(self.order + number, payload, at)
            at += size
            if code == "bytes" and self.tail_padded:
                at += -at % widest
            if code in _LENGTH_OF:
                found[item.name] = payload[at : at + value]
                at += value
            else:
                found[item.name] = value
            if code == "text":
                widest = 1
            if item.name == "revision" and self.head_padded:
                at += -at % 4
        return found if 0 <= len(payload) - at < self.alignment else None


def _sound_info(f: _Fields) -> bool:
    return bool(
        f["version"] == m.VERSION
        and 0 < f["rate_den"] <= f["rate_num"] <= MOST_RATE * f["rate_den"]
        and 1 <= f["channels"] <= min(MOST_CHANNELS, f["row_bytes"])
        and f["row_bytes"] <= MOST_ROW_BYTES
    )


def _sound_channel(f: _Fields) -> bool:
    width = f["format"] & WIDTH_MASK
    return bool(
        f["number"] < MOST_CHANNELS
        and f["offset"] < MOST_ROW_BYTES
        and 1 <= f["bits"] <= 8 * width <= 32
        and 1 / _LARGEST_SCALE < abs(f["scale"]) < _LARGEST_SCALE
        and (f["kind"] != m.ChannelKind.EMG or f["unit"] in (b"uV", b"counts"))
    )


def _sound_data(f: _Fields) -> bool:
    whole_rows = f["count"] and f["samples"] and len(f["samples"]) % f["count"] == 0
    return bool(whole_rows and f["flags"] in (0, m.RESENT) and f["index"] < _LARGEST_INDEX)


def _sound_status(f: _Fields) -> bool:
    ordered = f["first"] <= f["sent"] <= f["sampled"] < _LARGEST_INDEX
    return bool(ordered and f["state"] <= max(m.State))


def _sound_answer(f: _Fields) -> bool:
    return _sound_status(f) and f["command"] >= m.Describe.TYPE and f["result"] <= max(m.Result)


_SOUND: dict[type[m.Message], Callable[[_Fields], bool]] = {
    m.Info: _sound_info,
    m.Channel: _sound_channel,
    m.Answer: _sound_answer,
    m.Data: _sound_data,
    m.Status: _sound_status,
}


def _layouts() -> list[_Layout]:
    """Those with the fewest mistakes come first, and so the right one before all."""
    omissions = (), ("boot",), ("revision",), ("boot", "revision")
    choices = product(omissions, (1, 4, 8, 2), (False, True), (False, True), "<>", "QI")
    return sorted((_Layout(*choice) for choice in choices), key=lambda each: len(each.mistakes))


def _payloads(raw: bytes, kind: type[m.Message]) -> Iterator[bytes]:
    start = -1
    while (start := raw.find(m.SYNC + bytes([kind.TYPE]), start + 1)) >= 0:
        length = int.from_bytes(raw[start + 3 : start + 5], "little")
        payload = raw[start + m.HEADER_BYTES :][:length]
        if raw.startswith(m.seal(kind.TYPE, payload), start):
            yield payload


def misplaced_fields(raw: bytes) -> Failure | None:
    """The mistake of layout that makes sense of the frames in `raw`, if one does."""
    for kind, is_sound in _SOUND.items():
        payloads = [p for p, _ in zip(_payloads(raw, kind), range(_FRAMES_TRIED), strict=False)]
        for layout in _layouts() if payloads else ():
            readings = [layout.read(kind, payload) for payload in payloads]
            if not all(reading is not None and is_sound(reading) for reading in readings):
                continue
            if not layout.mistakes:
                break
            problems, hints = zip(*layout.mistakes, strict=True)
            return Failure(f"{kind.__name__.upper()} {', and '.join(problems)}", " ".join(hints))
    return None
