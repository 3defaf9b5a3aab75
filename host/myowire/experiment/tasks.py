"""What the participant does in each kind of step, and how each knows that it is over."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import takewhile

from myowire.base.errors import warn
from myowire.experiment.cues import Cue, Prompter
from myowire.experiment.effort import Baseline, Maximum, is_contraction
from myowire.experiment.protocol import Step
from myowire.experiment.stream import Stream

LONGEST_OPEN_S = 1800  # a step with no length of its own ends here, should nothing else end it
_LONGEST_RAMP_S = 5
_OWN_PACE_S = 2  # for a simulated participant
_USUAL_TARGET = 50  # for a simulated participant
_STOPPED_AFTER_S = 5  # without a repetition, or two periods if that is longer
_ACTIVE_SHARE = 0.25  # of the strongest repetition's level

# The stage of a trial that `analyse` takes, for each kind of step.
STAGES = {"rest": "rest", "mvc": "MVC", "hold": "contraction", "repetitions": "repetitions"}


@dataclass
class Tasks:
    """Each task returns a sentence on how it went, and may raise `Interruption`."""

    stream: Stream
    prompter: Prompter
    rest: Baseline

    def mvc(self, step: Step, channels: list[int]) -> Maximum:
        """Return this attempt's maximum, with the EMG's level taken over `channels`."""
        self.stream.begin_stage(STAGES["mvc"])
        best = Maximum.now(self.stream.meter, self.rest, channels)
        for _ in self.prompter.phase(Cue(step.cue or "As hard as you can", effort=1), step.seconds):
            best = Maximum.now(self.stream.meter, self.rest, channels).best(best)
        if not is_contraction(best.level, self.rest):
            warn("The EMG of this MVC is hardly above rest, so targets will mean little.")
        if self.stream.force and best.force is None:
            warn(f"{self.stream.force.name} didn't move in this MVC, so feedback is by the EMG.")
        return best

    def hold(self, step: Step) -> str:
        """Hold the target for the step's seconds, or until the endurance limit."""
        target = step.target or 0
        floor = target - step.drop
        cue = Cue(step.cue or "Hold", f"{target:g} % of your maximum", target / 100, target)
        self.stream.begin_stage("ramp")
        ramp = self._open(cue, _LONGEST_RAMP_S)
        reached = any(abs(self.prompter.effort() - target) <= step.drop for _ in ramp)
        self.stream.begin_stage(STAGES["hold"])
        held = 0.0
        on_target_at = 0.0
        phase = self.prompter.phase(cue, step.seconds) if step.seconds else self._open(cue)
        for held in phase:
            effort = self.prompter.effort()
            reached = reached or effort >= floor
            if effort >= floor or math.isnan(effort):  # a gap says nothing of the participant
                on_target_at = held
            if not step.seconds and held - on_target_at >= step.lapse:
                self.stream.begin_stage("release", seconds_ago=held - on_target_at)
                break
        if not reached:
            warn(f"The target of {target:g} % was never reached.")
            return "The target was never reached."
        if self.stream.stage == "release":
            return f"The endurance limit came after {on_target_at:.1f} s."
        return f"Held for {held:.1f} s."

    def repetitions(self, step: Step) -> str:
        """Repeat for the step's count or seconds, or until the participant stops."""
        period = step.period or _OWN_PACE_S
        seconds = step.count * period if step.count else step.seconds

        def cue(elapsed: float) -> Cue:
            working = elapsed % period < period / 2
            effort = (step.target or _USUAL_TARGET) / 100 if working else 0
            if not step.period:
                return Cue(step.cue or "Repeat at your own pace", "", effort, step.target)
            detail = str(int(elapsed / period) + 1)
            if step.count:
                detail += f" of {step.count}"
            return Cue(
                (step.cue or "Contract") if working else "Relax", detail, effort, step.target
            )

        self.stream.begin_stage(STAGES["repetitions"])
        elapsed = 0.0
        strongest = 0.0
        active_at = 0.0
        noted = 0
        for elapsed in self.prompter.phase(cue, seconds) if seconds else self._open(cue):
            if step.period and noted * period <= elapsed < (seconds or math.inf):
                noted += 1
                self.stream.note(f"Repetition {noted} is cued")
            level = self.stream.meter.level(self.rest.channels)
            strongest = max(strongest, level)
            begun = is_contraction(strongest, self.rest)
            if not (begun and level < _ACTIVE_SHARE * strongest):
                active_at = elapsed
            if not seconds and elapsed - active_at >= max(_STOPPED_AFTER_S, 2 * period):
                self.stream.begin_stage("release", seconds_ago=elapsed - active_at)
                return f"The repetitions stopped after {active_at:.1f} s."
        return f"Repeated for {elapsed:.1f} s."

    def relax(self, stage: str, seconds: float, cue: str = "") -> None:
        """Rest for `seconds`, as the stage of that name."""
        if seconds:
            self.stream.begin_stage(stage)
            self.prompter.wait(Cue(cue or "Relax"), seconds)

    def _open(
        self, cue: Cue | Callable[[float], Cue], longest: float = LONGEST_OPEN_S
    ) -> Iterator[float]:
        """A phase without a countdown, which would tell the participant how long to last."""
        return takewhile(lambda elapsed: elapsed < longest, self.prompter.phase(cue, None))
