"""From the channels to one answer: stretch by stretch, and allowing for many channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myowire.analysis.verdict.evidence import Blocks, Channel, evidence_of, pool
from myowire.analysis.verdict.rule import (
    FATIGUE,
    NONE,
    UNCLEAR,
    Evidence,
    Finding,
    Settings,
    weigh,
    windows_wanted,
)
from myowire.analysis.verdict.task import Stretch, stretches
from myowire.model.recording import Samples

LEAST_TOP = 200  # in Hz: a band that ends lower cuts off the part of the spectrum that shifts
_QUIET = 0.25  # of the strong channels' level: crosstalk from a neighbour can be as large
_BLAMED_SHARE = 0.25  # of the windows: whatever took as many is named as the cause
_DOUBTING_SHARE = 0.25  # of the channels: if as many show a fall, the answer is not "none"


@dataclass
class Judged:
    """One stretch. The lists have an item for each channel; `counted` are those of the answer."""

    stretch: Stretch
    blocks: list[Blocks]
    evidence: list[Evidence]
    findings: list[Finding]
    counted: list[int]
    quiet: list[int]
    basis: Evidence  # what `finding` rests on
    finding: Finding


@dataclass
class Decision:
    """`main` is the stretch that the answer rests on, and `reasons` has the cause first."""

    overall: str
    reasons: list[str]
    task: str
    judged: list[Judged]
    main: Judged | None
    verdicts: list[str]
    seconds_wanted: float = np.nan


def decide(
    channels: Sequence[Channel],
    force: Samples | None,
    seconds: float,
    top: float,
    settings: Settings,
) -> Decision:
    """Judge channels whose windows last `seconds`, and whose band ends at `top` Hz."""
    with np.errstate(all="ignore"):
        return _decide(channels, force, seconds, top, settings)


def _decide(
    channels: Sequence[Channel],
    force: Samples | None,
    seconds: float,
    top: float,
    settings: Settings,
) -> Decision:
    kinds = list(dict.fromkeys(problem.kind for each in channels for problem in each.problems))
    unclear = [UNCLEAR] * len(channels)
    usable = [each for each in channels if np.isfinite(each.level).any()]
    if not usable or top < LEAST_TOP:
        causes = [each.declined for each in channels if each.declined]
        if top < LEAST_TOP:
            causes.append("low-rate")
        elif not causes:
            gaps = any("gap" in each.trouble for each in channels)
            causes.append("gaps" if gaps else "too-short")
        return Decision(UNCLEAR, _once([*causes, *kinds]), "unknown", [], None, unclear)
    power = np.array(
        [np.where(np.isnan(c.level)[:, None], np.nan, c.measures.power) for c in usable]
    )
    found = stretches(power, force, seconds)
    long = [each for each in found if each.stop - each.start >= settings.least_windows]
    task = _task(long or found, found)
    if not long:
        long = [max(found, key=lambda each: each.stop - each.start)]
    judged = [_judge(channels, each, force, settings, len(long)) for each in long]
    finding, main = _across(judged)
    verdicts = [_own_verdict(judged, k) for k in range(len(channels))]
    reasons = [finding.reason]
    if finding.verdict == NONE and len(found) > 1:
        # Bouts that are each steady may still step down from one to the next.
        whole = _judge(channels, Stretch(found[0].start, found[-1].stop), force, settings, 1)
        if whole.basis.judged.change < -settings.least:
            finding = Finding(UNCLEAR, "bouts-differ")
            reasons = [finding.reason]
    if finding.reason == "too-short":
        reasons = [*_why_short(main, task), *reasons]
    reasons += [*kinds, *_qualifiers(main, task)]
    decision = Decision(finding.verdict, _once(reasons), task, judged, main, verdicts)
    if decision.overall == UNCLEAR and decision.reasons[0] in ("too-short", "too-variable"):
        decision.seconds_wanted = _seconds_wanted(main, seconds, settings)
    return decision


def _once(codes: list[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, codes)))


def _task(long: list[Stretch], found: list[Stretch]) -> str:
    if len(long) > 1:
        return "changing" if any(each.after_change for each in long[1:]) else "bouts"
    if long[0].cycles:
        return "repetitions"
    changes = sum(each.after_change for each in found)
    return "changing" if changes > 1 else "sustained"


def _judge(
    channels: Sequence[Channel],
    stretch: Stretch,
    force: Samples | None,
    settings: Settings,
    looks: int,
) -> Judged:
    blocks = [pool(each, stretch, force, settings.band[0]) for each in channels]
    evidence = [evidence_of([each]) for each in blocks]
    findings = [weigh(each, settings, looks) for each in evidence]
    most = max(each.windows for each in evidence)
    enough = [k for k, each in enumerate(evidence) if each.windows >= most / 2]
    strong = np.percentile([blocks[k].level for k in enough], 75)
    quiet = [k for k in enough if blocks[k].level < _QUIET * strong]
    counted = [k for k in enough if k not in quiet]
    # Clean channels say more than spoilt ones, so where they are half or more they answer alone.
    clean = [k for k in counted if not blocks[k].spoilt]
    pooled = clean if len(clean) >= len(counted) / 2 else counted
    basis = evidence_of([blocks[k] for k in pooled])
    finding = weigh(basis, settings, looks)
    if finding.verdict != FATIGUE and len(counted) > 1:
        # One muscle may tire while the others don't, but it must stand out from so many looks.
        strict = replace(settings, least_fall=min(2 * settings.least_fall, 100))
        alone = [
            k
            for k in counted
            if weigh(evidence[k], strict, looks * len(counted)).verdict == FATIGUE
        ]
        doubting = [k for k in counted if _shows_a_fall(findings[k])]
        if alone:
            basis = evidence_of([blocks[k] for k in alone])
            finding = Finding(FATIGUE, "some-channels")
        elif finding.verdict == NONE and len(doubting) >= _DOUBTING_SHARE * len(counted):
            finding = Finding(UNCLEAR, "channels-disagree")
    return Judged(stretch, blocks, evidence, findings, counted, quiet, basis, finding)


def _shows_a_fall(finding: Finding) -> bool:
    return finding.verdict == FATIGUE or finding.reason == "measures-disagree"


def _across(judged: list[Judged]) -> tuple[Finding, Judged]:
    """Fatigue in any stretch is fatigue. Otherwise the verdict that most of the time has."""
    by_length = sorted(judged, key=lambda each: -each.basis.windows)
    for each in by_length:
        if each.finding.verdict == FATIGUE:
            return each.finding, each
    open_ones = [each for each in by_length if each.finding.verdict == UNCLEAR]
    total = sum(each.basis.windows for each in judged)
    undecided = sum(each.basis.windows for each in open_ones)
    main = open_ones[0] if open_ones and undecided >= total / 4 else None
    main = main or next(each for each in by_length if each.finding.verdict == NONE)
    return main.finding, main


def _own_verdict(judged: list[Judged], channel: int) -> str:
    own = [
        replace(each, basis=each.evidence[channel], finding=each.findings[channel])
        for each in judged
    ]
    return _across(own)[0].verdict


def _why_short(main: Judged, task: str) -> list[str]:
    """What took the windows away, if it wasn't just a short contraction."""
    left_out = np.concatenate([main.blocks[k].left_out for k in main.counted])
    for code, cause in ("gap", "gaps"), ("loose-electrode", "loose-electrode"), ("ecg", "ecg"):
        if np.mean(left_out == code) > _BLAMED_SHARE:
            return [cause]
    return ["task-changes"] if task == "changing" else []


def _qualifiers(main: Judged, task: str) -> list[str]:
    applies = {
        "task-changes": task == "changing",
        "separate-bouts": task == "bouts",
        "upper-band": main.basis.spoilt,
        "quiet-channels": bool(main.quiet),
        "gaps": any("gap" in main.blocks[k].left_out for k in main.counted),
    }
    return [code for code, holds in applies.items() if holds]


def _seconds_wanted(main: Judged, seconds: float, settings: Settings) -> float:
    """Of the same task, with its pauses."""
    length = (main.stretch.stop - main.stretch.start) * seconds
    return windows_wanted(main.basis, settings) * length / max(main.basis.windows, 1)
