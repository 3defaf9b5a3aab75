"""What all protocols share: the link's upkeep, the timeline and the bound on what may be lost."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from myowire.base.errors import BoardError, InputError, LinkError
from myowire.links import Link
from myowire.model.recording import Marker
from myowire.sources.clock import SampleClock
from myowire.sources.model import Block, BoardInfo, Health
from myowire.sources.reassembly import Counts

STALL_S = 1.5


class Driver(ABC):
    """One thread at a time calls these. `step` leaves blocks in `out`."""

    info: BoardInfo
    paced = True  # by real time, so it can't be asked to wait

    def __init__(self, link: Link) -> None:
        self.link, self.health = link, Health()
        self.patience = 30.0  # seconds without a sample before giving up
        self.compress: bool | None = None  # None: only where the link needs it
        self.tell: Callable[[Marker], None] = lambda marker: None
        self.out: list[Block] = []
        self.clock, self.finished, self._closed = SampleClock(1), False, False
        self._began = self._heard = self._rated = 0.0

    @abstractmethod
    def describe(self) -> None:
        """Set `info`."""

    def configure(self, name: str, value: float) -> None:
        if name != "rate" or value != self.info.rate:
            raise InputError(f"myowire can't set the {name} of this source.")

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _step(self, timeout: float) -> None: ...

    def _stop(self) -> None:  # noqa: B027
        """Tell the source to stop, and take what it still has."""

    def _resume(self) -> None:  # noqa: B027
        """The link is back."""

    def start(self) -> None:
        self.health, self.clock = Health(), SampleClock(self.info.rate)
        self.out, self.finished = [], False
        self._began = self._heard = self.link.now()
        if self._closed:
            self.link.open()
            self._closed = False
        self._start()
        self._heard = self.link.now()

    def step(self, timeout: float) -> None:
        try:
            if self._closed:
                self.link.wait(0.1)
                self.link.open()
                self._closed = False
                self._resume()
            self._step(timeout)
        except LinkError as error:
            self.link.close()
            self._closed = True
            if self.health.link != "down":
                self.health.link = "down"
                self.note("link", f"{error} Reconnecting.")
        now = self.link.now()
        self.finished |= self.link.ended
        if self.health.link == "up" and now - self._heard > STALL_S:
            self.health.link = "stalled"
            self.note("link", f"No samples for {STALL_S:g} s, though the link is up.")
        if now - self._heard > self.patience:
            raise BoardError(
                f"No samples have come from {self.link.address} for {self.patience:g} s. "
                "Check the board's power and its link."
            )
        if now - self._rated > 1:
            self._rated, self.health.measured_rate = now, self.clock.rate if self.paced else None

    def stop(self) -> None:
        try:
            if not (self._closed or self.link.ended):
                self._stop()
        except (LinkError, BoardError) as error:
            self.note("link", f"The board didn't confirm the stop. {error}")

    def excuse(self) -> None:
        """The silence until now was the host's own doing."""
        self._heard = self.link.now()

    def sample_now(self) -> int:
        sample = self.clock.sample_at(self.link.now()) if self.paced else None
        return self.health.samples if sample is None else max(round(sample), 0)

    def note(self, kind: str, text: str, sample: int | None = None) -> None:
        self.tell(Marker(self.health.samples if sample is None else sample, text, kind=kind))

    def _read(self, timeout: float) -> bytes:
        data = self.link.read(timeout)
        self.health.received_bytes += len(data)
        return data

    def _alive(self) -> None:
        self._heard = self.link.now()
        if self.health.link != "up":
            self.health.reconnects += self.health.link == "down"
            self.health.link = "up"
            self.note("link", "Samples are coming again.")

    def _check_skip(self, skipped: int) -> None:
        """No more can be lost than there was time to sample, so a liar can't fill the disk."""
        seconds = 1.1 * (self.link.now() - self._began) + 10
        kept = 0 if self.paced else self.health.samples - self.health.lost
        if self.health.lost + skipped > seconds * self.info.rate + kept:
            raise BoardError(
                f"The board's sample index jumped by {skipped:,}, more than it had time to "
                "sample. Check how its firmware counts (protocol section 5.1)."
            )

    def _emit(self, length: int, counts: Counts | None, index: int | None = None) -> None:
        start = self.health.samples
        if length > 0:
            self.out.append(
                Block(self.info, start, length, start if index is None else index, counts)
            )
            self.health.samples += length
            self.health.lost += length if counts is None else 0
