"""Explains bytes that were no good frame."""

import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product

from myowire.base.text import printable
from myowire.check.rules import Failure
from myowire.wire import messages as m
from myowire.wire.decoder import Damage, Decoder

_FRAMES_TRIED = 20
_LEAST_ALIKE = 2  # frames that show a mistake before it is named
_MOST_SHOWN = 3
_LONGEST_SHOWN = 60
_XON = b"\x11"
_XOFF = b"\x13"
_ONLY_TEXT = re.compile(rb"[\t\r\n\x1b -~]+")
# Among a frame's bytes, only a line with a word in it is too unlikely to be samples.
_LINE = re.compile(rb"[ -~]*[A-Za-z]{3}[ -~]{3,}(?=\r?\n)")
_CRC_HINT = "Use zlib's CRC-32, from the sync on, lowest byte first. '123456789' gives CBF43926."


def _mirrored(value: int, bits: int) -> int:
    return int(f"{value:0{bits}b}"[::-1], 2)


_MIRRORED_BYTES = bytes(_mirrored(byte, 8) for byte in range(256))


def _unreflected(body: bytes) -> int:
    return _mirrored(zlib.crc32(body.translate(_MIRRORED_BYTES)), 32)


def _swapped(value: int) -> int:
    return int.from_bytes(value.to_bytes(4, "little"), "big")


_WRONG_CRCS: dict[str, Callable[[bytes], int]] = {
    "it is sent with the highest byte first": lambda body: _swapped(zlib.crc32(body)),
    "it lacks the final xor": lambda body: zlib.crc32(body) ^ 0xFFFFFFFF,
    "it starts from 0, not FFFFFFFF": lambda body: zlib.crc32(body, 0xFFFFFFFF),
    "it leaves out the sync": lambda body: zlib.crc32(body[len(m.SYNC) :]),
    "it covers only the payload": lambda body: zlib.crc32(body[m.HEADER_BYTES :]),
    "it is not reflected": _unreflected,
    "it is CRC-32/MPEG-2, an STM32's default": lambda body: _unreflected(body) ^ 0xFFFFFFFF,
}


def _candidates(spoilt: bytes) -> Iterator[bytes]:
    """From each sync up to the next."""
    for part in spoilt.split(m.SYNC)[1 : _FRAMES_TRIED + 1]:
        if len(part) >= m.HEADER_BYTES + m.CRC_BYTES - len(m.SYNC):
            yield m.SYNC + part


def _lacks_xon_or_xoff(frame: bytes, length: int) -> bool:
    if len(frame) != m.HEADER_BYTES + length + m.CRC_BYTES - 1:
        return False
    for at, byte in product(range(m.HEADER_BYTES, len(frame) + 1), (_XON, _XOFF)):
        mended = frame[:at] + byte + frame[at:]
        if m.seal(frame[2], mended[m.HEADER_BYTES : -m.CRC_BYTES]) == mended:
            return True
    return False


def _frame_mistake(frame: bytes) -> tuple[str, str] | None:
    length = int.from_bytes(frame[3:5], "little")
    overhead = m.HEADER_BYTES + m.CRC_BYTES
    size = len(frame) - overhead
    if not m.header_holds(frame):
        return "wrong header check", "Byte 5 is FF xor the type and both bytes of the length."
    sealed = zlib.crc32(frame[: -m.CRC_BYTES]) == int.from_bytes(frame[-m.CRC_BYTES :], "little")
    if sealed and length != size:
        if int.from_bytes(frame[3:5], "big") == size:
            return "the length is big-endian", "Send the length's lowest byte first."
        return f"the length is off by {length - size:+d}", "The length is the payload's alone."
    if _lacks_xon_or_xoff(frame, length):
        return "the bytes 11 and 13 (hex) are swallowed", "Turn XON/XOFF flow control off."
    body = frame[: m.HEADER_BYTES + length]
    stated = int.from_bytes(frame[len(body) :][: m.CRC_BYTES], "little")
    for mistake, crc in _WRONG_CRCS.items():
        if size >= length and crc(body) == stated:
            return f"wrong CRC: {mistake}", _CRC_HINT
    return None


def _holds_frames(data: bytes) -> bool:
    return any(not isinstance(item, Damage) for item in Decoder().feed(data))


def _rewritten(spoilt: bytes, raw: bytes) -> Failure | None:
    for written, meant in (b"\r\n", b"\n"), (b"\n", b"\r"):
        if written in spoilt and _holds_frames(spoilt.replace(written, meant)):
            return Failure("newlines are rewritten on the way", "Write the frames in binary mode.")
    swapped = m.SYNC[::-1]
    # Counted, since a CRC or a sample can hold the right two bytes by chance.
    if raw.count(swapped) > raw.count(m.SYNC) and _holds_frames(spoilt.replace(swapped, m.SYNC)):
        return Failure("the two sync bytes are swapped", "Send B5 and then 9D.")
    stripped_sync = bytes(byte & 0x7F for byte in m.SYNC)
    if raw.count(stripped_sync) >= _LEAST_ALIKE and raw.isascii():
        return Failure("the top bit of every byte is lost", "Set the UART to 8 data bits.")
    return None


def _stray_text(pieces: list[bytes]) -> Failure | None:
    lines: list[bytes] = []
    for piece in pieces:
        if _ONLY_TEXT.fullmatch(piece):
            lines += piece.splitlines()
        else:
            lines += _LINE.findall(piece[: 2 * m.MAX_PAYLOAD])
    shown = list(dict.fromkeys(line.strip()[:_LONGEST_SHOWN] for line in lines))
    if not any(len(line) > 1 for line in shown):
        return None
    quoted = [f'"{printable(line.decode())}"' for line in shown if line][:_MOST_SHOWN]
    return Failure(
        f"the board prints text on this port, which is not a frame: {', '.join(quoted)}",
        "Remove the debug prints, send them to another port, or send them as EVENT notes.",
    )


def _pieces(damage: list[Damage]) -> list[bytes]:
    """The damaged stretches, with those joined that only a read's end had parted."""
    pieces: list[bytearray] = []
    end = -1
    for each in damage:
        if each.offset != end:
            pieces.append(bytearray())
        pieces[-1] += each.data
        end = each.offset + len(each.data)
    return [bytes(piece) for piece in pieces]


def cause_of(damage: list[Damage], raw: bytes) -> Failure | None:
    """The mistake behind this damage, if it shows one. `raw` is the start of the whole stream."""
    pieces = _pieces(damage)
    spoilt = b"".join(pieces)
    if failure := _rewritten(spoilt, raw):
        return failure
    frames = list(_candidates(spoilt))
    mistakes = Counter(filter(None, map(_frame_mistake, frames)))
    for (problem, hint), count in mistakes.most_common(1):
        if count >= max(_LEAST_ALIKE, len(frames) / 4):
            return Failure(problem, hint)
    return _stray_text(pieces)
