"""Appends to a BDF+ or EDF+ file, which is whole and valid after every write."""

import math
import os
import unicodedata
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.formats import edf_fields as fields
from myowire.formats.metadata import describe
from myowire.model.layout import Layout
from myowire.model.recording import Marker, Origin, Track
from myowire.native.codec import ffi, lib

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_MOST_RECORD_BYTES = 8_000_000  # EDFlib refuses records over 10 MB


class EdfWriter:
    """The EMG tracks come first. The record being filled is on disk, padded, after each `flush`."""

    def __init__(
        self,
        path: Path,
        rate: float,
        tracks: Sequence[Track],
        grids: Sequence[Layout],
        origin: Origin,
        *,
        width: int = 3,
        note_bytes: int = 600,
    ) -> None:
        self._rate, self._width = rate, width
        self._blank = np.array([[0 if t.emg else fields.lowest(width)] for t in tracks], np.int32)
        self._size, self._seconds = _record_shape(rate, width * (len(tracks) + 1))
        labels = _labels([track.name for track in tracks])
        columns = {key: [vars(track)[key] for track in tracks] for key in vars(tracks[0])}
        # A column of one value is stored as that value.
        stored = {key: row[0] if len(set(row)) == 1 else row for key, row in columns.items()}
        self._notes = deque[bytes]()
        self.add_metadata(describe(rate, grids, origin) | {"tracks": stored})
        room = sum(map(len, self._notes)) + max(note_bytes, 600)
        self._note_bytes = -(-room // width) * width
        self._counts = np.zeros((len(tracks) + 1, self._size), dtype=np.int32)
        self._counts[-1] = fields.PADDING
        self._record = bytearray(self._counts.size * width + self._note_bytes)
        self._placed = b""
        self._whole = self._filled = self._on_disk = 0
        header = self._header(tracks, labels, origin)
        self._start = len(header)
        self._file = path.open("wb", buffering=0)
        try:
            self._write(0, header)
            self._store()
        except OSError:
            self._file.close()
            raise

    @property
    def samples(self) -> int:
        return self._whole * self._size + self._filled

    def append(self, counts: NDArray[np.int32], status: NDArray[Any] | int = fields.GOOD) -> None:
        done, total = 0, counts.shape[1]
        while done < total:
            take = min(total - done, self._size - self._filled)
            part, room = slice(done, done + take), slice(self._filled, self._filled + take)
            self._counts[:-1, room] = counts[:, part]
            self._counts[-1, room] = status if isinstance(status, int) else status[part]
            done, self._filled = done + take, self._filled + take
            if self._filled == self._size:
                self._store()
                self._next_record()

    def append_lost(self, count: int) -> None:
        self.note(self.samples, count, fields.LOST_NOTE)
        self.append(np.broadcast_to(self._blank, (len(self._blank), count)), fields.LOST)

    def mark(self, marker: Marker) -> None:
        reserved = marker.text.startswith(("[", "BAD_", fields.META)) or not marker.text
        kind = f"[{marker.kind}] " if marker.kind != "marker" or reserved else ""
        self.note(marker.sample, marker.length, kind + marker.text)

    def note(self, sample: int, length: int, text: str) -> None:
        safe = "".join(" " if char in "\0\x14\x15" else char for char in text)
        span = f"\x15{length / self._rate:.7f}" if length else ""
        body = safe.encode(errors="replace")[:500].decode(errors="ignore")
        self._notes.append(f"{sample / self._rate:+.7f}{span}\x14{body}\x14\0".encode())

    def add_metadata(self, metadata: dict[str, Any]) -> None:
        for text in fields.to_notes(metadata):
            self.note(0, 0, text)

    def flush(self) -> None:
        if self._filled:
            self._store()

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        with self._file:
            if self._filled:
                self.note(self.samples, self._size - self._filled, fields.PADDING_NOTE)
            elif self._notes and self._whole:
                self._reopen_last()
            while self._filled or self._notes:
                self._store()
                self._next_record()
            self.sync()

    def abandon(self) -> None:
        """After a failed write: leave what was whole."""
        with self._file, suppress(OSError):
            self._file.truncate(self._start + self._on_disk * len(self._record))

    def _reopen_last(self) -> None:
        """Late notes go into the last record where they fit, which saves a record of padding."""
        notes = bytes(self._record[-self._note_bytes :]).rstrip(b"\0") + b"\0"
        self._write(
            self._start + self._whole * len(self._record) - self._note_bytes, self._fill(notes)
        )

    def _fill(self, notes: bytes) -> bytes:
        while self._notes and len(notes) + len(self._notes[0]) <= self._note_bytes:
            notes += self._notes.popleft()
        return notes

    def _next_record(self) -> None:
        self._whole, self._filled, self._placed = self._whole + 1, 0, b""
        self._counts[:-1], self._counts[-1] = 0, fields.PADDING

    def _store(self) -> None:
        stamp = f"+{self._whole * self._seconds:f}\x14\x14\0".encode()
        self._placed = self._fill(self._placed or stamp)
        counts, out = ffi.from_buffer("int32_t[]", self._counts), self._record
        lib.mw_narrow(counts, self._counts.size, self._width, ffi.from_buffer("uint8_t[]", out))
        out[-self._note_bytes :] = self._placed.ljust(self._note_bytes, b"\0")
        self._write(self._start + self._whole * len(out), out)
        if self._on_disk <= self._whole:
            self._write(236, f"{self._whole + 1:<8}".encode())
            self._on_disk = self._whole + 1

    def _write(self, offset: int, data: bytes | bytearray) -> None:
        self._file.seek(offset)
        view = memoryview(data)
        while view:
            view = view[self._file.write(view) :]

    def _header(self, tracks: Sequence[Track], labels: list[str], origin: Origin) -> bytes:
        kind, top = "BDF" if self._width == 3 else "EDF", -fields.lowest(self._width)
        signals: list[tuple[object, ...]] = []
        for track, label in zip(tracks, labels, strict=True):
            # Limits that mirror each other keep 0 at 0, however the physical ones are rounded.
            low = -track.high if track.low == -track.high - 1 and not track.zero else track.low
            limits = [(count - track.zero) * track.step for count in (low, track.high)]
            digits = 7 if low == -track.high and not track.zero and abs(limits[0]) < 1e7 else 8
            physical = [_short(limit, digits + (digits == 7 and limit < 0)) for limit in limits]
            sensor = "EMG" if track.emg else ""
            signals.append((label, sensor, track.unit, *physical, low, track.high, "", self._size))
        signals.append((fields.STATUS, "", "", -top, top - 1, -top, top - 1, "", self._size))
        notes = self._note_bytes // self._width
        signals.append((f"{kind} Annotations", "", "", -1, 1, -top, top - 1, "", notes))
        when = origin.started if origin.started and 1985 <= origin.started.year < 2085 else None
        date = f"{when.day:02}-{_MONTHS[when.month - 1]}-{when.year}" if when else "X"
        label = " simulated" if origin.simulated else ""
        text = (
            f"{'X X X X':<80}{f'Startdate {date} X X myowire{label}':<80}"
            f"{when or datetime(1985, 1, 1):%d.%m.%y%H.%M.%S}{256 * (len(signals) + 1):<8}"
            f"{kind + '+C':<44}{0:<8}{self._seconds!s:<8}{len(signals):<4}"
        )
        for k, size in enumerate(fields.SIGNAL_FIELDS):
            text += "".join(_ascii(str((*row, "")[k]))[:size].ljust(size) for row in signals)
        return (b"\xffBIOSEMI" if kind == "BDF" else b"0       ") + text.encode()


def _record_shape(rate: float, sample_bytes: int) -> tuple[int, Decimal]:
    """Samples in a record, and its length in the header's eight characters: about a second."""
    most = max(min(math.floor(rate), _MOST_RECORD_BYTES // sample_bytes), 1)
    sizes = np.arange(most, most // 2, -1)
    errors = np.abs(np.round(sizes / rate, 6) * rate / sizes - 1)
    size = int(sizes[np.argmax(errors <= errors.min() + 1e-13)])
    return size, Decimal(_short(size / rate, 8))


def _short(value: float, characters: int) -> str:
    for places in range(characters, -1, -1):
        text = f"{value:.{places}f}"
        if len(text := text.rstrip("0").rstrip(".") if places else text) <= characters:
            return text if float(text) or not value else f"{value:.0e}"
    text = f"{value:.2e}".replace("e+", "e")
    if len(text) > 8:
        raise InputError(f"A value of {value:g} is too large for an EDF or BDF header.")
    return text


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).replace("μ", "u")
    return "".join(c if " " <= c <= "~" else "_" for c in plain if not unicodedata.combining(c))


def _labels(names: Sequence[str]) -> list[str]:
    """Sixteen characters each, and all different. The full names are in the metadata."""
    short = [_ascii(name)[:16].strip() for name in names]
    taken = {fields.STATUS.lower(), "trigger", "bdf annotations", "edf annotations", ""}
    labels = []
    for number, label in enumerate(short, 1):
        while label.lower() in taken or short.count(label) > 1:
            label, number = f"{label[: 15 - len(str(number))]}~{number}", number + len(short)
        taken.add(label.lower())
        labels.append(label)
    return labels
