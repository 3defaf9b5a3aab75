"""EDF and BDF. edfio loads a BDF whole, so this reads the records itself, as they are wanted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.formats import edf_fields as fields
from myowire.formats.found import Found, Request, Signal, check_size
from myowire.formats.metadata import restore
from myowire.model.recording import Gap, Marker, Origin, Samples, Scale, true_runs
from myowire.native.codec import ffi, lib

NAME = "EDF or BDF"
_NOTE = re.compile(rb"([+-][0-9.]+)(?:\x15([0-9.]+))?\x14([^\0]*)\0")


@dataclass
class _Column:
    label: str
    unit: str
    step: float
    zero: float
    low: int
    high: int
    size: int  # samples in a record
    offset: int  # samples before it in a record


class _Records:
    def __init__(self, path: Path, warnings: list[str]) -> None:
        self.path = path.resolve()
        with path.open("rb") as file:
            head = file.read(256).decode("latin-1")
            count = int(head[252:256]) if len(head) == 256 else 1
            check_size(count - 2, 0)
            body = file.read(256 * max(count, 0))
        if len(head) < 256 or len(body) < 256 * count:
            raise InputError(f"{path} is cut off within its header, so it holds no samples.")
        self.head, self.width, self.start = head, 3 if head[0] == "\xff" else 2, 256 * (count + 1)
        self.seconds, self.columns = float(head[244:252]), _columns(body, count)
        self.record_bytes = self.width * sum(column.size for column in self.columns)
        if not (self.seconds > 0 and self.record_bytes):
            raise InputError(f"{path} holds no samples.")
        self.count, spare = divmod(path.stat().st_size - self.start, self.record_bytes)
        promised = int(head[236:244])
        if spare or self.count < promised:
            warnings.append(
                f"The file is cut off. Its {self.count:,} whole records "
                f"({self.count * self.seconds:g} s) were read."
            )
        if not self.count:
            raise InputError(f"{path} is cut off before its first whole record.")

    def raw(self, first: int, last: int, offset: int, size: int) -> NDArray[np.uint8]:
        """`size` samples from `offset` of each of these records: (records, bytes)."""
        out = np.empty((last - first, size * self.width), dtype=np.uint8)
        with self.path.open("rb", buffering=0) as file:
            for number, row in enumerate(out, first):
                file.seek(self.start + number * self.record_bytes + offset * self.width)
                if file.readinto(row.data) != len(row):
                    raise InputError(f"{self.path} got shorter while it was being read.")
        return out

    def counts(self, column: _Column, start: int, stop: int) -> NDArray[np.int32]:
        first, last = start // column.size, -(-stop // column.size)
        raw = self.raw(first, last, column.offset, column.size)
        out = np.empty((last - first) * column.size, dtype=np.int32)
        source, target = ffi.from_buffer("uint8_t[]", raw), ffi.from_buffer("int32_t[]", out)
        lib.mw_widen(source, 0, 1, len(out), self.width, target)
        return out[start - first * column.size :][: stop - start]


def _columns(body: bytes, count: int) -> list[_Column]:
    rows, at = list[list[str]](), 0
    for size in fields.SIGNAL_FIELDS:
        cells = [body[at + k * size : at + (k + 1) * size] for k in range(count)]
        rows.append([cell.decode("latin-1").replace("Âµ", "µ").strip(" \0") for cell in cells])
        at += count * size
    columns, offset = [], 0
    for label, _, unit, bottom, top, low, high, _, samples, _ in zip(*rows, strict=True):
        least, most = (float(text.replace(",", ".")) for text in (bottom, top))
        if int(samples) < 1:
            raise InputError(f"The header gives {label} {samples} samples in a record.")
        step = (most - least) / (int(high) - int(low) or 1) or 1.0
        zero = int(low) - least / step
        columns.append(_Column(label, unit, step, zero, int(low), int(high), int(samples), offset))
        offset += int(samples)
    return columns


def claims(path: Path, head: bytes) -> bool:
    edf = head.startswith(b"0       ") and (len(head) < 184 or head[170:171] in b".:-/")
    return head.startswith(b"\xffBIOSEMI") or (edf and b"\n" not in head[:184])


def labels(path: Path) -> list[str]:
    return [column.label for column in _Records(path, []).columns]


def read(path: Path, request: Request) -> Found:
    found = Found([])
    records = _Records(path, found.warnings)
    columns = [c for c in records.columns if c.label[1:] != "DF Annotations"]
    notes, stamps = _notes(records)
    metadata = fields.from_notes(text for _, _, text in notes if text.startswith(fields.META))
    found.signals = [
        Signal(c.label, None, c.size / records.seconds, c.unit, length=c.size * records.count)
        for c in columns
    ]
    try:
        started = datetime.strptime(records.head[168:184], "%d.%m.%y%H.%M.%S")
    except ValueError:
        started = None
    found.origin, status = Origin(started=started), None
    ours = "tracks" in metadata and columns[-1].label == fields.STATUS
    if ours:
        status = _adopt(found, metadata, records, columns)
        found.markers = _markers(notes, metadata["rate"])
    else:
        found.notes = notes
    for signal, column in zip(found.signals, columns, strict=False):
        if not ours or signal.scale:
            rails = sorted((n - column.zero) * column.step for n in (column.low, column.high))
            signal.scale = Scale(abs(column.step), *rails)
    found.origin = replace(found.origin, format="BDF" if records.width == 3 else "EDF")

    def fetch(start: int, stop: int, rows: Sequence[int]) -> Samples:
        values = np.empty((len(rows), stop - start))
        for out, row in zip(values, rows, strict=True):
            column = columns[row]
            counts = records.counts(column, start, stop)
            np.multiply(counts - column.zero if column.zero else counts, column.step, out=out)
            if status is not None and (found.gaps or not found.signals[row].emg):
                state, blank = status[start:stop], counts == fields.lowest(records.width)
                if found.signals[row].emg:
                    blank = blank & (state == fields.PARTLY_LOST) | (state == fields.LOST)
                out[blank] = np.nan
        return values

    found.fetch = fetch
    if records.head[192:197].endswith("+D") and len(stamps) == records.count:
        _spread(found, records, stamps)
    return found


def _notes(records: _Records) -> tuple[list[tuple[float, float, str]], list[float]]:
    """Every annotation, timed from the first record; and when each record starts."""
    notes, stamps = [], []
    for k, column in enumerate(c for c in records.columns if c.label[1:] == "DF Annotations"):
        for number in range(records.count):
            raw = records.raw(number, number + 1, column.offset, column.size).tobytes()
            for n, (onset, span, texts) in enumerate(_NOTE.findall(raw.rstrip(b"\0") + b"\0")):
                if k == n == 0:
                    stamps.append(float(onset))
                at = float(onset) - (stamps[0] if stamps else 0)
                for text in filter(None, texts.split(b"\x14")):
                    notes.append((at, float(span or 0), text.decode(errors="replace")))
    return notes, stamps


def _adopt(
    found: Found, metadata: dict[str, Any], records: _Records, columns: list[_Column]
) -> NDArray[np.uint8]:
    """Take the exact figures of a file that myowire wrote. Returns its Status signal."""
    found.grids, found.origin = restore(metadata)
    total = found.signals.pop().length
    status = records.counts(columns[-1], 0, total).astype(np.uint8)
    real = status != fields.PADDING
    length = total - int(np.argmax(real[::-1])) if real.any() else 0
    status = status[:length]
    status[~real[:length]] = fields.LOST  # a power cut can leave a record that was never filled
    found.gaps = [Gap(start, stop - start) for start, stop in true_runs(status != fields.GOOD)]
    for k, (signal, column) in enumerate(zip(found.signals, columns, strict=False)):
        track = {key: v[k] if isinstance(v, list) else v for key, v in metadata["tracks"].items()}
        signal.name, signal.unit, signal.emg = track["name"], track["unit"], track["emg"]
        signal.rate, signal.length = metadata["rate"], length
        signal.scale = Scale(1, 0, 0) if track["rails"] else None
        column.step, column.zero, column.low = track["step"], track["zero"], track["low"]
    return status


def _markers(notes: list[tuple[float, float, str]], rate: float) -> list[Marker]:
    markers = []
    for at, span, text in notes:
        if not text.startswith((fields.META, fields.LOST_NOTE, fields.PADDING_NOTE)):
            tagged = re.fullmatch(r"\[([\w-]+)\] (.*)", text, re.DOTALL)
            kind, body = tagged.groups() if tagged else ("marker", text)
            markers.append(Marker(round(at * rate), body, round(span * rate), kind))
    return markers


def _spread(found: Found, records: _Records, stamps: list[float]) -> None:
    """An interrupted file: put each record at its own time, with the rest lost."""
    starts, fetch = np.array(stamps) - stamps[0], found.fetch
    if fetch is None or np.allclose(np.diff(starts), records.seconds):
        return
    if (np.diff(starts) < 0.999 * records.seconds).any():
        raise InputError("The file's records overlap in time.")
    if starts[-1] > 100 * records.count * records.seconds:
        raise InputError("The file's pauses are over a hundred times as long as its records.")
    for row, signal in enumerate(found.signals):
        size = signal.length // records.count
        places = np.rint(starts * size / records.seconds).astype(np.intp)
        check_size(len(found.signals), int(places[-1]))
        signal.data = np.full(places[-1] + size, np.nan)
        signal.data[(places[:, None] + np.arange(size)).ravel()] = fetch(0, signal.length, [row])[0]
        signal.length = len(signal.data)
    found.fetch = None
    found.warnings.append("The recording has pauses, which count as lost samples.")
