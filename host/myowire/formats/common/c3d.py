"""The analog channels of a C3D motion-capture file."""

import struct
from pathlib import Path

from myowire.base.errors import InputError, require
from myowire.formats.found import Found, Request, Signal

NAME = "C3D"
_PROCESSORS = {84: "<", 85: "<", 86: ">"}  # Intel, DEC, MIPS


def claims(path: Path, head: bytes) -> bool:
    processor = head[512 * (head[0] - 1) + 3 :][:1]
    return head[1:2] == b"P" and head[0] > 1 and bool(processor) and processor[0] in _PROCESSORS


def read(path: Path, request: Request) -> Found:
    _check_length(path)
    c3d = require("ezc3d", "formats", "A C3D file").c3d(str(path))
    groups, table = c3d["parameters"], c3d["data"]["analogs"][0]
    analog, found = groups["ANALOG"], Found([])
    rate = float(f"{analog['RATE']['value'][0]:.7g}")  # stored in single precision
    plates = set(groups["FORCE_PLATFORM"]["CHANNEL"]["value"].flat)
    units = [*analog["UNITS"]["value"], *[""] * len(table)]
    for k, (name, row) in enumerate(zip(analog["LABELS"]["value"], table, strict=False)):
        found.signals.append(Signal(name, row, rate, units[k], False if k + 1 in plates else None))
    if "EVENT" in groups and {"TIMES", "LABELS"} <= set(groups["EVENT"]):
        events, points = groups["EVENT"], c3d["header"]["points"]
        start = points["first_frame"] / points["frame_rate"]
        times = events["TIMES"]["value"].reshape(2, -1).T
        for (minutes, seconds), label in zip(times, events["LABELS"]["value"], strict=False):
            found.notes.append((60 * minutes + seconds - start, 0, label))
    return found


def _check_length(path: Path) -> None:
    """ezc3d fills in what a cut-off file lacks."""
    with path.open("rb") as file:
        head = file.read(1 << 17)
    order = _PROCESSORS[head[512 * (head[0] - 1) + 3]]
    points, analog, first, last, _, scale, block = struct.unpack_from(f"{order}5H4sH", head, 2)
    sign = scale[{84: 3, 85: 1, 86: 0}[head[512 * (head[0] - 1) + 3]]] & 0x80
    needed = 512 * (block - 1) + (last - first + 1) * (4 * points + analog) * (4 if sign else 2)
    if path.stat().st_size < needed:
        raise InputError(f"{path} is cut off: its header promises {needed:,} bytes.")
