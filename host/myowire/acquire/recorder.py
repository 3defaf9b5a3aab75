"""Writes a stream to a BDF+ file as it comes."""

import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from myowire.acquire.board import MARKER_LEAD_S, Board, ending_by
from myowire.acquire.timing import POINTS
from myowire.base.errors import MyowireError
from myowire.base.files import StrPath, check_target
from myowire.formats.writers.edf_stream import EdfWriter
from myowire.model.recording import Marker
from myowire.sources.model import Block, Health

_FLUSH_S = 0.25
_SYNC_S = 1.0
_GATHER_S = 0.05  # waking for every frame would cost more than writing does
_NOTE_BYTES = 2400  # in each second's record: 50 short markers and 25 gaps
_MOST_BETWEEN_TIMINGS_S = 10.0


class _Waiting(NamedTuple):
    """A marker that the samples have not yet reached."""

    marker: Marker
    since: float


class Recorder:
    """Records a board that is streaming, from its sample `first` on.

    `details` are JSON values to add to the file's origin. Raises `InputError` if the file exists
    and `force` is false. Whatever writes raises `MyowireError` if the disk fails, and leaves the
    file whole.
    """

    def __init__(
        self,
        board: Board,
        path: StrPath,
        *,
        first: int = 0,
        force: bool = False,
        details: Mapping[str, Any] | None = None,
    ) -> None:
        self.path = check_target(path, force=force)
        self.first = first
        self.samples = 0
        self.lost = 0
        self._board = board
        self._rate = board.info.rate
        self._markers_taken = 0
        self._markers: list[_Waiting] = []
        self._on_disk = 0
        self._flushed = self._now()
        self._synced = time.monotonic()
        self._timing_due = 0.0  # in samples
        self._timing_written: dict[str, Any] = {}
        self._writer: EdfWriter | None = None
        origin = board.origin
        kept = {key: value for key, value in origin.details.items() if key != POINTS}
        origin = replace(origin, details=kept | dict(details or {}))
        if origin.started:
            origin = replace(origin, started=origin.started + timedelta(seconds=first / self._rate))
        info = board.info
        with self._writing():
            self._writer = EdfWriter(
                self.path, info.rate, info.tracks, info.grids, origin, note_bytes=_NOTE_BYTES
            )

    def add(self, blocks: Iterable[Block]) -> None:
        """Call it often, even with no blocks: that is when the file is brought up to date."""
        writer = self._writer
        if writer is None:
            return
        with self._writing():
            for block in blocks:
                self.samples += block.length
                if block.counts is None:
                    self.lost += block.length
                    writer.append_lost(block.length)
                else:
                    writer.append(block.counts)
            for block in self._board.poll_early():
                if block.counts is not None:
                    writer.preview(block.start - self.first, block.counts)
            self._write_markers(writer)
            if self.samples > self._timing_due:
                self._write_timing(writer)
            if self._now() - self._flushed > _FLUSH_S:
                writer.flush()
                self._flushed = self._now()
                self._on_disk = self.samples
            if time.monotonic() - self._synced > _SYNC_S:
                writer.sync()
                self._synced = time.monotonic()

    def mark(self, marker: Marker) -> None:
        """Put a marker in this file alone. Its sample counts from the start of the stream."""
        if marker.sample >= self.first:
            moved = replace(marker, sample=marker.sample - self.first)
            self._markers.append(_Waiting(moved, self._now()))

    def close(self) -> None:
        """Finish the file. It may be called again."""
        self.add([])
        writer = self._writer
        if writer is None:
            return
        with self._writing():
            for marker, _ in self._markers:
                if marker.kind == "marker" or not self._is_far_ahead(marker, writer):
                    writer.mark(ending_by(marker, writer.extent, self._rate))
            self._write_timing(writer)
            writer.close()
        self._writer = None

    def _now(self) -> float:
        virtual = self._board.virtual_time
        return time.monotonic() if virtual is None else virtual

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            writer = self._writer
            self._writer = None
            kept = ""
            if writer:
                writer.abandon()
                kept = f" It is whole up to {self._on_disk / self._rate:.1f} s."
            raise MyowireError(
                f"Can't write {self.path}: {error.strerror or error}.{kept}"
            ) from error

    def _is_far_ahead(self, marker: Marker, writer: EdfWriter) -> bool:
        return marker.sample > writer.extent + MARKER_LEAD_S * self._rate

    def _write_markers(self, writer: EdfWriter) -> None:
        fresh = self._board.markers[self._markers_taken :]
        self._markers_taken += len(fresh)
        for marker in fresh:
            self.mark(marker)
        still_waiting = []
        for marker, since in self._markers:
            overdue = self._is_far_ahead(marker, writer) or self._now() - since > MARKER_LEAD_S
            if marker.kind == "marker" and overdue:
                writer.reach(marker.sample)  # so that a kill during a stall keeps it
            if marker.sample <= writer.extent:
                writer.mark(marker)
            else:
                still_waiting.append(_Waiting(marker, since))
        self._markers = still_waiting

    def _write_timing(self, writer: EdfWriter) -> None:
        """Often at first, while the estimate still improves quickly."""
        wait = min(max(self.samples / self._rate, 1), _MOST_BETWEEN_TIMINGS_S)
        self._timing_due = self.samples + wait * self._rate
        facts: dict[str, Any] = {"measured_rate": self._board.health.measured_rate}
        if timing := self._board.timing:
            *points, last = timing.between(self.first, self.first + self.samples)
            facts |= {f"clock {point[0]}": point for point in points}
            facts["clock end"] = last
            facts["started"] = datetime.fromtimestamp(points[0][1]).isoformat()
        news = {key: fact for key, fact in facts.items() if fact != self._timing_written.get(key)}
        if news:
            writer.add_metadata(news)
            self._timing_written |= news


class Take:
    """One board's recording, from its start to the closed file, a step at a time.

    A marker that `mark_ago` accepts, from any thread, is in the file.
    """

    def __init__(self, board: Board, path: StrPath, *, force: bool) -> None:
        self.board = board
        self.path = check_target(path, force=force, suffix=".bdf")
        self._force = force
        self._lock = threading.Lock()
        self._over = False

    def steps(self, duration: float | None) -> Generator[None, None, None]:
        """Record, and yield once the file is open and whenever it has been brought up to date."""
        board = self.board
        recorder = None
        try:
            board.start(duration)
            recorder = Recorder(board, self.path, force=self._force)
            yield
            while (blocks := board.poll()) is not None:
                recorder.add(blocks)
                yield
                if board.real_time:
                    time.sleep(_GATHER_S)
        finally:
            with self._lock:
                self._over = True
            board.stop()
            if recorder:
                recorder.close()
                if not recorder.samples and all(m.kind != "marker" for m in board.markers):
                    self.path.unlink(missing_ok=True)  # a file with no sample can't be opened

    def mark_ago(self, text: str, seconds: float) -> Marker | None:
        """As `Board.mark_ago`, but None once the file is closed."""
        with self._lock:
            return None if self._over else self.board.mark_ago(text, seconds)


def record(
    board: Board,
    path: StrPath,
    duration: float | None = None,
    *,
    force: bool = False,
    progress: Callable[[Health], None] | None = None,
) -> Health:
    """Record until the stream ends, `duration` seconds are in, or `board.stop()` is called.

    `progress` is called with the board's health several times a second, and the last health is
    returned. Raises `InputError` unless `path` is a new .bdf file or `force` is set, `BoardError`
    if the stream fails, and `MyowireError` if the disk does. The file is then whole that far.
    """
    with closing(Take(board, path, force=force).steps(duration)) as steps:
        for _ in steps:
            if progress:
                progress(board.health)
    return board.health
