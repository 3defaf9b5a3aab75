"""Takes one subject through a protocol, and writes each step down as it ends."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from myowire.acquire.board import Board
from myowire.base.errors import BoardError, warn
from myowire.base.text import plural
from myowire.experiment.cues import Cue, Interruption, Order, Prompter
from myowire.experiment.effort import Baseline, Maximum
from myowire.experiment.journal import Entry, Journal
from myowire.experiment.protocol import Protocol, Step
from myowire.experiment.stream import Stream
from myowire.experiment.tables import list_entries
from myowire.experiment.tasks import STAGES, Tasks
from myowire.simulate.participant import Participant

_LOOK_S = 2  # what the judgement of the electrodes needs
_READY_S = 3
_REVIEW_S = 10  # for the operator to ask for a repeat, before a recording counts
_REHEARSED_REST_S = 1


class Conductor:
    """`run` does the work. Other threads read `prompter.cue`, and write to `prompter.orders`.

    `number` is the step that is running, from 1; it is 0 during the look at the electrodes.
    With `fast`, rests that aren't recorded pass at once for the simulated `participant`.
    """

    def __init__(
        self,
        protocol: Protocol,
        board: Board,
        journal: Journal,
        *,
        attended: bool,
        participant: Participant | None = None,
        fast: bool = False,
    ) -> None:
        info = board.info
        facts = {"rate": info.rate, "unit": info.unit, "list of channels": list(info.names)}
        journal.require_board(facts | {"signal": "simulated" if info.simulated else "real"})
        self.journal = journal
        self.steps = protocol.in_order(journal.seed)
        self.number = 0
        self.stream = Stream(board, protocol.feedback)
        self.prompter = Prompter(self.stream, participant, attended)
        self._attended = attended
        self._rehearser = participant if fast else None

    def run(self, tell: Callable[[str], None]) -> bool:
        """Run the steps that are left, with a sentence to `tell` for each.

        Returns whether all are done; the operator may have quit. Raises what the board does.
        """
        if len(self.journal.entries) == len(self.steps):
            tell(f"{self.journal.subject} has already done every step, so nothing was recorded.")
            return True
        try:
            tasks = Tasks(self.stream, self.prompter, self._look_at_electrodes())
            if contact := self.stream.contact():
                tell(contact)
            self.prompter.effort = lambda: self._percent(tasks.rest)
            for step in self.steps[len(self.journal.entries) :]:
                self.number = len(self.journal.entries) + 1
                entry = self._until_settled(tasks, step)
                self.journal.entries.append(entry)
                self.journal.save()
                list_entries(self.journal)
                tell(f"Step {self.number} of {len(self.steps)}, {entry.kind}: {entry.summary}")
        except Interruption:
            return False
        finally:
            self.stream.board.stop(wait=True)
        return True

    def _percent(self, rest: Baseline) -> float:
        maximum = self.journal.maximum
        return maximum.percent(self.stream.meter, rest) if maximum else math.nan

    def _look_at_electrodes(self) -> Baseline:
        cue = Cue("Relax", "The electrodes are being checked")
        prompt = "Mend any electrode that has a fault. R looks again, and Enter starts, at rest."
        content = False
        while not content:
            self.prompter.cue = cue
            self.stream.start()
            while self.stream.samples < _LOOK_S * self.stream.rate:
                self._wait_unless_quit(cue, _LOOK_S)
            content = not self._attended or self._wait_unless_quit(
                replace(cue, prompt=prompt), None
            )
        self.stream.look()
        rest = self.stream.meter.baseline(self.stream.states)
        if not rest.channels:
            raise BoardError("Every channel is flat or lost. Check the electrodes and the link.")
        if faults := self.stream.faults():
            warn(faults)
        return rest

    def _wait_unless_quit(self, cue: Cue, seconds: float | None) -> bool:
        """False if another order cut it short, such as the one to repeat."""
        try:
            self.prompter.wait(cue, seconds)
        except Interruption as interruption:
            if interruption.order is Order.QUIT:
                raise
            return False
        return True

    def _until_settled(self, tasks: Tasks, step: Step) -> Entry:
        """Do the step again for as long as the operator asks. Raises `Interruption` on QUIT."""
        if step.target and not self.journal.maximum:
            return self._entry(step, "abandoned", summary="Left out, since there is no MVC.")
        while True:
            try:
                if step.kind == "question":
                    return self._ask(step)
                if step.kind == "rest" and not step.condition:
                    return self._rest(step)
                return self._work(tasks, step)
            except Interruption as interruption:
                if interruption.order is Order.QUIT:
                    raise
                if interruption.order is Order.ABANDON:
                    return self._entry(step, "abandoned", summary="Abandoned.")

    def _entry(self, step: Step, outcome: str = "done", **facts: Any) -> Entry:
        return Entry(self.number, step.kind, outcome, step.condition, **facts)

    def _rest(self, step: Step) -> Entry:
        seconds = step.seconds or 0
        if self._rehearser:
            self._rehearser.rest(seconds)
            seconds = min(seconds, _REHEARSED_REST_S)
        self.prompter.wait(Cue(step.cue or "Rest"), seconds)
        return self._entry(step, summary="Rested.")

    def _ask(self, step: Step) -> Entry:
        prompt = "Type the answer, then Enter."
        while self._attended:
            self.prompter.wait(Cue(step.text, prompt=prompt, asking=True), None)
            answer = (self.prompter.answer or "").strip()
            if not (wanted := _what_is_wanted(step, answer)):
                return self._entry(step, summary=answer, question=step.text, answer=answer)
            prompt = f"The answer must be {wanted}. Abandon the step if there is none."
        return self._entry(step, summary="Nobody is there to answer.", question=step.text)

    def _work(self, tasks: Tasks, step: Step) -> Entry:
        if step.kind != "rest":
            self.prompter.wait(Cue("Get ready", step.cue, target=step.target), _READY_S)
        recorder = None
        with ExitStack() as stack:
            if step.condition or step.kind == "mvc":
                path = self.journal.free_path(self.number, step)
                recorder = stack.enter_context(
                    self.stream.recording(path, self._facts(tasks, step))
                )
            tasks.relax("rest", step.before)
            summary, maximum = self._task(tasks, step)
            tasks.relax("recovery", step.after)
        if recorder and recorder.lost:
            summary += f" {plural(recorder.lost, 'sample')} lost."
        if recorder and self._attended:
            prompt = f"{summary} R repeats the step, A abandons it, and Enter keeps it."
            self.prompter.wait(Cue("Relax", prompt=prompt), _REVIEW_S)
        self.journal.maximum = maximum
        return self._entry(step, summary=summary, file=recorder.path.name if recorder else "")

    def _task(self, tasks: Tasks, step: Step) -> tuple[str, Maximum | None]:
        """How the step's own work went, and the MVC that holds if the step is kept."""
        maximum = self.journal.maximum
        if step.kind == "mvc":
            attempt = tasks.mvc(step, maximum.channels if maximum else tasks.rest.channels)
            best = attempt.best(maximum)
            return f"{self._strength(attempt)}; the best is {self._strength(best)}.", best
        if step.kind == "hold":
            return tasks.hold(step), maximum
        if step.kind == "repetitions":
            return tasks.repetitions(step), maximum
        tasks.relax("rest", step.seconds or 0, step.cue)
        return "Rested.", maximum

    def _strength(self, maximum: Maximum) -> str:
        if maximum.force and self.stream.force:
            return f"{abs(maximum.force):.4g} {self.stream.force.unit}"
        return f"{maximum.level:.4g} {self.stream.board.info.unit} RMS"

    def _facts(self, tasks: Tasks, step: Step) -> dict[str, Any]:
        """What a trial's file holds of the experiment."""
        facts: dict[str, Any] = {
            "subject": self.journal.subject,
            "condition": step.condition,
            "step": self.number,
            "seed": self.journal.seed,
            "stage": STAGES[step.kind],
            "target": step.target,
        }
        if step.kind == "hold":
            facts |= {"drop": step.drop, "lapse": step.lapse}
        if maximum := self.journal.maximum:
            names = self.stream.board.info.names
            facts["mvc"] = {"force": None, "levels": dict(zip(names, maximum.levels, strict=True))}
            if maximum.force and self.stream.force:
                facts["mvc"]["force"] = maximum.force
                facts["mvc"]["force_zero"] = tasks.rest.force
                facts["mvc"]["force_channel"] = self.stream.force.name
        return facts


def _what_is_wanted(step: Step, answer: str) -> str:
    """Nothing, if the answer will do."""
    if step.min is None and step.max is None:
        return "" if answer else "some text"
    low = -math.inf if step.min is None else step.min
    high = math.inf if step.max is None else step.max
    try:
        number = float(answer)
    except ValueError:
        number = math.nan
    if math.isfinite(number) and low <= number <= high:
        return ""
    return f"a number from {low:g} to {high:g}"
