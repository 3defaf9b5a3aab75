"""Appends to a BDF+ or EDF+ file, which is whole and valid after every write."""

import math
import os
import unicodedata
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.formats import edf_fields as fields
from myowire.formats.metadata import describe
from myowire.model.layout import Layout
from myowire.model.recording import Marker, Origin, Track, true_runs
from myowire.native.codec import ffi, lib

Span = tuple[int, int]  # the first sample, and the one after the last

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_MOST_RECORD_BYTES = 8_000_000  # EDFlib refuses records over 10 MB
_MOST_NOTE_BYTES = 500  # of text; EDFlib reads no more than 512
_LEAST_NOTE_ROOM = 600  # a record's time and the longest note
_BAD_ROOM = 120  # kept free in each record for one note of loss and one of padding
_MOST_SPARE_RECORDS = 600
_RECORD_COUNT_AT = 236  # in the header
_YEARS = range(1985, 2085)  # that the header's two digits stand for
_LABEL_LENGTH = 16
_NUMBER_LENGTH = 8


class EdfWriter:
    """The EMG tracks come first. After each `flush`, all that it was given is on disk.

    Samples below `samples` are final. From there to `extent` they are lost unless previewed, and
    `append` replaces them. Each record holds the BAD notes of its own losses and padding, so
    those never wait behind other notes.
    """

    def __init__(
        self,
        path: Path,
        rate: float,
        tracks: Sequence[Track],
        grids: Sequence[Layout],
        origin: Origin,
        *,
        width: int = 3,
        note_bytes: int = _LEAST_NOTE_ROOM,
    ) -> None:
        self.samples = 0
        self.extent = 0
        self._rate = rate
        self._width = width
        self._blank = np.array([[0 if t.emg else fields.lowest(width)] for t in tracks], np.int32)
        self._size, self._seconds = _record_shape(rate, width * (len(tracks) + 1))
        self._notes = deque[bytes]()
        self._metadata = deque[bytes]()  # read in the file's order, so never put in an old record
        self.add_metadata(describe(rate, grids, origin) | {"tracks": _columns(tracks)})
        room = sum(map(len, self._metadata)) + max(note_bytes, _LEAST_NOTE_ROOM) + _BAD_ROOM
        self._note_bytes = math.ceil(room / width) * width
        self._record = bytearray((len(tracks) + 1) * self._size * width + self._note_bytes)
        self._current = 0  # the first record that can still change
        self._placed = b""  # its notes
        self._gaps: list[Span] = []  # that begin in it
        self._open: dict[int, NDArray[np.int32]] = {}  # its counts, and those of later ones
        self._changed: set[int] = set()
        self._spare = deque[tuple[int, int]](maxlen=_MOST_SPARE_RECORDS)  # number, note bytes used
        self._on_disk = 0
        header = self._header(tracks, _labels([track.name for track in tracks]), origin)
        self._start = len(header)
        self._file = path.open("wb", buffering=0)
        try:
            self._write(0, header)
            self.flush()
        except OSError:
            self._file.close()
            raise

    def append(self, counts: NDArray[np.int32], status: NDArray[Any] | int = fields.GOOD) -> None:
        """Add the next samples, as (tracks, samples), with the Status of all or of each."""
        first = self.samples
        for number, part, room in self._parts(first, first + counts.shape[1]):
            if number > self._current:
                self._finish_record()
            record = self._change(number)
            record[:-1, room] = counts[:, part]
            record[-1, room] = status if isinstance(status, int) else status[part]
            self.samples = first + part.stop
            self.extent = max(self.extent, self.samples)

    def append_lost(self, count: int) -> None:
        """Add this many lost samples."""
        start = self.samples
        if self._gaps and self._gaps[-1][1] == start:
            start, _ = self._gaps.pop()
        self._gaps.append((start, self.samples + count))
        self._changed.add(self._current)
        self.append(np.broadcast_to(self._blank, (len(self._blank), count)), fields.LOST)

    def preview(self, start: int, counts: NDArray[np.int32]) -> None:
        """Put samples beyond a hole, which counts as lost until `append` fills it."""
        stop = start + counts.shape[1]
        self.reach(stop)
        first = max(start, self.samples)
        for number, part, room in self._parts(first, stop):
            record = self._change(number)
            record[:-1, room] = counts[:, first - start :][:, part]
            record[-1, room] = fields.GOOD

    def reach(self, extent: int) -> None:
        """Make the file at least this long."""
        self._changed.update(number for number, _, _ in self._parts(self.extent, extent))
        self.extent = max(self.extent, extent)

    def mark(self, marker: Marker) -> None:
        """Add a marker, with its kind in front unless it can be read back without."""
        reserved = marker.text.startswith(("[", "BAD_", fields.META)) or not marker.text
        kind = f"[{marker.kind}] " if marker.kind != "marker" or reserved else ""
        self.note(marker.sample, marker.length, kind + marker.text)

    def note(self, sample: int, length: int, text: str) -> None:
        """Add an annotation. Its text is cut to 500 bytes."""
        self._notes.append(self._encode(sample, length, text))

    def add_metadata(self, metadata: dict[str, Any]) -> None:
        """Add to the file's JSON. A key replaces the same key of earlier calls."""
        self._metadata.extend(self._encode(0, 0, text) for text in fields.to_notes(metadata))

    def flush(self) -> None:
        """Write what has changed."""
        self._place_notes()
        self._use_spare_room()
        for number in sorted(self._changed):
            self._store(number)

    def sync(self) -> None:
        """Wait until the disk has what was written."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        """Finish the file at `extent`, with records of padding if the notes need more room."""
        with self._file:
            self.flush()
            while self._notes or self._metadata:
                self._finish_record()
                self.flush()
            self.sync()

    def abandon(self) -> None:
        """After a failed write: leave what was whole."""
        with self._file, suppress(OSError):
            self._file.truncate(self._start + self._on_disk * len(self._record))

    def _parts(self, start: int, stop: int) -> Iterator[tuple[int, slice, slice]]:
        """For each record that these samples touch: its number, which of them, and where in it."""
        at = start
        while at < stop:
            number, place = divmod(at, self._size)
            count = min(stop - at, self._size - place)
            yield number, slice(at - start, at - start + count), slice(place, place + count)
            at += count

    def _empty_record(self) -> NDArray[np.int32]:
        counts = np.zeros((len(self._blank) + 1, self._size), dtype=np.int32)
        counts[-1] = fields.PADDING
        return counts

    def _change(self, number: int) -> NDArray[np.int32]:
        if number not in self._open:
            self._open[number] = self._empty_record()
        self._changed.add(number)
        return self._open[number]

    def _finish_record(self) -> None:
        self._place_notes()
        self._spare.append((self._current, self._store(self._current)))
        self._open.pop(self._current, None)
        self._current += 1
        self._placed = b""
        self._gaps = [gap for gap in self._gaps if gap[0] >= self._current * self._size]

    def _encode(self, sample: int, length: int, text: str) -> bytes:
        safe = "".join(" " if char in "\0\x14\x15" else char for char in text)
        span = f"\x15{length / self._rate:.7f}" if length else ""
        body = safe.encode(errors="replace")[:_MOST_NOTE_BYTES].decode(errors="ignore")
        return f"{sample / self._rate:+.7f}{span}\x14{body}\x14\0".encode()

    def _stamp(self, number: int) -> bytes:
        return f"+{number * self._seconds:f}\x14\x14\0".encode()

    def _place_notes(self) -> None:
        room = self._note_bytes - _BAD_ROOM - len(self._stamp(self._current))
        for queue in self._notes, self._metadata:
            if notes := _take(queue, room - len(self._placed)):
                self._placed += notes
                self._changed.add(self._current)

    def _use_spare_room(self) -> None:
        """A note holds its own time, so those of a burst can go into earlier records."""
        while self._notes and self._spare:
            number, used = self._spare.pop()
            if notes := _take(self._notes, self._note_bytes - used):
                end = self._start + (number + 1) * len(self._record)
                self._write(end - self._note_bytes + used, notes)
                self._spare.append((number, used + len(notes)))

    def _store(self, number: int) -> int:
        """Write a record. Returns how many bytes its notes take."""
        first = number * self._size
        filled = min(max(self.extent - first, 0), self._size)
        counts = self._open[number] if number in self._open else self._empty_record()
        notes = self._stamp(number)
        gaps = []
        if number == self._current:
            notes += self._placed
            gaps = [gap for gap in self._gaps if gap[0] < first + self._size]
        if self.samples < first + filled:
            awaited = counts[-1] == fields.PADDING
            awaited[filled:] = False
            counts = counts.copy()
            counts[:-1, awaited] = self._blank
            counts[-1, awaited] = fields.LOST
            gaps += [(first + start, first + stop) for start, stop in true_runs(awaited)]
        if filled < self._size:
            notes += self._encode(first + filled, self._size - filled, fields.PADDING_NOTE)
        notes += self._notes_of_loss(gaps, self._note_bytes - len(notes))

        out = self._record
        source = ffi.from_buffer("int32_t[]", counts)
        lib.mw_narrow(source, counts.size, self._width, ffi.from_buffer("uint8_t[]", out))
        out[-self._note_bytes :] = notes.ljust(self._note_bytes, b"\0")
        self._write(self._start + number * len(out), out)
        if self._on_disk <= number:
            self._write(_RECORD_COUNT_AT, f"{number + 1:<8}".encode())
            self._on_disk = number + 1
        self._changed.discard(number)
        return len(notes)

    def _notes_of_loss(self, gaps: list[Span], room: int) -> bytes:
        """If there are too many for the room, the closest gaps share a note. Status stays exact."""
        if not gaps:
            return b""
        longest = self._encode(gaps[-1][0], gaps[-1][1] - gaps[0][0], fields.LOST_NOTE)
        return b"".join(
            self._encode(start, stop - start, fields.LOST_NOTE)
            for start, stop in _joined(gaps, room // len(longest))
        )

    def _write(self, offset: int, data: bytes | bytearray) -> None:
        self._file.seek(offset)
        view = memoryview(data)
        while view:
            view = view[self._file.write(view) :]

    def _header(self, tracks: Sequence[Track], labels: list[str], origin: Origin) -> bytes:
        kind = "BDF" if self._width == 3 else "EDF"
        top = -fields.lowest(self._width)
        signals: list[tuple[object, ...]] = []
        for track, label in zip(tracks, labels, strict=True):
            sensor = "EMG" if track.emg else ""
            signals.append((label, sensor, track.unit, *_limits(track), "", self._size))
        signals.append((fields.STATUS, "", "", -top, top - 1, -top, top - 1, "", self._size))
        notes = self._note_bytes // self._width
        signals.append((f"{kind} Annotations", "", "", -1, 1, -top, top - 1, "", notes))
        when = origin.started if origin.started and origin.started.year in _YEARS else None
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


def _columns(tracks: Sequence[Track]) -> dict[str, Any]:
    """Each field of the tracks as a list, or as one value if they all share it."""
    columns = {key: [vars(track)[key] for track in tracks] for key in vars(tracks[0])}
    return {key: row[0] if len(set(row)) == 1 else row for key, row in columns.items()}


def _take(queue: deque[bytes], room: int) -> bytes:
    """As many of the first notes as fit."""
    notes = b""
    while queue and len(notes) + len(queue[0]) <= room:
        notes += queue.popleft()
    return notes


def _joined(spans: list[Span], most: int) -> list[Span]:
    """At most `most` spans that cover these, with the widest spaces between them left open."""
    after_a_space = range(1, len(spans))
    widest = sorted(after_a_space, key=lambda k: spans[k - 1][1] - spans[k][0])[: most - 1]
    cuts = [0, *sorted(widest), len(spans)]
    return [(spans[begin][0], spans[end - 1][1]) for begin, end in pairwise(cuts)]


def _limits(track: Track) -> tuple[str, str, int, int]:
    """The physical minimum and maximum, and the digital ones."""
    # Limits that mirror each other keep 0 at 0, however the physical ones are rounded.
    mirrored = not track.zero and track.low in (-track.high - 1, -track.high)
    low = -track.high if mirrored else track.low
    bottom = (low - track.zero) * track.step
    top = (track.high - track.zero) * track.step
    if mirrored and abs(top) < 10 ** (_NUMBER_LENGTH - 1):
        size = _short(abs(top), _NUMBER_LENGTH - 1)  # with room for the sign
        if top < 0:
            return size, f"-{size}", low, track.high
        return f"-{size}", size, low, track.high
    return _short(bottom, _NUMBER_LENGTH), _short(top, _NUMBER_LENGTH), low, track.high


def _record_shape(rate: float, sample_bytes: int) -> tuple[int, Decimal]:
    """Samples in a record, and its length in the header's eight characters: about a second."""
    most = max(min(math.floor(rate), _MOST_RECORD_BYTES // sample_bytes), 1)
    sizes = np.arange(most, most // 2, -1)
    errors = np.abs(np.round(sizes / rate, 6) * rate / sizes - 1)
    size = int(sizes[np.argmax(errors <= errors.min() + 1e-13)])
    return size, Decimal(_short(size / rate, _NUMBER_LENGTH))


def _short(value: float, characters: int) -> str:
    for places in range(characters, -1, -1):
        text = f"{value:.{places}f}"
        if places:
            text = text.rstrip("0").rstrip(".")
        if len(text) <= characters:
            return text if float(text) or not value else f"{value:.0e}"
    text = f"{value:.2e}".replace("e+", "e")
    if len(text) > _NUMBER_LENGTH:
        raise InputError(f"A value of {value:g} is too large for an EDF or BDF header.")
    return text


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).replace("μ", "u")
    return "".join(c if " " <= c <= "~" else "_" for c in plain if not unicodedata.combining(c))


def _labels(names: Sequence[str]) -> list[str]:
    """Sixteen characters each, and all different. The full names are in the metadata."""
    short = [_ascii(name)[:_LABEL_LENGTH].strip() for name in names]
    taken = {fields.STATUS.lower(), "trigger", "bdf annotations", "edf annotations", ""}
    labels = []
    for number, label in enumerate(short, 1):
        while label.lower() in taken or short.count(label) > 1:
            suffix = f"~{number}"
            label = label[: _LABEL_LENGTH - len(suffix)] + suffix
            number += len(short)
        taken.add(label.lower())
        labels.append(label)
    return labels
