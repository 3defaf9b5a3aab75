"""Writes a stream to a BDF+ file as it comes."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta

from myowire.acquire.board import Board
from myowire.base.errors import MyowireError
from myowire.base.files import StrPath, check_target
from myowire.formats.writers.edf_stream import EdfWriter
from myowire.model.recording import Marker
from myowire.sources.model import Block, Health

_FLUSH_S, _SYNC_S = 0.25, 1.0
_GATHER_S = 0.05  # waking for every frame would cost more than writing does


class Recorder:
    """Records a board that is streaming, from its sample `first` on."""

    def __init__(self, board: Board, path: StrPath, *, first: int = 0, force: bool = False) -> None:
        self.path, self._board, self.first = check_target(path, force=force), board, first
        self.samples = self.lost = self._marked = self._on_disk = 0
        self._markers: list[Marker] = []
        self._flushed = self._synced = time.monotonic()
        self._writer: EdfWriter | None = None
        info, origin = board.info, board.origin
        if origin.started:
            origin = replace(origin, started=origin.started + timedelta(seconds=first // info.rate))
        with self._writing():
            self._writer = EdfWriter(self.path, info.rate, info.tracks, info.grids, origin)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            writer, self._writer = self._writer, None
            kept = ""
            if writer:
                writer.abandon()
                kept = f" It is whole up to {self._on_disk / self._board.info.rate:.1f} s."
            raise MyowireError(f"Can't write {self.path}: {error.strerror}.{kept}") from error

    def add(self, blocks: Iterable[Block]) -> None:
        """Call it often, even with no blocks: that is when the file is brought up to date."""
        writer, now = self._writer, time.monotonic()
        if writer is None:
            return
        with self._writing():
            for block in blocks:
                self.samples += block.length
                self.lost += block.length * block.lost
                if block.counts is None:
                    writer.append_lost(block.length)
                else:
                    writer.append(block.counts)
            fresh = self._board.markers[self._marked :]
            self._marked += len(fresh)
            self._markers += [m for m in fresh if m.sample >= self.first]
            self._mark(writer, self.samples)
            if now - self._flushed > _FLUSH_S:
                writer.flush()
                self._flushed, self._on_disk = now, self.samples
            if now - self._synced > _SYNC_S:
                writer.sync()
                self._synced = now

    def _mark(self, writer: EdfWriter, reached: float) -> None:
        for marker in [m for m in self._markers if m.sample - self.first <= reached]:
            self._markers.remove(marker)
            writer.mark(replace(marker, sample=min(marker.sample - self.first, self.samples)))

    def close(self) -> None:
        self.add([])
        if writer := self._writer:
            with self._writing():
                # A key pressed at the very end can be a moment ahead of the last sample.
                self._mark(writer, self.samples + self._board.info.rate / 4)
                if rate := self._board.health.measured_rate:
                    writer.add_metadata({"measured_rate": rate})
                writer.close()
        self._writer = None


def record(
    board: Board,
    path: StrPath,
    duration: float | None = None,
    *,
    force: bool = False,
    progress: Callable[[Health], None] | None = None,
) -> Health:
    """Record until the stream ends, `duration` seconds are in, or `board.stop()` is called."""
    check_target(path, force=force, suffix=".bdf")
    board.start(duration)
    try:
        recorder = Recorder(board, path, force=force)
        try:
            while (blocks := board.poll()) is not None:
                recorder.add(blocks)
                if progress:
                    progress(board.health)
                if board.real_time:
                    time.sleep(_GATHER_S)
        finally:
            recorder.close()
    finally:
        board.stop()
    return board.health
