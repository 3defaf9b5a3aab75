"""What all protocols share: the link's upkeep, the timeline and the bound on what may be lost."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from myowire.base.errors import BoardError, InputError, LinkError
from myowire.links import Link
from myowire.model.recording import Marker
from myowire.sources.clock import ClockLog, SampleClock
from myowire.sources.model import Block, BoardInfo, Health, LinkState
from myowire.sources.reassembly import Counts

STALL_S = 1.5  # three of a board's status periods (protocol section 6.1)
_REOPEN_S = 0.1  # between attempts to open a link that is down
# A link's write may block for 2 s. A step that overruns by more was not running at all.
_PAUSE_S = 2.5
_UNEXCUSED_S = 0.5  # of each pause still counts as silence, so that patience always runs out
_MEASURE_EVERY_S = 1.0
# A board's clock may run this much faster than the host's, and its buffer hold this much.
_FASTEST_CLOCK = 1.1
_SPARE_S = 10.0


class Driver(ABC):
    """A source of samples. One thread at a time calls it, and `step` leaves blocks in `out`.

    The blocks of a stream follow on without a hole, and `health.samples` is their total length.
    A subclass fills in `describe`, `_start` and `_step`, and hands samples on with `_emit`.
    """

    info: BoardInfo
    paced = True  # by real time, so it can't be asked to wait

    def __init__(self, link: Link) -> None:
        self.link = link
        self.health = Health()
        self.patience = 30.0  # seconds without a sample before giving up
        self.compress: bool | None = None  # None: only where the link needs it
        self.tell: Callable[[Marker], None] = lambda marker: None
        self.out: list[Block] = []
        self.early: list[Block] = []  # held up behind a hole; each comes again in `out`
        self.clock = SampleClock(1)
        self.clock_log = ClockLog(1)
        self.finished = False
        self._closed = False
        self._started = False
        self._trouble = ""  # the last thing that went wrong in this silence
        self._began = 0.0
        self._heard = 0.0
        self._stepped = 0.0
        self._measured = 0.0

    @abstractmethod
    def describe(self) -> None:
        """Set `info`. Raises `BoardError` if the source can't be understood."""

    def configure(self, name: str, value: float) -> None:
        """Change a setting and `info`. Raises `InputError` if the source can't."""
        if name != "rate" or value != self.info.rate:
            raise InputError(f"myowire can't set the {name} of this source.")

    @abstractmethod
    def _start(self) -> None:
        """Tell the source to stream. After a `LinkError` this is called again."""

    @abstractmethod
    def _step(self, timeout: float) -> None:
        """Take what has come, waiting up to `timeout` seconds for it."""

    def _stop(self) -> None:  # noqa: B027
        """Tell the source to stop, and take what it still has."""

    def _resume(self) -> None:  # noqa: B027
        """The link is back."""

    def _settle(self) -> bool:
        """The stream is over: hand on whatever is held. Returns whether its end is known."""
        return self.health.link == LinkState.UP

    def start(self) -> None:
        """Begin a stream. If the link fails just then, `step` keeps trying."""
        self.health = Health()
        self.clock = SampleClock(self.info.rate)
        self.clock_log = ClockLog(self.info.rate)
        self.out = []
        self.early = []
        self.finished = False
        self._started = False
        self._trouble = ""
        self._began = self.link.now()
        try:
            self._recover()
        except LinkError as error:
            self._lose_link(error)
        self._heard = self.link.now()
        self._stepped = self._heard

    def step(self, timeout: float) -> None:
        """Read the link once, reopening it if need be.

        Raises `BoardError` if the board breaks the protocol, or patience has run out.
        """
        self._notice_pause(self._stepped)
        try:
            if self._closed:
                self._watched(self.link.wait, _REOPEN_S)
            self._recover()
            self._watched(self._step, timeout)
        except LinkError as error:
            self._lose_link(error)
        now = self._stepped
        if self.link.ended:
            self.finished = True
        self._notice_silence(now - self._heard)
        if now - self._measured > _MEASURE_EVERY_S:
            self._measured = now
            self._measure()

    def stop(self, *, asked: bool = False) -> None:
        """End the stream with all that the source still has.

        If the user `asked` for it and the source can't say where it ended, the samples up to
        this moment count as lost.
        """
        due = self.sample_now()
        try:
            if self._started and not (self._closed or self.link.ended):
                self._stop()
        except (LinkError, BoardError) as error:
            self.note("link", f"The board didn't confirm the stop. {error}")
        finally:
            end_is_known = self._settle()
        if asked and not end_is_known and not self.link.ended:
            self.lose_until(due)
        self._measure()

    def lose_until(self, sample: int) -> None:
        """Count as lost whatever hasn't come below this sample."""
        self._emit(sample - self.health.samples, None)

    def excuse(self) -> None:
        """The silence until now was the host's own doing."""
        self._heard = self.link.now()
        self._stepped = self._heard

    def sample_at(self, time: float) -> int:
        """The sample that the board took at this time of the link's clock."""
        sample = self.clock.sample_at(time) if self.paced else None
        if sample is None:
            return self.health.samples
        return min(max(round(sample), 0), self.latest_possible)

    def sample_now(self) -> int:
        """The sample that the board is taking now."""
        return self.sample_at(self.link.now())

    @property
    def latest_possible(self) -> int:
        """A sample that the board can't have passed in the time that it has had."""
        return max(self.health.samples, self._most_lost())

    def note(self, kind: str, text: str, sample: int | None = None) -> None:
        """Set a marker, by default after the last sample that was handed on."""
        self.tell(Marker(self.health.samples if sample is None else sample, text, kind=kind))

    def _recover(self) -> None:
        """Do whatever must succeed before samples can come. It may take seconds."""
        if self._closed:
            self.link.open()
            self._closed = False
            if self._started:
                self._resume()
        if not self._started:
            self._start()
            self._started = True

    def _lose_link(self, error: LinkError) -> None:
        self.link.close()
        self._closed = True
        self._stepped = self.link.now()
        if self.health.link != LinkState.DOWN:
            self.health.link = LinkState.DOWN
            self.note("link", f"{error} Reconnecting.")
        elif str(error) != self._trouble:
            self.note("link", str(error))
        self._trouble = str(error)

    def _watched(self, wait: Callable[[float], None], seconds: float) -> None:
        due = self.link.now() + seconds
        try:
            wait(seconds)
        finally:
            self._notice_pause(due)

    def _notice_pause(self, due: float) -> None:
        """While the host is suspended or asleep, the silence is not the board's fault."""
        self._stepped = self.link.now()
        pause = self._stepped - due
        if pause > _PAUSE_S:
            self._heard = min(self._heard + pause - _UNEXCUSED_S, self._stepped)
            if self.paced:
                self.note("link", f"This computer paused or slept for {pause:.1f} s.")

    def _notice_silence(self, seconds: float) -> None:
        if self.health.link == LinkState.UP and seconds > STALL_S:
            self.health.link = LinkState.STALLED
            self.note("link", f"No samples for {STALL_S:g} s, though the link is up.")
        if seconds > self.patience:
            cause = self._trouble or "Check the board's power and its link."
            raise BoardError(
                f"No samples have come from {self.link.address} for {self.patience:g} s. {cause}"
            )

    def _measure(self) -> None:
        if not self.paced:
            return
        self.health.measured_rate = self.clock.believable_rate or self.health.measured_rate
        self.clock_log.follow(self.clock, self.health.samples)

    def _new_clock(self, gap: int = 0) -> None:
        """After `gap` lost samples, the index has a new relation to the host's clock."""
        self._measure()
        self._emit(gap, None)
        self.clock = SampleClock(self.info.rate)
        self.clock_log.break_at(self.health.samples)

    def _read(self, timeout: float) -> bytes:
        data = self.link.read(timeout)
        self.health.received_bytes += len(data)
        return data

    def _alive(self) -> None:
        """Samples have come."""
        self._heard = self.link.now()
        self._trouble = ""
        if self.health.link == LinkState.DOWN:
            self.health.reconnects += 1
        if self.health.link != LinkState.UP:
            self.health.link = LinkState.UP
            self.note("link", "Samples are coming again.")

    def _most_lost(self) -> int:
        seconds = _FASTEST_CLOCK * (self.link.now() - self._began) + _SPARE_S
        kept = 0 if self.paced else self.health.samples - self.health.lost
        return int(seconds * self.info.rate) + kept

    def _can_skip(self, skipped: int) -> bool:
        return self.health.lost + skipped <= self._most_lost()

    def _check_skip(self, skipped: int) -> None:
        """No more can be lost than there was time to sample, so a liar can't fill the disk."""
        if not self._can_skip(skipped):
            raise BoardError(
                f"The board's sample index jumped by {skipped:,}, more than it had time to "
                "sample. Check how its firmware counts (protocol section 5.1)."
            )

    def _emit(self, length: int, counts: Counts | None, index: int | None = None) -> None:
        """Hand on the next samples, or with no counts, word that they are lost."""
        if length <= 0:
            return
        start = self.health.samples
        self.out.append(Block(self.info, start, length, start if index is None else index, counts))
        self.health.samples += length
        if counts is None:
            self.health.lost += length
