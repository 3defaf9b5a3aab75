"""EDF and BDF. edfio loads a BDF whole, so this reads the records itself, as they are wanted."""

import math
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
from myowire.formats.found import Found, Note, Request, Signal, check_size
from myowire.formats.metadata import restore
from myowire.model.recording import Gap, Marker, Origin, Samples, Scale, true_runs
from myowire.native.codec import ffi, lib

NAME = "EDF or BDF"
_NOTE = re.compile(rb"([+-][0-9.]+)(?:\x15([0-9.]+))?\x14([^\0]*)\0")


# The fixed part of the header, and each signal's part, in the specification of EDF.
_HEADER_BYTES = 256
_STARTED = slice(168, 184)
_VARIANT = slice(192, 197)
_RECORD_COUNT = slice(236, 244)
_RECORD_SECONDS = slice(244, 252)
_SIGNAL_COUNT = slice(252, 256)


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

    @property
    def is_notes(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")

    @property
    def scale(self) -> Scale:
        rails = sorted((count - self.zero) * self.step for count in (self.low, self.high))
        return Scale(abs(self.step), *rails)


class _Records:
    """The header of a file that has at least one whole record, and access to those records."""

    def __init__(self, path: Path, warnings: list[str]) -> None:
        self.path = path.resolve()
        cut_off = InputError(f"{path} is cut off within its header, so it holds no samples.")
        with path.open("rb") as file:
            self.head = file.read(_HEADER_BYTES).decode("latin-1")
            if len(self.head) < _HEADER_BYTES:
                raise cut_off
            signals = max(int(self.head[_SIGNAL_COUNT]), 0)
            check_size(signals - 2, 0)  # Status and the annotations are no channels
            body = file.read(_HEADER_BYTES * signals)
            if len(body) < _HEADER_BYTES * signals:
                raise cut_off
        self.width = 3 if self.head[0] == "\xff" else 2
        self.start = _HEADER_BYTES * (signals + 1)
        self.seconds = float(self.head[_RECORD_SECONDS].replace(",", "."))
        self.columns = _columns(body, signals)
        self.record_bytes = self.width * sum(column.size for column in self.columns)
        if not (self.seconds > 0 and self.record_bytes):
            raise InputError(f"{path} holds no samples.")
        self.count, spare = divmod(path.stat().st_size - self.start, self.record_bytes)
        promised = int(self.head[_RECORD_COUNT])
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
        """One signal's stored integers, from sample `start` to `stop`."""
        first = start // column.size
        last = math.ceil(stop / column.size)
        raw = self.raw(first, last, column.offset, column.size)
        out = np.empty((last - first) * column.size, dtype=np.int32)
        source = ffi.from_buffer("uint8_t[]", raw)
        target = ffi.from_buffer("int32_t[]", out)
        lib.mw_widen(source, 0, 1, len(out), self.width, target)
        return out[start - first * column.size :][: stop - start]


def _columns(body: bytes, count: int) -> list[_Column]:
    rows = []
    at = 0
    for size in fields.SIGNAL_FIELDS:
        cells = [body[at + k * size : at + (k + 1) * size] for k in range(count)]
        rows.append([_text(cell) for cell in cells])
        at += count * size
    columns = []
    offset = 0
    for label, _, unit, bottom, top, low, high, _, samples, _ in zip(*rows, strict=True):
        least, most = (float(text.replace(",", ".")) for text in (bottom, top))
        if int(samples) < 1:
            raise InputError(f"The header gives {label} {samples} samples in a record.")
        lowest = round(float(low))  # some writers add a decimal point
        highest = round(float(high))
        levels = highest - lowest
        # An uncalibrated signal has an empty range, and keeps its counts.
        step = (most - least) / (levels or 1) or 1.0
        zero = lowest - least / step
        columns.append(_Column(label, unit, step, zero, lowest, highest, int(samples), offset))
        offset += int(samples)
    return columns


def _text(cell: bytes) -> str:
    """The format asks for ASCII, but writers put the micro sign in their own encoding."""
    cell = cell.replace("μ".encode("shift_jis"), "µ".encode())
    try:
        return cell.decode().strip(" \0")
    except UnicodeDecodeError:
        return cell.decode("latin-1").strip(" \0")


def claims(path: Path, head: bytes) -> bool:
    """Whether the file starts with the version of either. A text table could start with a 0 too."""
    if head.startswith(b"\xffBIOSEMI"):
        return True
    has_date = len(head) < _STARTED.stop or head[_STARTED][2:3] in b".:-/"
    return head.startswith(b"0       ") and has_date and b"\n" not in head[: _STARTED.stop]


def labels_and_length(path: Path) -> tuple[list[str], int]:
    """The labels as the header has them, and the first signal's samples, with any padding."""
    records = _Records(path, [])
    return [column.label for column in records.columns], records.count * records.columns[0].size


def read(path: Path, request: Request) -> Found:
    """The signals, which stay on disk, and the annotations."""
    found = Found([])
    records = _Records(path, found.warnings)
    columns = [c for c in records.columns if not c.is_notes]
    notes, stamps = _notes(records)
    metadata = fields.from_notes(text for _, _, text in notes if text.startswith(fields.META))
    found.signals = [
        Signal(c.label, None, c.size / records.seconds, c.unit, length=c.size * records.count)
        for c in columns
    ]
    try:
        started = datetime.strptime(records.head[_STARTED], "%d.%m.%y%H.%M.%S")
    except ValueError:
        started = None
    found.origin = Origin(started=started)
    status = None
    ours = "tracks" in metadata and columns[-1].label == fields.STATUS
    if ours:
        status = _adopt(found, metadata, records, columns)
        found.markers = _markers(notes, metadata["rate"])
    else:
        found.notes = notes
        for signal, column in zip(found.signals, columns, strict=True):
            signal.scale = column.scale
    found.origin = replace(found.origin, format="BDF" if records.width == 3 else "EDF")

    def fetch(start: int, stop: int, rows: Sequence[int]) -> Samples:
        values = np.empty((len(rows), stop - start))
        for out, row in zip(values, rows, strict=True):
            column = columns[row]
            counts = records.counts(column, start, stop)
            np.multiply(counts - column.zero if column.zero else counts, column.step, out=out)
            if status is not None and (found.gaps or not found.signals[row].emg):
                blank = counts == fields.lowest(records.width)
                if found.signals[row].emg:
                    state = status[start:stop]
                    blank = (state == fields.LOST) | (blank & (state == fields.PARTLY_LOST))
                out[blank] = np.nan
        return values

    found.fetch = fetch
    if records.head[_VARIANT].endswith("+D") and len(stamps) == records.count:
        _spread(found, records, stamps)
    return found


def _notes(records: _Records) -> tuple[list[Note], list[float]]:
    """Every annotation, timed from the first record; and when each record starts."""
    notes = []
    stamps = []
    for k, column in enumerate(c for c in records.columns if c.is_notes):
        for number in range(records.count):
            raw = records.raw(number, number + 1, column.offset, column.size).tobytes()
            for n, (onset, span, texts) in enumerate(_NOTE.findall(raw.rstrip(b"\0") + b"\0")):
                if k == n == 0:
                    stamps.append(float(onset))
                at = float(onset) - (stamps[0] if stamps else 0)
                for text in filter(None, texts.split(b"\x14")):
                    notes.append(Note(at, float(span or 0), text.decode(errors="replace")))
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
        signal.name = track["name"]
        signal.unit = track["unit"]
        signal.emg = track["emg"]
        signal.rate = metadata["rate"]
        signal.length = length
        column.step = track["step"]
        column.zero = track["zero"]
        column.low = track["low"]
        signal.scale = column.scale if track["rails"] else None
    return status


def _markers(notes: list[Note], rate: float) -> list[Marker]:
    markers = []
    for at, span, text in notes:
        if not text.startswith((fields.META, fields.LOST_NOTE, fields.PADDING_NOTE)):
            tagged = re.fullmatch(r"\[([\w-]+)\] (.*)", text, re.DOTALL)
            kind, body = tagged.groups() if tagged else ("marker", text)
            markers.append(Marker(round(at * rate), body, round(span * rate), kind))
    return markers


def _spread(found: Found, records: _Records, stamps: list[float]) -> None:
    """An interrupted file: put each record at its own time, with the rest lost."""
    starts = np.array(stamps) - stamps[0]
    fetch = found.fetch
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
