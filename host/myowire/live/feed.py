"""Streams, records and computes in a thread, so that a slow display never costs a sample."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from myowire.acquire.board import Board
from myowire.acquire.recorder import Recorder
from myowire.analysis.series import mean_of
from myowire.base.errors import BoardError, MyowireError
from myowire.base.files import StrPath, check_target
from myowire.live.metrics import LiveMetrics
from myowire.live.outlet import Outlet
from myowire.model.recording import Samples
from myowire.sources.model import Block

_EVERY_S = 0.5
_GATHER_S = 0.025  # a filter call costs much the same for one frame as for two


def _joined(blocks: list[Block]) -> list[Block]:
    counts = [block.counts for block in blocks if block.counts is not None]
    if len(blocks) < 2 or len(counts) < len(blocks):
        return blocks
    whole = np.concatenate(counts, axis=1)
    return [replace(blocks[0], length=whole.shape[1], counts=whole)]


class Feed:
    """`latest` is the last `LiveMetrics.compute`; `trend` has time, NMI and median frequency.

    `error` is what ended the stream, if it failed; leaving a `with` block raises it.
    `record`, `finish_recording` and `configure` return a future, done when the thread has acted.
    """

    def __init__(
        self,
        board: Board,
        *,
        output: StrPath | None = None,
        force: bool = False,
        duration: float | None = None,
        mains: str | int = "off",
        lsl: str | None = None,
        on_metrics: Callable[[dict[str, Any]], None] | None = None,
    ) -> None:
        self.board, self._on_metrics = board, on_metrics
        self._mains, self._duration = mains, duration
        self.metrics = LiveMetrics(board.info, mains)
        self._outlet = Outlet(lsl, board.info) if lsl else None
        self.latest: dict[str, Any] = {}
        self.trend = deque[tuple[float, float, float]](maxlen=1200)
        self.recorder: Recorder | None = None
        self.recorded: Path | None = None
        self.error: Exception | None = None
        self._orders = queue.SimpleQueue[tuple[Callable[[], None], Future[None]]]()
        self._lock, self._closing = threading.Lock(), False
        self._due = self._marked = self._lost = 0
        if output is not None:
            check_target(output, force=force, suffix=".bdf")
        board.start(duration)
        if output is not None:
            self._record(output, force)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        if self.error:
            raise self.error

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def traces(self, samples: int) -> tuple[int, Samples]:
        """The number of the next sample, and the filtered ones before it."""
        with self._lock:
            return self.metrics.samples, self.metrics.wide.last(samples).copy()

    def record(self, path: StrPath, *, force: bool = False) -> Future[None]:
        return self._order(partial(self._record, path, force))

    def finish_recording(self) -> Future[None]:
        return self._order(self._finish_recording)

    def configure(self, **settings: float) -> Future[None]:
        return self._order(partial(self._configure, settings))

    def close(self) -> None:
        """Stops the board and finishes the file."""
        self._closing = True
        self.board.stop()
        self._thread.join()

    def _order(self, action: Callable[[], None]) -> Future[None]:
        future = Future[None]()
        if self.running:
            self._orders.put((action, future))
        else:
            future.set_exception(BoardError("The stream has ended."))
        return future

    def _record(self, path: StrPath, force: bool) -> None:
        self._finish_recording()
        check_target(path, force=force, suffix=".bdf")
        self.recorder = Recorder(self.board, path, first=self.metrics.samples, force=force)

    def _finish_recording(self) -> None:
        recorder, self.recorder = self.recorder, None
        if recorder:
            self.recorded = recorder.path
            recorder.close()

    def _configure(self, settings: dict[str, float]) -> None:
        if self.recorder:
            raise BoardError("A file has one gain and one rate. Stop recording first.")
        self.board.stop(wait=True)
        try:
            self.board.configure(**settings)
        finally:
            fresh = LiveMetrics(self.board.info, self._mains)
            fresh.selected = min(self.metrics.selected, len(self.board.info.names) - 1)
            self.metrics, self._due, self._marked = fresh, 0, 0
            self.trend.clear()
            self.board.start(self._duration)

    def _run(self) -> None:
        try:
            try:
                while (blocks := self.board.poll(0.05)) is not None:
                    self._take(blocks)
                    self._obey()
                    time.sleep(_GATHER_S)
                    if self._closing:
                        self.board.stop()
            finally:
                self.board.stop()
                self._finish_recording()
        except Exception as error:
            self.error = error

    def _obey(self) -> None:
        while not self._orders.empty():
            action, future = self._orders.get()
            try:
                action()
                future.set_result(None)
            except MyowireError as error:
                future.set_exception(error)

    def _take(self, blocks: list[Block]) -> None:
        if self.recorder:
            self.recorder.add(blocks)
        with self._lock:
            for block in _joined(blocks):
                self.metrics.add(block)
        if self._outlet:
            now, fresh = self.board.sample_now(), self.board.markers[self._marked :]
            self._marked += len(fresh)
            for block in blocks:
                self._outlet.push(block, now)
            for marker in fresh:
                self._outlet.mark(marker, now)
        if blocks and self.metrics.samples >= self._due:
            self._due = self.metrics.samples + round(_EVERY_S * self.board.info.rate)
            latest = self.metrics.compute()
            for channel in self.board.health.leads_off:
                latest["state"][channel] = "lead-off"
            if self.trend and self.board.health.lost - self._lost > self.board.info.rate:
                self.trend.append((self.trend[-1][0], np.nan, np.nan))  # breaks the line
            self._lost = self.board.health.lost
            self.trend.append(
                (latest["time"], latest["nmi"], float(mean_of(np.array(latest["mdf"]))))
            )
            self.latest = latest
            if self._on_metrics:
                self._on_metrics(latest)
            if self._outlet:
                self._outlet.push_metrics(latest)
