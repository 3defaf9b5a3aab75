"""Knowing the task: one contraction, repetitions, separate bouts, or a task that changes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from myowire.analysis.peaks import find_peaks
from myowire.analysis.series import mean_of, running_mean
from myowire.analysis.verdict.measures import FRAMES
from myowire.model.recording import Samples, true_runs

Mask = NDArray[np.bool_]

LEAST_REPETITIONS = 5  # fewer can't show a trend from one to the next
_REST_RATIO = 4  # strong over quiet level. A hold's level can triple as the muscle tires.
_WORKING_SHARE = 0.1  # of the way from the quiet level to the strong
_LEAST_REST_S = 2  # a shorter pause gives a muscle no time to recover
_SET_REST = 3  # a pause this many times the usual one ends a set of repetitions
_LEAST_SET_REST_S = 5  # but a shorter one is only a breath
_LONGEST_REPETITION_S = 15  # a longer contraction can be judged alone
_CYCLE_DEPTH = np.log(1.8)  # how far the level must dip between two repetitions
_RHYTHM = 0.3  # how far a repetition's length may be from the usual
_LEAST_IN_TIME = 0.7  # the share of a set that keeps to its rhythm
_STRONGEST = 3  # channels that are tried alone, since muscles that take turns hide the rhythm
_UNLIKE_PATTERN = np.log(1.15)  # from one repetition to the next, as `_PATTERN_STEP`
_RAMP_WINDOWS = 12
_RAMP_SHARE = 0.7  # of the level just after, or just before
_LEAST_SIDE = 3  # windows
_STEP_S = 2.5  # to each side of a change of task
_LEVEL_STEP = np.log(2)
_PATTERN_STEP = np.log(1.1)  # on the typical channel, once the common change is taken out
_SET_PATTERN_STEP = np.log(1.3)  # the same within a set, which moves more freely than a hold
_FORCE_STEP = np.log(1.2)
_STEP_OVER_SCATTER = 2.5  # chance gives about 0.6, and a fast drift 2


@dataclass(frozen=True)
class Stretch:
    """Windows `start` to `stop` of one task. `cycles` has the first window of each repetition."""

    start: int
    stop: int
    cycles: tuple[int, ...] = ()
    after_change: bool = False  # it follows the last stretch with no rest between


def working(level: Samples) -> Mask:
    """Return where a muscle works, given its level in time. If it never rests, that is always."""
    there = np.isfinite(level)
    if not there.any():
        return there
    quiet = np.percentile(level[there], 2)
    raised = level[level > 2 * quiet]
    strong = np.percentile(raised, 75) if len(raised) > 1 else quiet
    if strong <= _REST_RATIO * quiet:
        return there
    return np.asarray(level > quiet + _WORKING_SHARE * (strong - quiet))


def stretches(power: Samples, force: Samples | None, seconds: float) -> list[Stretch]:
    """Cut a recording into stretches of one task each.

    `power` is (channels, windows, frames), `force` has a value for each window, and a window
    lasts `seconds`. What is NaN is unknown, and is not taken for rest.
    """
    levels = np.sqrt(power.mean(axis=2))
    typical = np.array([np.nanpercentile(level, 75) for level in levels])
    together = mean_of(power / np.maximum(typical, np.median(typical))[:, None, None] ** 2)
    level = np.sqrt(together.mean(axis=1))
    active = working(level)
    found = []
    for start, stop in _bouts(active, np.isnan(level), seconds):
        candidates = [together, *(power[k] for k in np.argsort(-typical)[:_STRONGEST])]
        cycles = next(filter(None, (_cycles(each[start:stop]) for each in candidates)), [])
        if cycles:
            found += _sets([*(start + cycle for cycle in cycles), stop], levels)
        else:
            steady = np.where(active, levels, np.nan)
            found += _holds(_without_ramps(start, stop, level), steady, force, seconds)
    return found


def _without_ramps(start: int, stop: int, level: Samples) -> slice:
    """A contraction without the windows in which it builds up and dies away."""
    reach = min(_RAMP_WINDOWS, stop - start)
    head = level[start : start + reach]
    tail = level[stop - reach : stop][::-1]
    first, last = (int(np.argmax(end >= _RAMP_SHARE * np.nanmedian(end))) for end in (head, tail))
    return slice(start + first, max(stop - last, start + first + 1))


def _holds(bout: slice, levels: Samples, force: Samples | None, seconds: float) -> list[Stretch]:
    """A contraction, cut wherever its task changes."""
    side = max(round(_STEP_S / seconds), _LEAST_SIDE)
    changes = _changes(levels[:, bout], None if force is None else force[bout], side, _PATTERN_STEP)
    edges = [bout.start, *(bout.start + change for change in changes), bout.stop]
    return [Stretch(a, b, after_change=a > bout.start) for a, b in pairwise(edges)]


def _sets(edges: list[int], levels: Samples) -> list[Stretch]:
    """Repetitions between these windows, cut wherever their load or their pattern changes."""
    each = np.sqrt([mean_of(levels[:, a:b] ** 2, 1) for a, b in pairwise(edges)]).T
    patterns = np.log(each) - _median(np.log(each))
    moves = _typical_size(np.diff(patterns))
    if np.mean(moves > _UNLIKE_PATTERN) > 0.5:  # a run of different movements
        return [Stretch(a, b, after_change=a > edges[0]) for a, b in pairwise(edges)]
    cuts = [0, *_changes(each, None, LEAST_REPETITIONS, _SET_PATTERN_STEP), len(edges) - 1]
    return [Stretch(edges[a], edges[b], tuple(edges[a:b]), a > 0) for a, b in pairwise(cuts)]


def _bouts(active: Mask, unknown: Mask, seconds: float) -> list[tuple[int, int]]:
    """Contractions, joined across short pauses, and across the pauses of a set of repetitions."""
    contractions: list[tuple[int, int]] = []
    for start, stop in true_runs(active):
        last = contractions[-1][1] if contractions else 0
        if contractions and np.count_nonzero(~unknown[last:start]) * seconds < _LEAST_REST_S:
            contractions[-1] = contractions[-1][0], stop
        else:
            contractions.append((start, stop))
    runs = true_runs(active)
    if len(runs) < LEAST_REPETITIONS:
        return contractions
    usual_pause = np.median([after[0] - before[1] for before, after in pairwise(runs)])
    longest_pause = max(_SET_REST * usual_pause, _LEAST_SET_REST_S / seconds)

    def is_brief(bout: tuple[int, int]) -> bool:
        longest = max(b - a for a, b in true_runs(active[bout[0] : bout[1]]))
        return longest * seconds <= _LONGEST_REPETITION_S

    sets = [[contractions[0]]]
    for before, after in pairwise(contractions):
        if after[0] - before[1] <= longest_pause and is_brief(before) and is_brief(after):
            sets[-1].append(after)
        else:
            sets.append([after])
    bouts = []
    for members in sets:
        whole = members[0][0], members[-1][1]
        is_set = len(true_runs(active[whole[0] : whole[1]])) >= LEAST_REPETITIONS
        bouts += [whole] if is_set else members
    return bouts


def _cycles(power: Samples) -> list[int]:
    """The first window of each repetition, if the level rises and falls in a rhythm."""
    for smoothing in 3, 7:  # frames: for strides, and for slow lifts
        level = 0.5 * np.log(running_mean(power.ravel(), smoothing))
        there = np.isfinite(level)
        if there.sum() < LEAST_REPETITIONS:
            return []
        level = np.interp(np.arange(len(level)), np.flatnonzero(there), level[there])
        if level.std() < _CYCLE_DEPTH / 3:
            return []
        depth = max(_CYCLE_DEPTH, 0.4 * np.ptp(np.percentile(level, [10, 90])))
        dips = find_peaks(-level, prominence=depth)
        if len(dips) < LEAST_REPETITIONS - 1:
            continue
        lengths = np.diff([0, *dips, len(level)])
        usual = np.median(lengths)
        in_time = lengths[np.abs(lengths / usual - 1) < _RHYTHM].sum() / len(level)
        swing = level - running_mean(level, int(usual) // 2 * 2 + 1)
        if in_time > _LEAST_IN_TIME and swing.std() > _CYCLE_DEPTH / 3:  # as a sine of that depth
            return sorted({0, *(int(dip) // FRAMES for dip in dips)})
    return []


def _changes(levels: Samples, force: Samples | None, side: int, pattern: float) -> list[int]:
    """The places at which the level, the pattern across channels or the force steps."""
    if levels.shape[1] < 2 * side:
        return []
    logs = np.log(levels)
    common = _median(logs)
    scores = [_steps(common[None], side, _LEVEL_STEP)]
    if len(levels) > 1:
        scores.append(_steps(logs - common, side, pattern))
    if force is not None:
        scores.append(_steps(np.log(force)[None], side, _FORCE_STEP))
    peaks = find_peaks(np.pad(np.max(scores, axis=0), 1), _STEP_OVER_SCATTER, distance=side)
    return [int(peak) - 1 + side for peak in peaks]


def _median(values: Samples) -> Samples:
    """Over the channels that are there, so that one bad channel is not taken for the task."""
    known = np.isfinite(values).any(axis=0)
    return np.where(known, np.nanmedian(np.where(known, values, 0), axis=0), np.nan)


def _typical_size(values: Samples) -> Samples:
    return _median(np.abs(values))


def _steps(values: Samples, side: int, least: float) -> Samples:
    """At each place, the step between the two sides over the scatter within them; 0 if small."""
    runs = sliding_window_view(values, side, axis=1)
    middles = np.median(runs, axis=2)
    scatters = _typical_size(np.abs(runs - middles[..., None]).mean(axis=2)) ** 2 * np.pi / 2
    step = _typical_size(middles[:, side:] - middles[:, :-side])
    scatter = np.sqrt((scatters[side:] + scatters[:-side]) / 2)
    return np.where(step > least, step / np.maximum(scatter, least / 100), 0)
