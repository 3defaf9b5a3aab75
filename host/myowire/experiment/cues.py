"""What passes between an experiment and its people: cues to show, and the operator's orders."""

import math
import queue
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum

from myowire.experiment.stream import Stream
from myowire.simulate.participant import Participant

TARGET_PLACE = 0.6  # of the bar's length, whatever the target, so that each looks the same
_LOOK_EVERY_S = 1.0


@dataclass(frozen=True)
class Cue:
    """What the displays show. `target` and `level` are in per cent of the MVC.

    `effort`, from 0 to 1, is what a simulated participant does. `prompt` is for the operator alone.
    """

    text: str
    detail: str = ""
    effort: float = 0
    target: float | None = None
    prompt: str = ""
    asking: bool = False  # the operator types an answer
    seconds_left: float | None = None
    level: float = math.nan

    @property
    def countdown(self) -> str:
        """The time that is left, as "7" or "2:05"; empty if there is no end."""
        if self.seconds_left is None:
            return ""
        minutes, seconds = divmod(math.ceil(self.seconds_left), 60)
        return f"{minutes}:{seconds:02}" if minutes else str(seconds)

    @property
    def bar_share(self) -> float:
        """How much of the bar the effort fills, from 0 to 1."""
        if not self.target or math.isnan(self.level):
            return 0
        return min(max(TARGET_PLACE * self.level / self.target, 0), 1)


class Order(Enum):
    """What the operator can ask for, each with its key."""

    NEXT = "Enter"
    PAUSE = "P"
    REPEAT = "R"
    ABANDON = "A"
    QUIT = "Q"


class Interruption(Exception):
    """The operator has broken off the step, by REPEAT, ABANDON or QUIT."""

    def __init__(self, order: Order) -> None:
        self.order = order


class Prompter:
    """Shows cues as the stream's time passes, and obeys `orders` meanwhile.

    Any thread may read `cue`, and put an `Order` or the text of an answer into `orders`.
    `effort` gives the level that is shown.
    """

    def __init__(self, stream: Stream, participant: Participant | None, attended: bool) -> None:
        self.cue = Cue("Starting")
        self.orders: queue.SimpleQueue[Order | str] = queue.SimpleQueue()
        self.effort: Callable[[], float] = lambda: math.nan
        self.answer: str | None = None
        self._stream = stream
        self._participant = participant
        self._attended = attended
        self._since_look = 0.0

    def phase(self, cue: Cue | Callable[[float], Cue], seconds: float | None) -> Iterator[float]:
        """Show a cue for `seconds`, or until NEXT, and yield the time so far as it passes.

        `cue` may be a function of that time. Raises `Interruption`.
        """
        elapsed = 0.0
        self.answer = None
        while seconds is None or elapsed < seconds - 1e-9:
            shown = cue(elapsed) if callable(cue) else cue
            left = None if seconds is None else seconds - elapsed
            elapsed += self._show(replace(shown, seconds_left=left))
            order = self._next_order()
            if order is Order.PAUSE:
                self._pause()
            elif order is Order.NEXT:
                return
            elif isinstance(order, str) and shown.asking:
                self.answer = order
                return
            yield elapsed

    def wait(self, cue: Cue, seconds: float | None) -> None:
        """Go through a `phase` with nothing else to do."""
        for _ in self.phase(cue, seconds):
            pass

    def _show(self, cue: Cue) -> float:
        self.cue = replace(cue, level=self.effort())
        if self._participant:
            self._participant.follow(cue.effort)
        passed = self._stream.advance()
        self._since_look += passed
        if self._attended and self._since_look >= _LOOK_EVERY_S:
            self._since_look = 0
            self._stream.look()
        return passed

    def _next_order(self) -> Order | str | None:
        if self.orders.empty():
            return None
        order = self.orders.get()
        if order in (Order.REPEAT, Order.ABANDON, Order.QUIT):
            raise Interruption(Order(order))
        return order

    def _pause(self) -> None:
        stage = self._stream.stage
        self._stream.begin_stage("pause")
        while self._next_order() not in (Order.PAUSE, Order.NEXT):
            self._show(Cue("Paused", "Relax", prompt="P or Enter goes on."))
        self._stream.begin_stage(stage)
