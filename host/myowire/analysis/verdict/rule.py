"""Weighs the evidence of one stretch, on one channel or on several pooled."""

from dataclasses import dataclass, replace

import numpy as np

from myowire.analysis.settings import Band, setting
from myowire.analysis.verdict.trends import Trend

FATIGUE = "fatigue"
NONE = "none"
UNCLEAR = "unclear"

_ENTROPY_GAIN = 2  # entropy moves about twice as far as frequency when a muscle tires
_LEAST_ENTROPY_GAIN = 0.5
_MOST_ENTROPY_GAIN = 8  # it moves further only as the share of noise shrinks
_SUPPORT_CHANCE = 0.125  # for the second witness, which only has to bear out the first
_NOISE_SHIFT = 0.05  # of the power: enough to move entropy by a tenth
_LEVEL_RISE = np.log(1.5)
_NONE_WINDOWS = 3  # times the least windows: in less time even a hard hold may show nothing
_UPPER_SHARE = 0.2  # of the least fall: the upper band of a tired muscle may move that little
_RULED_OUT = 2  # times the least fall: what "none" excludes
_LEVEL_LOST = np.log(0.5)  # even a maximal effort keeps half of its level
_ARTEFACT_GROWTH = np.log(1.5)
_SWAMPING = np.log(3)  # an artefact so much stronger than the muscle may be all that is in the band
_HUM_GROWTH = np.log(2.5)  # the muscle's own power there wanders by up to about 1.7
_FORCE_CHANGE = np.log(1.1)
_LONGEST_WAIT = 10  # times the stretch so far; beyond that an estimate means nothing
_FULL_FREEDOM = 8  # what a stretch has once it is long enough for all its blocks


@dataclass(frozen=True)
class Settings:
    """The settings of the method `fatigue`."""

    band: Band = (20, 450)
    rate: float = setting(1000, 50)
    window: float = setting(0.5, 0.05)  # seconds
    least_windows: int = setting(10, 4)
    least_fall: float = setting(5.0, 0, 100)  # per cent of the frequency
    confidence: float = setting(0.95, 0.5, 0.9999)

    @property
    def chance(self) -> float:
        """The chance of an error to one side."""
        return (1 - self.confidence) / 2

    @property
    def least(self) -> float:
        """The least fall, as a logarithm."""
        return -float(np.log(max(1 - self.least_fall / 100, 1e-9)))


@dataclass(frozen=True)
class Evidence:
    """The trends of one stretch. With `spoilt`, an artefact lies below the band of `upper`."""

    windows: float
    centre: Trend
    upper: Trend
    entropy: Trend
    level: Trend
    force: Trend
    noise: Trend  # the share of the power that white noise could account for
    artefact: Trend  # the power below the band over that within it
    hum: Trend  # the power around the mains line
    beside_hum: Trend  # the muscle's own, to each side of it
    spoilt: bool
    spilling: bool  # the artefact may reach into the band of `upper` too
    repeated: bool  # the stretch is a set of repetitions
    doubt: str  # the code of whatever could have hidden a fall

    @property
    def judged(self) -> Trend:
        """The frequency's trend in the band that can be believed."""
        return self.upper if self.spoilt else self.centre

    @property
    def hum_grows(self) -> bool:
        """Whether the mains line gains power, and far more so than the spectrum beside it."""
        gain = self.hum.change - self.beside_hum.change
        return self.hum.change > 0 and gain > max(_HUM_GROWTH, self.hum.margin(_SUPPORT_CHANCE))

    @property
    def noise_growth(self) -> float:
        """How much of the power white noise has gained by the end."""
        return float(np.exp(self.noise.start) * np.expm1(self.noise.change))


@dataclass(frozen=True)
class Finding:
    """A verdict, and for "unclear" the code of its reason."""

    verdict: str
    reason: str = ""


def weigh(evidence: Evidence, settings: Settings, looks: int = 1) -> Finding:
    """Return the verdict on one stretch. It is one of `looks`, which share the chance of error."""
    if evidence.windows < settings.least_windows or np.isnan(evidence.judged.change):
        return Finding(UNCLEAR, "too-short")
    falls = _falls(evidence, settings, looks)
    force = evidence.force.change
    # A maximal effort loses force while its EMG holds up. Easing off loses both alike.
    failing = falls and force < 0 and evidence.level.change - force > 2 * _FORCE_CHANGE
    if abs(force) > _FORCE_CHANGE and not failing:
        return Finding(UNCLEAR, "force-changes")
    if evidence.spilling and _artefact_explains(evidence.artefact, falls):
        return Finding(UNCLEAR, "artefact-in-band")
    if falls:
        # A contact that fails weakens the signal and dulls it, while a tiring muscle works harder.
        fading = evidence.level.falls(_SUPPORT_CHANCE, _FORCE_CHANGE)
        if fading and evidence.hum_grows:
            return Finding(UNCLEAR, "hum-grows")
        halved = evidence.level.change < _LEVEL_LOST and np.isnan(force)
        if halved or (fading and evidence.spoilt):
            return Finding(UNCLEAR, "level-falls")
        entropy = evidence.entropy
        gradual = entropy.falls(settings.chance) and not entropy.abrupt
        if evidence.judged.abrupt and not gradual:
            return Finding(UNCLEAR, "abrupt-change")
        return Finding(FATIGUE)
    if _signs(evidence, settings):
        return Finding(UNCLEAR, "measures-disagree")
    if not _rules_out(evidence, settings):
        return Finding(UNCLEAR, "too-variable")
    if evidence.windows < _NONE_WINDOWS * settings.least_windows:
        return Finding(UNCLEAR, "too-short")
    # Units that join as the effort rises conduct faster, and can hide a fall.
    if evidence.level.change > _LEVEL_RISE and evidence.judged.change < -settings.least / 4:
        return Finding(UNCLEAR, "level-rises")
    # Wraps that could not be put back would show as noise.
    mended = evidence.doubt == "wraparound" and abs(evidence.noise_growth) < _NOISE_SHIFT
    if evidence.doubt and not mended:
        return Finding(UNCLEAR, evidence.doubt)
    return Finding(NONE)


def _artefact_explains(artefact: Trend, falls: bool) -> bool:
    """An artefact within the band pulls the frequency down as it grows, and up as it fades."""
    if artefact.start + artefact.change / 2 > _SWAMPING:
        return True
    may_grow = not artefact.change + artefact.error < _ARTEFACT_GROWTH
    return may_grow if falls else not may_grow


def _falls(evidence: Evidence, settings: Settings, looks: int) -> bool:
    """Two witnesses must agree, and one of them must be out of reach of motion artefact."""
    chance = settings.chance / looks
    least = settings.least
    centre = evidence.judged
    upper = evidence.upper
    entropy = evidence.entropy
    # Units that join to hold a load raise the level and the frequency, so less of a fall will do.
    recruiting = evidence.level.change > _LEVEL_RISE and not evidence.spoilt
    ease = 2 if recruiting else 1
    if upper.falls(ease * chance / 2, least) and centre.falls(ease * _SUPPORT_CHANCE, least / ease):
        return not _entropy_objects(evidence)
    if not (entropy.falls(ease * chance, _ENTROPY_GAIN * least) and upper.change < 0):
        return False
    # Entropy also falls as noise or clipping fades, which leaves the frequency where it was.
    needed = max(least / 2, -entropy.change / _MOST_ENTROPY_GAIN)
    unclipping = evidence.doubt == "clipping" and evidence.level.change < 0
    if evidence.noise_growth < -_NOISE_SHIFT or unclipping:
        return upper.falls(chance, needed) or upper.falls(_SUPPORT_CHANCE, max(needed, 2 * least))
    return any(trend.falls(_SUPPORT_CHANCE, needed) for trend in (centre, upper))


def _entropy_objects(evidence: Evidence) -> bool:
    """A muscle that slows loses entropy too. Power that is only added low in the band costs none.

    Entropy has no say on a clean signal if growing noise, or the onsets of repetitions, move it.
    """
    if not evidence.spoilt and (evidence.repeated or evidence.noise_growth > _NOISE_SHIFT):
        return False
    entropy = evidence.entropy
    lowest = entropy.change - entropy.margin(_SUPPORT_CHANCE)
    slowing = (evidence.centre.change + evidence.upper.change) / 2
    return lowest > _LEAST_ENTROPY_GAIN * min(slowing, evidence.upper.change)


def _signs(evidence: Evidence, settings: Settings) -> bool:
    """Whether some measure that can be believed falls, whatever the others do."""
    if evidence.judged.falls(settings.chance, settings.least):
        return True
    chance = settings.chance / 2
    least = settings.least / 2
    return evidence.upper.falls(chance, least) or evidence.entropy.falls(
        chance, _ENTROPY_GAIN * least
    )


def _rules_out(evidence: Evidence, settings: Settings) -> bool:
    trend = evidence.judged
    # The upper band moves less than the whole, and movement warms a muscle, which speeds it up.
    if evidence.spoilt or evidence.repeated:
        lowest = trend.change - trend.margin(settings.chance)
        return trend.change > -_UPPER_SHARE * settings.least and lowest > -settings.least
    lowest = trend.change - trend.margin(2 * settings.chance)  # one-sided, at the full confidence
    return trend.change > -settings.least and lowest > -_RULED_OUT * settings.least


def windows_wanted(evidence: Evidence, settings: Settings) -> float:
    """Return about how many more windows of the same would settle it; NaN if there is no telling.

    The interval narrows with the root of the length, and a true fall grows with the length.
    """
    if evidence.windows < settings.least_windows:
        return settings.least_windows - evidence.windows
    trend = evidence.judged
    margin = replace(trend, freedom=_FULL_FREEDOM).margin(settings.chance)
    fall = -trend.change
    if fall > settings.least / 2:
        times = max((margin / fall) ** (2 / 3), settings.least / fall)
    else:
        times = (margin / max(_RULED_OUT * settings.least - fall, 1e-9)) ** 2
        times = max(times, _NONE_WINDOWS * settings.least_windows / evidence.windows)
    if not times < 1 + _LONGEST_WAIT:
        return np.nan
    return max(evidence.windows * (times - 1), settings.least_windows)
