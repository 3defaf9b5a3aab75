"""A connected board. A thread of its own reads the link, so a slow caller can't stall it."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from typing import Self

import numpy as np

from myowire.base.errors import BoardError, InputError
from myowire.model.recording import Aux, Marker, Origin, Recording
from myowire.sources.driver import Driver
from myowire.sources.model import Block, BoardInfo, Health

_MOST_WAITING = 1 << 24  # values: 64 MB, or two minutes of 64 channels


class Board:
    """`on_event` is called with each marker as it happens, from the reading thread."""

    def __init__(self, driver: Driver, resources: ExitStack | None = None) -> None:
        self._driver, self._resources = driver, resources or ExitStack()
        self.markers: list[Marker] = []
        self.on_event: Callable[[Marker], None] = lambda marker: None
        self._waiting, self._size = deque[Block](), 0
        self._change, self._stopping = threading.Condition(), False
        self._thread: threading.Thread | None = None
        self._running = self._dropping = False
        self._error: Exception | None = None
        self._limit: int | None = None
        self._given = self._lost = 0
        self._started: datetime | None = None
        driver.tell = self._on_marker
        self._resources.callback(driver.link.close)
        with ExitStack() as on_failure:
            on_failure.push(self._resources)
            driver.link.open()
            driver.describe()
            on_failure.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def info(self) -> BoardInfo:
        return self._driver.info

    @property
    def health(self) -> Health:
        return replace(self._driver.health, samples=self._given, lost=self._lost)

    @property
    def real_time(self) -> bool:
        """False where samples come as fast as they are read, as from a capture."""
        return self._driver.paced and not self._driver.link.virtual

    @property
    def origin(self) -> Origin:
        info = self.info
        details = {"board": info.name, **info.details, "settings": dict(info.settings)}
        rate = self._driver.health.measured_rate
        return Origin(None, "", info.simulated, info.emulated, self._started, rate, details)

    def configure(self, **settings: float | None) -> None:
        """Any of rate, gain, input, lead_off, reference, bias and channels. None is ignored."""
        if self._running:
            raise BoardError("The board can't be configured while it streams. Stop it first.")
        for name, value in settings.items():
            if value is not None:
                self._driver.configure(name, value)

    def start(self, duration: float | None = None) -> None:
        """Begin a stream, whose samples count from 0."""
        if duration is not None and not 0 < duration < 1e9:
            raise InputError(f"The duration is {duration:g} s; it must be above 0.")
        self.stop(wait=True)
        self._limit = None if duration is None else max(round(duration * self.info.rate), 1)
        self.markers, self._started = [], datetime.now().replace(microsecond=0)
        self._waiting.clear()
        self._size = self._given = self._lost = 0
        self._stopping = self._dropping = False
        self._error = None
        self._driver.start()
        self._running = True
        if not self._driver.link.virtual:
            self._thread = threading.Thread(target=self._read_on, daemon=True)
            self._thread.start()

    def stop(self, *, wait: bool = False) -> None:
        """End the stream once what the board holds has come. Without `wait`, from any thread."""
        self._stopping = True
        if not wait:
            return
        if self._thread:
            self._thread.join()
            self._thread = None
        while self._running:
            self._read_once(0)

    def poll(self, timeout: float = 0.1) -> list[Block] | None:
        """The blocks that are ready, waiting a little for one. None once the stream is over."""
        if self._running and self._driver.link.virtual:
            self._read_once(timeout)
        with self._change:
            if self._running and not self._waiting and not self._driver.link.virtual:
                self._change.wait(timeout)
            blocks, self._size = list(self._waiting), 0
            self._waiting.clear()
            self._change.notify_all()
            if blocks or self._running:
                return blocks
        error, self._error = self._error, None
        if error:
            raise error
        return None

    def stream(self, duration: float | None = None) -> Iterator[Block]:
        """Blocks until the stream ends, `duration` seconds are in, or `stop` is called."""
        self.start(duration)
        try:
            while (blocks := self.poll()) is not None:
                yield from blocks
        finally:
            self.stop(wait=True)

    def read(self, duration: float | None = None) -> Recording:
        """Stream into memory."""
        blocks, info = list(self.stream(duration)), self.info
        if not blocks:
            raise BoardError("The stream ended before its first sample.")
        aux = {
            t.name: Aux(np.concatenate([block.aux[t.name] for block in blocks]), info.rate, t.unit)
            for t in info.tracks
            if not t.emg
        }
        data = np.concatenate([block.data for block in blocks], axis=1)
        markers = [marker for marker in self.markers if marker.sample <= data.shape[1]]
        return Recording(
            data,
            info.rate,
            info.names,
            info.grids,
            unit=info.unit,
            markers=markers,
            aux=aux,
            scales=info.scales,
            origin=self.origin,
        )

    def sample_now(self) -> int:
        """The number of the sample that the board is taking now."""
        return self._driver.sample_now()

    def mark(self, text: str) -> Marker:
        """Put a marker on the sample that the board is taking now."""
        marker = Marker(self.sample_now(), text)
        self._on_marker(marker)
        return marker

    def close(self) -> None:
        with self._resources:
            self.stop(wait=True)

    def _on_marker(self, marker: Marker) -> None:
        self.markers.append(marker)
        self.on_event(marker)

    def _read_on(self) -> None:
        while self._running:
            with self._change:
                while self._size > _MOST_WAITING // 4 and not (
                    self._driver.paced or self._stopping
                ):
                    self._change.wait(0.1)
                    self._driver.excuse()
            self._read_once(0.02)

    def _read_once(self, timeout: float) -> None:
        driver, over = self._driver, False
        try:
            driver.step(timeout)
            enough = self._limit is not None and driver.health.samples >= self._limit
            over = self._stopping or driver.finished or enough
        except Exception as error:
            self._error, over = error, True
            driver.note("fault", str(error))
        try:
            if over:
                driver.stop()
        except Exception as error:
            self._error = self._error or error
        blocks, driver.out = driver.out, []
        with self._change:
            for block in blocks:
                self._keep(block)
            self._running = not over
            if blocks or over:
                self._change.notify_all()

    def _keep(self, block: Block) -> None:
        if self._limit is not None and block.start + block.length > self._limit:
            length = self._limit - block.start
            if length <= 0:
                return
            counts = None if block.counts is None else block.counts[:, :length]
            block = replace(block, length=length, counts=counts)
        full = self._size > _MOST_WAITING
        if full and not self._dropping:
            text = "The disk or the program can't keep up, so samples are being dropped."
            self._driver.note("overrun", text, block.start)
        self._dropping, block = full, replace(block, counts=None) if full else block
        self._size += 0 if block.counts is None else block.counts.size
        self._given, self._lost = self._given + block.length, self._lost + block.length * block.lost
        if block.lost and self._waiting and (last := self._waiting[-1]).lost:
            self._waiting[-1] = replace(last, length=last.length + block.length)
        else:
            self._waiting.append(block)
