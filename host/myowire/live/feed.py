"""Streams, records and computes in a thread, so that a slow display never costs a sample."""

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from myowire.acquire.board import Board
from myowire.acquire.impedance import Impedances, measure_impedance
from myowire.acquire.recorder import Recorder
from myowire.analysis.series import mean_of
from myowire.base.errors import BoardError, InputError, MyowireError
from myowire.base.files import StrPath, check_target
from myowire.live.causal import joined
from myowire.live.history import History
from myowire.live.metrics import LiveMetrics
from myowire.live.outlet import Outlet
from myowire.live.states import electrode_states
from myowire.model.recording import Marker
from myowire.sources.model import Block

_EVERY_S = 0.5
_GATHER_S = 0.025  # a filter call costs much the same for one frame as for two
_TREND_POINTS = 1200  # ten minutes
_LEVEL_S = 0.5  # of EMG, for feedback without a force channel


class Feed:
    """Streams from `board` until it is closed, or for `duration` seconds.

    It records into `output` from the start, if given, which `force` may overwrite. `mains` is 50,
    60 or "off". `lsl` names streams to publish, and `on_metrics` is called with each `latest`, the
    last `LiveMetrics.compute`. `target` is the level that the participant aims for, which
    recordings keep. With `impedance`, the electrodes are measured first. Raises InputError
    for a wrong option.

    `error` is what ended the stream, if it failed; leaving a `with` block raises it.
    A method's future is done when the thread has acted.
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
        target: float | None = None,
        impedance: bool = False,
    ) -> None:
        if target is not None and not math.isfinite(target):
            raise InputError(f"The target is {target}; it must be a number.")
        self.board = board
        self.target = target
        self.metrics = LiveMetrics(board.info, mains)
        self.history = History(board.info, mains)
        self.latest: dict[str, Any] = {}
        self.trend = deque[tuple[float, float, float]](maxlen=_TREND_POINTS)  # time, NMI, Hz
        self.impedances: Impedances | None = None
        self.recorder: Recorder | None = None
        self.recorded: Path | None = None
        self.error: Exception | None = None
        self._on_metrics = on_metrics
        self._mains = mains
        self._duration = duration
        self._outlet = Outlet(lsl, board.info) if lsl else None
        self._orders = queue.SimpleQueue[tuple[Callable[[], None], Future[None]]]()
        self._closing = False
        self._metrics_due = 0  # at this sample
        self._markers_published = 0
        self._target_noted: float | None = None
        self._interrupted = False  # since the last point of the trend
        if output is not None:
            check_target(output, force=force, suffix=".bdf")
        if impedance:
            self._measure_impedance()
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
        """Whether the stream goes on."""
        return self._thread.is_alive()

    @property
    def feedback(self) -> tuple[str, str]:
        """The name and unit of what `target` is for: force, or else the selected channel's RMS."""
        if track := self.metrics.force_track:
            return track.name, track.unit
        return "EMG level", self.board.info.unit

    def feedback_now(self) -> float:
        """Return the present value of the `feedback`."""
        if self.metrics.force_track:
            return self.metrics.force
        end = self.history.end
        start = end - round(_LEVEL_S * self.board.info.rate)
        row = self.history.read(start, end, [self.metrics.selected], filtered=True)[0]
        return float(np.sqrt(mean_of(row**2)))

    def record(self, path: StrPath, *, force: bool = False) -> Future[None]:
        """Begin a BDF+ file at `path`. The future fails if it exists and `force` is false."""
        return self._order(partial(self._record, path, force))

    def finish_recording(self) -> Future[None]:
        """Close the file that is being recorded, and stream on."""
        return self._order(self._finish_recording)

    def configure(self, **settings: float) -> Future[None]:
        """Restart the stream with these settings. The future fails while a file is open."""
        return self._order(partial(self._restart, partial(self.board.configure, **settings)))

    def measure_impedance(self) -> Future[None]:
        """Stop the stream to measure `impedances`. The future fails while a file is open."""
        return self._order(partial(self._restart, self._measure_impedance))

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
        details = {}
        if self.target is not None:
            name, unit = self.feedback
            details["target"] = {"value": self.target, "unit": unit, "of": name}
        first = self.metrics.samples
        self.recorder = Recorder(self.board, path, first=first, force=force, details=details)
        self._target_noted = None

    def _finish_recording(self) -> None:
        recorder = self.recorder
        self.recorder = None
        if recorder:
            self.recorded = recorder.path
            recorder.close()

    def _measure_impedance(self) -> None:
        self.impedances = measure_impedance(self.board)

    def _restart(self, meanwhile: Callable[[], object]) -> None:
        if self.recorder:
            raise BoardError("A file is one stream with one gain and rate. Stop recording first.")
        self.board.stop(wait=True)
        try:
            meanwhile()
        finally:
            fresh = LiveMetrics(self.board.info, self._mains)
            fresh.selected = min(self.metrics.selected, len(self.board.info.names) - 1)
            self.metrics = fresh
            self.history = History(self.board.info, self._mains)
            self._metrics_due = 0
            self._markers_published = 0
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
            self._note_target(self.recorder)
            self.recorder.add(blocks)
        for block in joined(blocks):
            self.metrics.add(block)
            self.history.add(block)
            if block.lost and block.length > _EVERY_S * self.board.info.rate:
                self._interrupted = True
        if self._outlet:
            self._publish(self._outlet, blocks)
        if blocks and self.metrics.samples >= self._metrics_due:
            self._metrics_due = self.metrics.samples + round(_EVERY_S * self.board.info.rate)
            self._compute()

    def _note_target(self, recorder: Recorder) -> None:
        target = self.target
        if target is not None and target != self._target_noted:
            self._target_noted = target
            name, unit = self.feedback
            text = f"Target for {name}: {target:g} {unit}"
            recorder.mark(Marker(self.metrics.samples, text, kind="note"))

    def _publish(self, outlet: Outlet, blocks: list[Block]) -> None:
        now = self.board.sample_now()
        fresh = self.board.markers[self._markers_published :]
        self._markers_published += len(fresh)
        for block in blocks:
            outlet.push(block, now)
        for marker in fresh:
            outlet.mark(marker, now)

    def _compute(self) -> None:
        latest = self.metrics.compute()
        latest["state"] = electrode_states(latest, self.board)
        if self.trend and self._interrupted:
            self.trend.append((self.trend[-1][0], np.nan, np.nan))  # no line crosses an outage
        self._interrupted = False
        self.trend.append((latest["time"], latest["nmi"], float(mean_of(np.array(latest["mdf"])))))
        self.latest = latest
        if self._on_metrics:
            self._on_metrics(latest)
        if self._outlet:
            self._outlet.push_metrics(latest)
