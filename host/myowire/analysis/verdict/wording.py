"""The verdict in words: the answer, the estimate, the cause, and what would settle it."""

import math

from myowire.analysis.screening.problems import KINDS
from myowire.analysis.verdict.decision import Decision
from myowire.analysis.verdict.rule import FATIGUE, NONE, UNCLEAR, Settings
from myowire.analysis.verdict.trends import Trend, per_cent

# Each code of `fatigue.reasons`. The codes are stable; the sentences may improve.
REASONS = {
    **{code: f"The signal shows {kind.name}. {kind.remedy}" for code, kind in KINDS.items()},
    "too-short": "The muscle works for too short a time to show a trend.",
    "too-variable": "The frequency varies too much to show or rule out a fall.",
    "low-rate": "The band ends below 200 Hz, too low to judge. Sample at 500 Hz or more.",
    "gaps": "Windows that touch a gap are left out. --bridge fills in short gaps for the analysis.",
    "bridged": "Short gaps were bridged with straight lines.",
    "clipping": "The converter clips, which can hide a fall. Lower the gain.",
    "artefact-in-band": (
        "The artefact reaches into the muscle's band, and could make or hide a fall. Remove it and "
        "record again."
    ),
    "much-left-out": "Too many windows were left out to rule out a fall. Record it again.",
    "measures-disagree": (
        "One measure falls, but the others don't bear it out. A longer or harder effort would tell."
    ),
    "channels-disagree": (
        "Some channels show a fall, but no more than chance might give. Name the muscle of "
        "interest with --channels, or work it for longer."
    ),
    "level-falls": (
        "The level fell too, as when effort or contact is lost. Check the electrodes, and hold the "
        "force steady or record it."
    ),
    "hum-grows": (
        "Mains hum grew as the level fell, as when an electrode dries or lifts, which dulls the "
        "signal too. Fit a fresh electrode and record again."
    ),
    "level-rises": (
        "The level rose by more than half, and a rising effort can hide a fall. Hold the force "
        "steady, or record it."
    ),
    "force-changes": "The force changes, which moves the spectrum too. Hold it steady.",
    "abrupt-change": (
        "The frequency fell in one step, as with a change of posture, whereas fatigue is gradual. "
        "Pick one side of the step with --span."
    ),
    "task-changes": (
        "The task changes, so each steady stretch is judged alone. Keep to one force and posture."
    ),
    "separate-bouts": "There are several bouts with rest between, and each is judged alone.",
    "bouts-differ": (
        "No bout shows a fall, but the later ones lie lower. Hold one contraction for longer."
    ),
    "upper-band": "Only the band above the artefact is judged.",
    "quiet-channels": "Quiet channels, which may carry only crosstalk, don't count.",
    "some-channels": "Only some of the channels show it.",
    "velocity-agrees": "The conduction velocity falls too.",
    "velocity-disagrees": (
        "The conduction velocity contradicts the spectrum. Check that force and posture were held."
    ),
}
_WAIT_STEP_S = 5
_QUALIFIERS = "upper-band", "separate-bouts", "task-changes", "velocity-agrees", "bridged"


def interval(trend: Trend, settings: Settings) -> tuple[float, float, float]:
    """Return a trend's change in per cent, with its lower and upper confidence limit."""
    margin = trend.margin(settings.chance)
    return per_cent(trend.change), per_cent(trend.change - margin), per_cent(trend.change + margin)


def summary(decision: Decision, settings: Settings, offset: float, seconds: float) -> str:
    """Return the answer in a few sentences, for windows of `seconds` that begin at `offset`."""
    estimate = ""
    if decision.main:
        change, low, high = interval(decision.main.basis.judged, settings)
        if math.isfinite(high):
            limits = f"{settings.confidence * 100:g} % interval {_whole(low)} to {_whole(high)}"
            estimate = f"the centre frequency changed by {_whole(change)} % ({limits})"
            if decision.task in ("bouts", "changing"):
                start = offset + decision.main.stretch.start * seconds
                stop = offset + decision.main.stretch.stop * seconds
                estimate += f" from {start:.0f} to {stop:.0f} s"
    if decision.overall == FATIGUE:
        sentences = [f"Signs of fatigue{_where(decision)}: {estimate}."]
    elif decision.overall == NONE:
        sentences = [f"No sign of fatigue: {estimate}."]
    else:
        sentences = [f"Unclear: {estimate}." if estimate else "Unclear."]
    told = [code for code in decision.reasons if code in _QUALIFIERS]
    if decision.overall == UNCLEAR:
        told = [decision.reasons[0], *told]
    sentences += [REASONS[code] for code in dict.fromkeys(told)]
    if math.isfinite(decision.seconds_wanted):
        wait = _WAIT_STEP_S * math.ceil(decision.seconds_wanted / _WAIT_STEP_S)
        goal = "is the least that it takes" if "too-short" in told else "should settle it"
        sentences.append(f"About {wait} s more of the same {goal}.")
    elif decision.reasons[:1] == ["too-variable"]:
        sentences.append("Hold one force and posture for a minute or more.")
    others = [KINDS[code].name for code in decision.reasons if code in KINDS and code not in told]
    if others:
        sentences.append(f"Mind the signal: it shows {', and '.join(others)}.")
    return " ".join(sentences)


def _whole(change: float) -> str:
    return f"{round(change):+d}" if round(change) else "0"


def _where(decision: Decision) -> str:
    count = decision.verdicts.count(FATIGUE)
    total = len(decision.verdicts)
    if total == 1:
        return ""
    return f" on {count} of {total} channels" if count else f" in the {total} channels together"
