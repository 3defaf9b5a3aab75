"""The host's side of protocol 1: every sample that it hands on is right, or marked lost."""

from collections import deque

from myowire.base.errors import BoardError, InputError
from myowire.links import Link
from myowire.sources.driver import Driver
from myowire.sources.model import Block
from myowire.sources.protocol import control, restarts
from myowire.sources.protocol.control import RestartedError, Started
from myowire.sources.protocol.conversation import PATIENCE_S, POLL_S, Conversation, UnansweredError
from myowire.sources.protocol.events import Events
from myowire.sources.protocol.run import Run
from myowire.sources.protocol.tracks import Tracks
from myowire.wire import messages as m
from myowire.wire.decoder import Damage, Item
from myowire.wire.messages import Ability, State

_MOST_HELD = 1 << 25  # values kept while an earlier hole is being fetched
_MOST_BEFORE_RUN = 512  # frames kept while the answer to START is awaited
_REORDER_S = 0.25  # how long a hole waits for a frame that was overtaken
_HOLE_S = 10.0  # and for one that can be resent
_WENT_BACK_S = 2.0  # further than reordering explains
_STOP_S = 2.0  # of silence ends the wait for the last samples


class Session(Driver):
    """A stream is one run after another, with a marked gap wherever the board restarted.

    `info` stays as it was when the stream began. There is no run while one is being opened.
    """

    _tracks: Tracks
    _conversation = Conversation

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._talk = self._conversation(link, self._on_item)
        self._restarts = restarts.Restarts()
        self._run: Run | None = None
        self._before_run = deque[m.FromBoard](maxlen=_MOST_BEFORE_RUN)
        self._received_before = 0

    def describe(self) -> None:
        self._adopt(control.describe(self._talk))

    def configure(self, name: str, value: float) -> None:
        settings = self._restarts.settings | {name: value}
        try:
            tracks = control.configure(self._talk, self._tracks, settings)
        except RestartedError:
            tracks = control.configure(self._talk, control.describe(self._talk), settings)
        self._adopt(tracks)
        self._restarts.settings = settings

    def _adopt(self, tracks: Tracks) -> None:
        self._tracks = tracks
        self.info = tracks.info
        self.paced = m.Flag.UNPACED not in tracks.description.flags

    def _can(self, ability: Ability) -> bool:
        return self._tracks.description.offers(ability)

    # Opening and closing runs.

    def _start(self) -> None:
        self._received_before = self._talk.received
        self._restarts.cause = ""
        try:
            self._open_run()
        except UnansweredError as error:
            self._try_again_after(error)
            self._restarts.cause = "The board restarted or fell silent"

    def _recover(self) -> None:
        broken = self._started and self._restarts.cause
        super()._recover()
        if broken:
            try:
                self._restart()
            except UnansweredError as error:
                self._try_again_after(error)

    def _try_again_after(self, error: UnansweredError) -> None:
        if self.link.ended:
            raise error
        self._trouble = str(error)

    def _resume(self) -> None:
        if self._run:
            self._run.pings.send_soon()

    def _restart(self) -> None:
        self._close_run()
        cause = self._restarts.cause
        tracks = control.describe(self._talk)
        restarts.check_same_unit(self.info, tracks.info, self.link.address)
        try:
            tracks = control.configure(self._talk, tracks, self._restarts.settings)
        except InputError as error:
            raise BoardError(f"{cause}, and no longer takes its settings. {error}") from error
        if changes := restarts.sample_changes(self.info, tracks.info):
            raise BoardError(f"{cause}, and came back with {'; '.join(changes)}.")
        if changes := restarts.other_changes(self.info, tracks.info):
            cause += f", and came back with {'; '.join(changes)}"
        boot = self._tracks.description.info.boot
        if tracks.description.info.boot != boot:
            self._restarts.leave(boot)
        self._tracks = tracks
        self._open_run()
        if self.health.samples:
            self.note("segment", f"{cause}. The gap before this is timed by the host.")
        else:
            self.note("link", f"{cause}. The stream had not begun, so it was started again.")

    def _open_run(self) -> None:
        self._run = None
        self._before_run.clear()
        if self._can(Ability.COMMANDS):
            started = control.start(self._talk, self._tracks, self.compress)
        else:
            started = self._await_samples()
        gap = 0
        if self.health.samples:
            gap = max(self.sample_at(started.time) - self.health.samples, 1)
        self._new_clock(gap)
        offset = self.health.samples - started.first
        events = Events(self, self._tracks, offset, started.events)
        description = self._tracks.description
        self._run = Run(
            self._talk,
            description,
            events,
            first=started.first,
            offset=offset,
            window=started.window,
        )
        self._restarts.cause = ""
        for message in self._before_run:
            if description.describes(message) and not _is_before(message, started.first):
                self._on_item(message)

    def _await_samples(self) -> Started:
        began = self.link.now()
        while self.link.now() - began < PATIENCE_S:
            self._talk.pump(POLL_S)
            for message in self._before_run:
                if not self._tracks.description.describes(message):
                    raise RestartedError
                if isinstance(message, m.Data):
                    return Started(message.index, self.link.now() - message.count / self.info.rate)
        failure = UnansweredError if self._started else BoardError
        raise failure("The board describes itself, but sends no samples.")

    def _close_run(self) -> None:
        if self._run:
            self._run.samples.give_up()
            self._release(self._run)
        self._run = None

    def _stop(self) -> None:
        run = self._run
        if run is None or self._restarts.cause or not self._can(Ability.COMMANDS):
            return
        run.stopping = True  # an idle status may come before the answer
        answer = self._talk.ask(m.Stop(0), _STOP_S)
        if self._restarts.cause:
            return
        self._check_skip(run.samples.missing_below(answer.sampled))
        run.end = answer.sampled
        self._heard = self.link.now()
        while not (run.complete or self._restarts.cause) and self._silence() < _STOP_S:
            self._step(POLL_S)

    def _settle(self) -> bool:
        run = self._run
        end_is_known = super()._settle() and not self._can(Ability.COMMANDS)
        if run and run.end is not None:
            run.samples.expect(run.end, self.link.now())
            end_is_known = True
        self._close_run()
        return end_is_known

    # Following a run.

    def _silence(self) -> float:
        return self.link.now() - self._heard

    def _step(self, timeout: float) -> None:
        self._talk.pump(timeout)
        run = self._run
        if run is None:
            return
        now = self.link.now()
        # A hole doesn't age while the whole link is silent.
        heard = min(now, self._heard + _REORDER_S)
        wait = _HOLE_S if self._can(Ability.RESEND) else _REORDER_S
        oldest_kept = run.samples.top - _MOST_HELD // len(self.info.tracks)
        run.samples.give_up(heard - wait, oldest_kept)
        self._release(run)
        self.finished = run.complete
        run.tend(now)

    def _release(self, run: Run) -> None:
        for index, length, counts in run.samples.release():
            self._emit(length, counts, index)
        self.health.received_bytes = self._talk.received - self._received_before

    def _on_item(self, item: Item) -> None:
        run = self._run
        if isinstance(item, Damage):
            self.health.damaged_bytes += len(item.data)
        elif not isinstance(item, m.FromBoard) or self._restarts.is_past(item.boot):
            return
        elif run is None:
            self._before_run.append(item)
        elif item.boot != self._tracks.description.info.boot:
            self._restarts.cause = "The board restarted"
        elif not self._tracks.description.describes(item):
            self._restarts.cause = "The board's description changed"
        elif isinstance(item, m.Data):
            self._on_data(item, run, self.link.now())
        elif isinstance(item, m.Gone):
            self._on_gone(item, run, self.link.now())
        elif isinstance(item, m.Event):
            run.events.on_event(item)
        elif isinstance(item, m.Status | m.Answer):
            self._on_status(item, run, self.link.now())

    def _believes_skip_to(self, index: int, run: Run) -> bool:
        """False if the next status must explain it first. Raises `BoardError` if none could."""
        skipped = run.samples.missing_below(index)
        if not skipped:
            return True
        if run.board_clock.can_vouch:
            return self._can_skip(skipped)
        self._check_skip(skipped)
        return True

    def _on_data(self, data: m.Data, run: Run, now: float) -> None:
        end = data.index + data.count
        went_back = end < run.samples.next - _WENT_BACK_S * self.info.rate
        if went_back and not self._can(Ability.COMMANDS):
            self._restarts.cause = "The board's sample index went back"
        if not self._believes_skip_to(data.index, run):
            return
        counts = self._tracks.unpack(data)
        news = run.samples.add(data.index, data.count, counts, now)
        if data.flags & m.RESENT:
            self.health.recovered += news
            run.resending.served(data.index, now)
        elif news:
            self._taken_before(end - 1 + run.offset, now)
        if not news:
            return
        self._alive()
        if run.samples.holes and run.samples.holes[0].start < data.index:
            start = data.index + run.offset
            self.early.append(Block(self.info, start, data.count, data.index, counts))

    def _on_gone(self, gone: m.Gone, run: Run, now: float) -> None:
        if gone.count and self._believes_skip_to(gone.index + gone.count, run):
            lost = run.samples.add(gone.index, gone.count, None, now)
            run.events.on_gone(gone, lost)
            if lost:
                self._alive()

    def _on_status(self, status: m.Status | m.Answer, run: Run, now: float) -> None:
        if status.sampled < run.samples.next:
            return  # from before this run, or overtaken on the way
        if status.state == State.FAULT:
            raise BoardError(f"The board has a fault: {status.text}.")
        skipped = run.samples.missing_below(max(status.sent, status.sampled))
        if not self._can_skip(skipped):
            self._began -= run.board_clock.vouch_for(status)
        self._check_skip(run.samples.missing_below(status.sent))
        run.board_clock.follow(status)
        run.samples.expect(status.sent, now)
        run.events.on_status(status)
        if status.state == State.STREAMING:
            self._taken_before(status.sampled - 1 + run.offset, now)
            if isinstance(status, m.Answer):
                self._on_ping(status, run, now)
        elif status.first + run.offset >= 0 and status.sampled > status.first:
            if status.state == State.ENDED or self._expects_idle(run):
                self._check_skip(run.samples.missing_below(status.sampled))
                run.end = status.sampled
            else:
                self._restarts.cause = "The board stopped by itself"

    def _on_ping(self, answer: m.Answer, run: Run, now: float) -> None:
        sent = run.pings.answered(answer, now)
        if sent is not None:
            self.clock.taken_after(answer.sampled + run.offset, sent)

    def _expects_idle(self, run: Run) -> bool:
        return run.stopping or run.end is not None

    def _taken_before(self, sample: int, now: float) -> None:
        if self.clock.is_too_early(sample, now):
            self._new_clock()
        self.clock.taken_before(sample, now)


def _is_before(message: m.FromBoard, first: int) -> bool:
    """Whether it is a status from before the run that begins at `first`."""
    if not isinstance(message, m.Status | m.Answer):
        return False
    return message.first < first or message.state in (State.IDLE, State.FAULT)
