"""A connected board. A thread of its own reads the link, so a slow caller can't stall it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from typing import Any, Self

import numpy as np

from myowire.acquire.backlog import Backlog
from myowire.acquire.timing import CLOCK_ID, POINTS, Timing, epoch_of
from myowire.base.errors import BoardError, InputError
from myowire.model.recording import Aux, Marker, Origin, Recording
from myowire.sources.driver import Driver
from myowire.sources.model import Block, BoardInfo, Health, LinkState

MARKER_LEAD_S = 0.25  # how far a marker may be ahead of the last sample on a healthy link
_READ_S = 0.02
_HOLD_BACK_S = 0.1
_LONGEST_S = 1e9


def check_duration(duration: float | None) -> None:
    """Raise `InputError` unless it is None or a positive number of seconds."""
    if duration is not None and not 0 < duration < _LONGEST_S:
        raise InputError(f"The duration is {duration:g} s; it must be above 0.")


def ending_by(marker: Marker, end: int, rate: float) -> Marker:
    """A marker from after a recording's end goes on that end, and says how late it was."""
    late = (marker.sample - end) / rate
    if late > MARKER_LEAD_S:
        return replace(marker, sample=end, text=f"{marker.text} ({late:.1f} s after the end)")
    return replace(marker, sample=min(marker.sample, end))


class Board:
    """A source of samples, made by `connect`. Close it, or use it in a `with` block.

    `markers` are those of the present or last stream. `on_event` is called with each as it
    happens, from the reading thread. What it raises is raised again at the stream's end, and
    brings that end about unless it is an `OSError`, as from a closed terminal. `details`
    are JSON values that its recordings keep in their origin, such as the last impedances.
    """

    def __init__(self, driver: Driver, resources: ExitStack | None = None) -> None:
        self.markers: list[Marker] = []
        self.on_event: Callable[[Marker], None] = lambda marker: None
        self.details: dict[str, Any] = {}
        self._driver = driver
        self._resources = resources or ExitStack()
        self._epoch = epoch_of(driver.link)
        self._backlog = Backlog()
        self._change = threading.Condition()  # guards the backlog
        self._thread: threading.Thread | None = None
        self._running = False
        self._stopping = False
        self._end: int | None = None  # the stream's last sample can't be later
        self._error: BaseException | None = None
        self._started: datetime | None = None
        driver.tell = self._on_marker
        self._resources.callback(driver.link.close)
        with ExitStack() as on_failure:
            on_failure.push(self._resources)
            driver.link.open()
            driver.describe()
            if driver.info.settings.get("impedance") and not driver.link.replay:
                driver.configure("impedance", 0)  # a host that was cut off left the current on
            on_failure.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def info(self) -> BoardInfo:
        """Its name, rate, channels and settings."""
        return self._driver.info

    @property
    def health(self) -> Health:
        """A copy of the counts of the present or last stream."""
        return replace(self._driver.health, samples=self._backlog.samples, lost=self._backlog.lost)

    @property
    def real_time(self) -> bool:
        """False where samples come as fast as they are read, as from a capture."""
        return self._driver.paced and not self._driver.link.virtual

    @property
    def virtual_time(self) -> float | None:
        """The seconds on a link whose clock moves only while it is read; None on a real one."""
        link = self._driver.link
        return link.now() if link.virtual else None

    @property
    def timing(self) -> Timing | None:
        """When its samples were taken. None until that is known, and for a capture."""
        driver = self._driver
        latest = driver.clock_log.latest
        if latest is None or driver.link.replay:
            return None
        points = [*driver.clock_log.points.copy().items(), latest]
        rate = driver.health.measured_rate or self.info.rate
        return Timing([(sample, time + self._epoch.offset) for sample, time in points], rate)

    @property
    def origin(self) -> Origin:
        """What a recording of the present or last stream says of where it came from."""
        info = self.info
        details = {"board": info.name, **info.details, "settings": dict(info.settings)}
        details |= self.details
        details[CLOCK_ID] = self._epoch.id
        started = self._started
        if timing := self.timing:
            details[POINTS] = timing.between(0, self._backlog.samples)
            started = datetime.fromtimestamp(timing.point(0)[1])
        rate = self._driver.health.measured_rate
        return Origin(None, "", info.simulated, info.emulated, started, rate, details)

    def configure(self, **settings: float | None) -> None:
        """Set any of rate, gain, input, lead_off, reference, bias and channels. None is ignored.

        Raises `InputError` for a value that the board doesn't take, and `BoardError` if it streams.
        """
        if self._running:
            raise BoardError("The board can't be configured while it streams. Stop it first.")
        for name, value in settings.items():
            if value is not None:
                self._driver.configure(name, value)

    def start(self, duration: float | None = None) -> None:
        """Begin a stream of at most `duration` seconds, whose samples count from 0.

        Raises `InputError` or `BoardError` if the board refuses. Silence is retried.
        """
        check_duration(duration)
        self.stop(wait=True)
        self._end = None if duration is None else max(round(duration * self.info.rate), 1)
        self._backlog = Backlog(self._end)
        if self._started:  # those from before the first stream are on its first sample
            self.markers = []
        self._started = datetime.now().replace(microsecond=0)
        self._stopping = False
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
        """The blocks that are ready, waiting a little for one. None once the stream is over.

        If it failed, the error is raised after its last block.
        """
        virtual = self._driver.link.virtual
        if self._running and virtual:
            self._read_once(timeout)
        with self._change:
            if self._running and not self._backlog and not virtual:
                self._change.wait(timeout)
            blocks = self._backlog.take()
            self._change.notify_all()
            if blocks or self._running:
                return blocks
        error = self._error
        self._error = None
        if error:
            raise error
        return None

    def poll_early(self) -> list[Block]:
        """New blocks that wait behind a hole. `poll` gives their samples again, in order."""
        with self._change:
            return self._backlog.take_early()

    def stream(self, duration: float | None = None) -> Iterator[Block]:
        """Blocks until the stream ends, `duration` seconds are in, or `stop` is called."""
        self.start(duration)
        try:
            while (blocks := self.poll()) is not None:
                yield from blocks
        finally:
            self.stop(wait=True)

    def read(self, duration: float | None = None) -> Recording:
        """Stream into memory. Raises `BoardError` if the stream fails or has no sample."""
        blocks = list(self.stream(duration))
        if not blocks:
            raise BoardError("The stream ended before its first sample.")
        info = self.info
        aux = {
            t.name: Aux(np.concatenate([block.aux[t.name] for block in blocks]), info.rate, t.unit)
            for t in info.tracks
            if not t.emg
        }
        data = np.concatenate([block.data for block in blocks], axis=1)
        end = data.shape[1]
        markers = [
            ending_by(marker, end, info.rate)
            for marker in self.markers
            if marker.sample <= end or marker.kind == "marker"
        ]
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
        """Put a marker on the sample that the board is taking now, and return it."""
        return self.mark_ago(text, 0)

    def mark_ago(self, text: str, seconds: float) -> Marker:
        """Put a marker on the sample that the board took `seconds` ago, and return it."""
        sample = self._driver.sample_at(self._driver.link.now() - seconds)
        return self._keep_marker(Marker(sample, text))

    def close(self) -> None:
        """Stop the stream and release the link."""
        with self._resources:
            self.stop(wait=True)

    def _on_marker(self, marker: Marker) -> None:
        self._keep_marker(marker)

    def _keep_marker(self, marker: Marker) -> Marker:
        if marker.kind == "marker" and self._end is not None:
            marker = ending_by(marker, self._end, self.info.rate)
        self.markers.append(marker)
        try:
            self.on_event(marker)
        except OSError as error:
            self._error = self._error or error
        except (Exception, SystemExit) as error:
            self._error = self._error or error
            self._stopping = True
        return marker

    def _read_on(self) -> None:
        while self._running:
            with self._change:
                while self._backlog.crowded and not (self._driver.paced or self._stopping):
                    self._change.wait(_HOLD_BACK_S)
                    self._driver.excuse()
            self._read_once(_READ_S)

    def _read_once(self, timeout: float) -> None:
        driver = self._driver
        limit = self._backlog.limit
        try:
            driver.step(timeout)
            enough = limit is not None and driver.health.samples >= limit
            over = self._stopping or driver.finished or enough
        except Exception as error:
            self._error = error
            over = True
            driver.note("fault", str(error))
        self._hand_over()
        if over:
            self._finish()

    def _finish(self) -> None:
        driver = self._driver
        now = max(self.sample_now(), driver.health.samples)
        self._end = now if self._end is None else min(self._end, now)
        try:
            driver.stop(asked=self._stopping)
            self._reach_last_marker()
        except Exception as error:
            self._error = self._error or error
        self._hand_over()
        with self._change:
            self._end = self._backlog.samples
            self._running = False
            self._change.notify_all()

    def _reach_last_marker(self) -> None:
        """A marker that was set in a last silence keeps its time, on a lost sample."""
        health = self._driver.health
        last = max((m.sample for m in self.markers if m.kind == "marker"), default=0)
        ahead = (last - health.samples) / self.info.rate
        if ahead > MARKER_LEAD_S or (ahead > 0 and health.link != LinkState.UP):
            self._driver.lose_until(last + 1)

    def _hand_over(self) -> None:
        driver = self._driver
        dropped_from = []
        with self._change:
            for block in driver.out:
                was_dropping = self._backlog.dropping
                self._backlog.add(block)
                if self._backlog.dropping and not was_dropping:
                    dropped_from.append(block.start)
            for block in driver.early:
                self._backlog.add_early(block)
            if driver.out:
                self._change.notify_all()
        driver.out = []
        driver.early = []
        for sample in dropped_from:
            text = "The disk or the program can't keep up, so samples are being dropped."
            driver.note("overrun", text, sample)
