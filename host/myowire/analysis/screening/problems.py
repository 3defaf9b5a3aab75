"""Names what is wrong with a channel, when, and what to do about it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.bands import ABOVE_MOTION, HISS_FROM, density_in, power_in
from myowire.analysis.screening.shapes import LEAST_TOP, is_envelope, noise_like
from myowire.analysis.screening.windows import Screen, window_size
from myowire.analysis.screening.wraps import LEAST_JUMP
from myowire.analysis.series import running_mean
from myowire.base.text import listed
from myowire.model.recording import Samples, true_runs

Mask = NDArray[np.bool_]


class Kind(NamedTuple):
    """What a kind of problem is called in a sentence, and its remedy."""

    name: str
    remedy: str


# The gravest comes first.
KINDS = {
    "envelope": Kind(
        "an envelope or rectified signal",
        "Record the sensor's raw output: rectifying destroys the spectrum that fatigue shows in.",
    ),
    "no-activity": Kind(
        "no muscle activity",
        "Check that the electrodes lie on the muscle's belly, and that the muscle works.",
    ),
    "wraparound": Kind(
        "a converter that wraps round",
        "Lower the gain, and make the firmware saturate instead of overflowing.",
    ),
    "loose-electrode": Kind(
        "a loose electrode", "Clean the skin, fit a fresh electrode and tape it down."
    ),
    "ecg": Kind(
        "ECG",
        "Set the pair closer together, and move it and the reference away from the heart.",
    ),
    "motion": Kind(
        "motion artefact", "Tape the cables down, and keep the electrodes from being pulled."
    ),
}

_LEAST_WINDOWS = 4  # fewer say too little of a spectrum
_PASSING = 0.1  # of the time
_THROUGHOUT = 0.95
_SMOOTHING = 3  # windows
_JOINED_WINDOWS = 4  # a pause of up to this many doesn't end a problem
_POP_STEPS = 12  # mean steps; Gaussian noise stays under five
_MOTION_DENSITY = 2  # below 20 Hz, over that of the EMG's peak. Clean EMG has under a half.
_NEW_MOTION_DENSITY = 0.3  # below 10 Hz, where clean EMG has about 0.03
_SHAKE_DENSITY = 8  # the same from 20 to 30 Hz, where a tired muscle reaches about 4
_SURGE = 10  # in power, over the channel's own usual: far more than effort or chance gives
_POP = 4  # a window's swing over that of the channel's strong windows


@dataclass(frozen=True)
class Problem:
    """One kind of problem on one channel, which counts from 0.

    `times` has the start and end of each stretch in seconds, and `share` is their part of the time.
    """

    kind: str
    channel: int
    name: str
    times: list[tuple[float, float]]
    share: float
    remedy: str

    def describe(self) -> str:
        """Return the problem in a few words, such as "ECG from 8 to 24 s"."""
        what = KINDS[self.kind].name
        if self.share > _THROUGHOUT:
            return f"{what} throughout"
        start = self.times[0][0]
        stop = self.times[-1][1]
        if len(self.times) == 1:
            return f"{what} from {start:.1f} to {stop:.1f} s"
        return f"{what} {len(self.times)} times between {start:.1f} and {stop:.1f} s"


def find_problems(
    seen: Screen, rate: float, channel: int, name: str, offset: float = 0.0
) -> list[Problem]:
    """Return a channel's problems, gravest first. Its first window starts at `offset` seconds."""
    seconds = window_size(rate) / rate
    with np.errstate(all="ignore"):
        masks = _masks(seen, 0.45 * rate)
    problems = []
    for kind, mask in masks.items():
        if mask.any():
            runs = _joined(true_runs(mask))
            times = [(offset + a * seconds, offset + b * seconds) for a, b in runs]
            share = sum(b - a for a, b in runs) / len(mask)
            problems.append(Problem(kind, channel, name, times, share, KINDS[kind].remedy))
    return problems


def state_of(problems: list[Problem]) -> str:
    """Return the kind of a channel's gravest problem that is more than a passing one, or "ok"."""
    lasting = [each for each in problems if each.share > _PASSING or each.kind == "wraparound"]
    return lasting[0].kind if lasting else "ok"


def in_words(problems: list[Problem]) -> list[str]:
    """Return a sentence for each kind among the problems: the channels, the times, the remedy."""
    sentences = []
    for code, kind in KINDS.items():
        alike = [problem for problem in problems if problem.kind == code]
        if len(alike) == 1:
            sentences.append(f"{alike[0].name} shows {alike[0].describe()}. {kind.remedy}")
        elif alike:
            names = listed([problem.name for problem in alike], 8)
            start = min(problem.times[0][0] for problem in alike)
            stop = max(problem.times[-1][1] for problem in alike)
            sentences.append(
                f"{names} show {kind.name}, between {start:.1f} and {stop:.1f} s. {kind.remedy}"
            )
    return sentences


def _joined(runs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    joined = runs[:1]
    for start, stop in runs[1:]:
        if start - joined[-1][1] <= _JOINED_WINDOWS:
            joined[-1] = joined[-1][0], stop
        else:
            joined.append((start, stop))
    return joined


def _masks(seen: Screen, top: float) -> dict[str, Mask]:
    alive = seen.spread > 0
    if alive.sum() < _LEAST_WINDOWS:
        return {}
    everywhere = np.ones(len(alive), dtype=bool)
    emg = power_in(seen.density, ABOVE_MOTION)
    strong = alive & (emg >= np.percentile(emg[alive], 70))
    shapes = seen.density[strong] / np.maximum(emg[strong, None], np.finfo(float).tiny)
    shape = np.median(shapes, axis=0)
    if is_envelope(seen, strong, shape, top):
        return {"envelope": everywhere}
    if top < LEAST_TOP:  # too little of the spectrum is there to tell EMG from the rest
        return {"ecg": seen.heartbeat}
    smooth = running_mean(seen.density, _SMOOTHING)
    wraps = _wraps(seen)
    silent = noise_like(shape, top) and not wraps.any()
    silent = silent and not _has_bursts(emg[alive], smooth[alive], top)
    loose = _loose(seen, smooth, emg, strong, top) & ~wraps
    return {
        "no-activity": everywhere & bool(silent),
        "wraparound": wraps,
        "loose-electrode": loose,
        "ecg": seen.heartbeat,
        "motion": _motion(smooth, alive) & ~seen.heartbeat & ~loose & ~wraps,
    }


def _has_bursts(emg: Samples, smooth: Samples, top: float) -> bool:
    """Whether a muscle works in a few windows, too few to show in the usual spectrum."""
    raised = emg > _SURGE * np.percentile(emg, 10)
    shapes = smooth[raised] / power_in(smooth[raised], ABOVE_MOTION)[:, None]
    return bool(raised.sum() >= 2 and not noise_like(np.median(shapes, axis=0), top))


def _wraps(seen: Screen) -> Mask:
    low = np.nanmin(seen.low)
    span = np.nanmax(seen.high) - low
    railed = (seen.low < low + 0.1 * span) & (seen.high > low + 0.9 * span)
    # A steep signal that clips also goes from rail to rail, but more often only half the way.
    if seen.leaps[railed].sum() < max(seen.strides[railed].sum(), 2):
        return np.zeros(len(railed), dtype=bool)
    return np.asarray(railed & (seen.largest_step > LEAST_JUMP * span))


def _loose(seen: Screen, smooth: Samples, emg: Samples, strong: Mask, top: float) -> Mask:
    """As contact fails, hum and hiss come up, and the signal pops or drops out."""
    alive = seen.spread > 0
    hum = running_mean(seen.hum, _SMOOTHING)
    usual = np.percentile(hum[alive], 10)
    humming = (hum > _SURGE * usual) & (hum > power_in(smooth, ABOVE_MOTION))
    humming &= hum > np.median(emg[strong]) / _SURGE
    hiss = density_in(smooth, HISS_FROM)
    noisy = noise_like(smooth, top)
    hissing = np.zeros(len(alive), dtype=bool)
    if (clean := alive & ~noisy).sum() >= _LEAST_WINDOWS:
        hissing = noisy & (hiss > _SURGE * np.percentile(hiss[clean], 75))
    swing = seen.high - seen.low
    popping = np.zeros(len(alive), dtype=bool)
    # A twitch is abrupt too, but it has a muscle's spectrum. A step is slower, and a spike white.
    slow = density_in(seen.density, 4, 10) > _NEW_MOTION_DENSITY * density_in(seen.density, 40, 130)
    abrupt = seen.largest_step > _POP_STEPS * seen.mean_step
    abrupt &= slow | noise_like(seen.density, top)
    for start, stop in true_runs(swing > _POP * np.percentile(swing[alive], 75)):
        if stop - start <= 2:  # anything longer may be a contraction
            popping[start:stop] = abrupt[start:stop]
    popping[0] = False  # an amplifier that starts up
    dead = seen.spread == 0
    return np.asarray(humming | hissing | popping | dead)


def _motion(smooth: Samples, alive: Mask) -> Mask:
    peak = np.maximum(density_in(smooth, 40, 75), density_in(smooth, 75, 130))
    # In a pause any sway outweighs the EMG, so it is held against the muscle at work.
    peak = np.maximum(peak, np.percentile(peak[alive], 75))
    swaying = density_in(smooth, 4, 20) > _MOTION_DENSITY * peak
    shaking = density_in(smooth, 20, 30) > _SHAKE_DENSITY * peak
    # Less counts too where it is new: a muscle puts next to nothing below 10 Hz.
    slowest = density_in(smooth, 4, 10)
    usual = np.percentile(slowest[alive], 10)
    starting = (slowest > _NEW_MOTION_DENSITY * peak) & (slowest > _SURGE * usual)
    for start, stop in true_runs(starting):
        swaying[start:stop] |= stop - start > _SMOOTHING
    return np.asarray(swaying | shaking)
