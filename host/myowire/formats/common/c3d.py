"""The analog channels of a C3D motion-capture file."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from myowire.base.errors import InputError, require
from myowire.formats.found import Found, Note, Request, Signal
from myowire.formats.libraries import utf8_paths
from myowire.model.recording import Samples

NAME = "C3D"
_BLOCK = 512
_INTEL = 84
_DEC = 85
_MIPS = 86
_NEAR_MIDDLE = 32_000  # of 16 unsigned bits, less a converter's own offset
_SIGN_BYTE = {_INTEL: 3, _DEC: 1, _MIPS: 0}  # of a float
_WORDS_IN_A_POINT = 4


@dataclass(frozen=True)
class _Frames:
    """Where the header says that the frames are. Each has its points, then its analog words."""

    order: str
    processor: int
    floats: bool
    start: int
    count: int
    point_words: int
    analog_words: int

    @property
    def size(self) -> int:
        return self.count * (self.point_words + self.analog_words) * (4 if self.floats else 2)


def _processor(head: bytes) -> int:
    """The fourth byte of the parameters, whose block the first byte of the file gives."""
    return int.from_bytes(head[_BLOCK * (head[0] - 1) + 3 :][:1])


def claims(path: Path, head: bytes) -> bool:
    """Whether the header has C3D's key, and leads to parameters of a known processor."""
    return head[1:2] == b"P" and head[0] > 1 and b"\0" in head and _processor(head) in _SIGN_BYTE


def read(path: Path, request: Request) -> Found:
    """The analog channels and the events. Raises InputError if there are none, or it is cut off."""
    frames = _frames(path)
    # ezc3d would fill in what the file lacks.
    if path.stat().st_size < frames.start + frames.size:
        promised = frames.start + frames.size
        raise InputError(f"{path} is cut off: its header promises {promised:,} bytes.")
    if not frames.analog_words:
        raise InputError(f"{path} has no analog channels, so it has no EMG.")
    with utf8_paths():
        c3d = require("ezc3d", "formats", "A C3D file").c3d(str(path))
    groups = c3d["parameters"]
    analog = groups["ANALOG"]
    table = _scaled(path, frames, analog, c3d["data"]["analogs"][0])
    rate = float(f"{analog['RATE']['value'][0]:.7g}")  # stored in single precision
    plates = set(np.ravel(_listed(groups.get("FORCE_PLATFORM", {}), "CHANNEL")))
    blanks = [""] * len(table)
    labels, units, descriptions = (
        _listed(analog, key) + blanks for key in ("LABELS", "UNITS", "DESCRIPTIONS")
    )
    found = Found([], notes=_events(c3d))
    for k, row in enumerate(table):
        signal = Signal(labels[k], row, rate, units[k], about=descriptions[k])
        if k + 1 in plates:
            signal.emg = False
            signal.why = "it belongs to a force plate"
        found.signals.append(signal)
    return found


def _frames(path: Path) -> _Frames:
    with path.open("rb") as file:
        head = file.read(256 * _BLOCK)
    processor = _processor(head)
    order = ">" if processor == _MIPS else "<"
    points, analog, first, last, _, scale, block = struct.unpack_from(f"{order}5H4sH", head, 2)
    floats = bool(scale[_SIGN_BYTE[processor]] & 0x80)  # a negative scale says so
    start = _BLOCK * (block - 1)
    count = last - first + 1
    return _Frames(order, processor, floats, start, count, _WORDS_IN_A_POINT * points, analog)


def _listed(group: Any, key: str) -> list[Any]:
    """A parameter's values. Beyond 255 of them, they go on in KEY2 and KEY3."""
    parts = [group[name]["value"] for name in (key, key + "2", key + "3") if name in group]
    return [value for part in parts for value in part]


def _scaled(path: Path, frames: _Frames, analog: Any, loaded: Samples) -> Samples:
    """The values, as (stored - offset) x scale x general scale.

    ezc3d takes every integer as signed and drops the sign of an offset, so where that would
    matter the words are read again here.
    """
    count, length = loaded.shape
    offsets = np.array(_listed(analog, "OFFSET")[:count], dtype=np.int64)
    scales = np.array(_listed(analog, "SCALE")[:count], dtype=np.float64)
    stated = "".join(_listed(analog, "FORMAT")).upper()
    # Without a FORMAT, an offset at the middle of 16 bits shows that the samples are unsigned.
    is_centred = bool((np.abs(offsets) > _NEAR_MIDDLE).any())
    unsigned = stated == "UNSIGNED" or (not stated and is_centred)
    if not (unsigned or (offsets < 0).any()) or len(offsets) < count or len(scales) < count:
        return loaded
    width = frames.point_words + frames.analog_words
    total = length * count // frames.analog_words * width
    if not frames.floats:
        words = np.fromfile(
            path, frames.order + ("u2" if unsigned else "i2"), total, offset=frames.start
        )
    elif frames.processor == _DEC:
        # A DEC float is an IEEE one with its halves swapped, and four times the value.
        halves = np.fromfile(path, "<u2", 2 * total, offset=frames.start)
        words = halves.reshape(-1, 2)[:, ::-1].copy().view("<f4") / 4
    else:
        words = np.fromfile(path, frames.order + "f4", total, offset=frames.start)
    stored = words.reshape(-1, width)[:, frames.point_words :].reshape(-1, count).T
    if unsigned:
        offsets %= 1 << 16
    general = float((_listed(analog, "GEN_SCALE") or [1])[0])
    values: Samples = (stored - offsets[:, None]) * scales[:, None] * general
    return values


def _events(c3d: Any) -> list[Note]:
    events = c3d["parameters"].get("EVENT", {})
    points = c3d["header"]["points"]
    if "TIMES" not in events or "LABELS" not in events:
        return []
    start = points["first_frame"] / points["frame_rate"] if points["frame_rate"] else 0
    times = events["TIMES"]["value"].reshape(2, -1).T
    return [
        Note(60 * minutes + seconds - start, 0, label)
        for (minutes, seconds), label in zip(times, events["LABELS"]["value"], strict=False)
    ]
