"""Aligns two recordings of different electrodes by the rise and fall of their levels."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import ndimage, signal

from myowire.analysis.agreement.timing import Timing, fit_lines
from myowire.analysis.agreement.tracking import peak
from myowire.analysis.agreement.waves import ENVELOPE_RATE, LEAST_RATE, Waves, envelope_of
from myowire.base.text import plural
from myowire.model.recording import Samples

_LEAST_OVERLAP_S = 5
_SIGMAS = 5.5  # the best of all delays reaches about 4 by chance
_SIGMAS_FOR_SINGLES = 0.7  # more, since many pairs are tried
_MOST_SINGLE_PAIRS = 64
_RISES_WITH_SWING = 0.8  # correlation
_OUTWEIGHS = 0.4  # rectified noise has about 0.9, and a raw signal under 0.2
_LEAST_LIKENESS = 0.25
_TREND_S = 1.0  # slower changes are the task's, which another take of it shares
_PART_S = 5
_MOST_PARTS = 24
_LEAST_PARTS_FOR_DRIFT = 5  # fewer give no idea of its error
_SEARCH_S = 0.3
_AGREEING_S = 0.1
_LEAST_AGREEING = 2  # parts; the one that gave the best lag always agrees
_USEFUL_PACE_ERROR = 1e-4


def _level(waves: Waves, channel: int) -> Samples:
    """The channel's envelope, with the peaks tamed by a square root."""
    rate = 2 * waves.rate
    row = waves.whitened(channel, rate)
    return _standard(np.sqrt(envelope_of(np.where(row == 0, np.nan, row), rate)))


def _level_as_sent(waves: Waves, channel: int) -> Samples:
    row = waves.as_sent(channel, np.arange(0, waves.duration, 1 / waves.rate))
    level = envelope_of(row, waves.rate, rectified=True)
    return _standard(np.sqrt(np.maximum(level - np.percentile(level, 1), 0)))


def _standard(row: Samples) -> Samples:
    return np.asarray((row - row.mean()) / (row.std() or 1))


def _smooth(level: Samples) -> Samples:
    return np.asarray(ndimage.uniform_filter1d(level, round(_TREND_S * ENVELOPE_RATE) | 1))


def _detail(level: Samples) -> Samples:
    return level - _smooth(level)


def _correlations(own: Samples, other: Samples) -> tuple[Samples, Samples]:
    """Pearson's r over the overlap at each lag from 1 - len(own), and the overlap's length."""

    def sums(a: Samples, b: Samples) -> Samples:
        return np.asarray(signal.correlate(b, a, method="fft"))

    ones = np.ones(len(own))
    other_ones = np.ones(len(other))
    count = np.rint(sums(ones, other_ones))
    own_sum = sums(own, other_ones)
    other_sum = sums(ones, other)
    own_energy = sums(own**2, other_ones) - own_sum**2 / count
    other_energy = sums(ones, other**2) - other_sum**2 / count
    products = sums(own, other) - own_sum * other_sum / count
    return products / np.sqrt(np.maximum(own_energy * other_energy, 1e-12)), count


def _memory(own: Samples, other: Samples) -> float:
    """How many values count as one, by Bartlett's formula. A steady rhythm raises it."""
    reach = min(len(own), len(other)) // 2
    shapes = [
        signal.correlate(row, row, method="fft")[len(row) - 1 :][:reach] for row in (own, other)
    ]
    return max(2 * float(shapes[0] @ shapes[1]) / (shapes[0][0] * shapes[1][0] or 1) - 1, 1)


def _best_lag(own: Samples, other: Samples) -> tuple[float, int]:
    """How many standard deviations the best lag stands above chance, and that lag."""
    likeness, count = _correlations(own, other)
    free = np.maximum(count / _memory(own, other) - 3, 0)
    scores = np.arctanh(np.clip(likeness, 0, 0.999)) * np.sqrt(free)
    enough = count >= max(_LEAST_OVERLAP_S * ENVELOPE_RATE, 0.25 * count.max())
    scores[~enough | (likeness < _LEAST_LIKENESS)] = 0
    return float(scores.max()), int(scores.argmax()) + 1 - len(own)


def _local_lags(own: Samples, other: Samples, lag: int) -> tuple[Samples, Samples, int]:
    """The time and the lag, in seconds, of each part that matches, and how many were tried."""
    reach = round(_SEARCH_S * ENVELOPE_RATE)
    shared = np.arange(max(0, reach - lag), min(len(own), len(other) - lag - reach))
    count = min(max(int(len(shared) / ENVELOPE_RATE / _PART_S), 1), _MOST_PARTS)
    times = []
    lags = []
    for part in np.array_split(shared, count):
        within = other[part[0] + lag - reach : part[-1] + lag + reach + 1]
        likeness = _correlations(own[part], within)[0][len(part) - 1 :][: 2 * reach + 1]
        k = int(likeness.argmax())
        if 0 < k < 2 * reach and likeness[k] >= _LEAST_LIKENESS:
            times.append(part.mean())
            lags.append(lag - reach + peak(likeness, k))
    return np.array(times) / ENVELOPE_RATE, np.array(lags) / ENVELOPE_RATE, count


def align(
    own: Waves, other: Waves, channels: Sequence[int], partners: Sequence[int]
) -> Timing | None:
    """Return the timing of two raw recordings, or None if they match no better than chance.

    If the drift can't be told from 0, the pace is 1 and its error is infinite.
    """
    levels = [_level(own, channel) for channel in channels]
    return _best(levels, [_level(other, partner) for partner in partners], own.recording.rate)


def align_sent(
    own: Waves, other: Waves, channels: Sequence[int], partners: Sequence[int]
) -> Timing | None:
    """Return the timing of a prototype that sends envelopes, or None if it doesn't."""
    slow = [channel for channel in channels if _could_be_an_envelope(own, channel)]
    if 2 * len(slow) <= len(channels):
        return None
    levels = [_level_as_sent(own, channel) for channel in slow]
    return _best(levels, [_level(other, partner) for partner in partners], own.recording.rate)


def _could_be_an_envelope(waves: Waves, channel: int) -> bool:
    """Whether the channel's level is in its value, and not in how much it swings.

    A raw signal swings both ways, whatever its baseline does. An envelope rests at its lowest.
    """
    if waves.recording.rate < LEAST_RATE:
        return True
    row = waves.as_sent(channel, np.arange(0, waves.duration, 1 / waves.rate))
    value = envelope_of(row, waves.rate, rectified=True)
    swing = envelope_of(np.diff(row, prepend=row[0]), waves.rate)
    together = _standard(_smooth(value)) @ _standard(_smooth(swing)) / len(value)
    return bool(together > _RISES_WITH_SWING and value.std() > _OUTWEIGHS * swing.std())


def _best(levels: list[Samples], others: list[Samples], rate: float) -> Timing | None:
    """The timing of all channels together, or else of the best single pair if one side has few."""
    tries = [(np.mean(levels, axis=0), np.mean(others, axis=0))]
    if 1 < len(levels) * len(others) <= _MOST_SINGLE_PAIRS:
        tries += product(levels, others)
    scores = [_score(*sides) for sides in tries]
    # The mean of many is steadier, so a single pair must be clearly better.
    best = 0 if scores[0][0] >= max(_SIGMAS, 0.8 * max(scores)[0]) else scores.index(max(scores))
    score, lag = scores[best]
    if score < (_SIGMAS + _SIGMAS_FOR_SINGLES if best else _SIGMAS):
        return None
    return _timing(_detail(tries[best][0]), _detail(tries[best][1]), lag, rate)


def _score(own: Samples, other: Samples) -> tuple[float, int]:
    return max(_best_lag(own, other), _best_lag(_detail(own), _detail(other)))


def _timing(own: Samples, other: Samples, lag: int, rate: float) -> Timing:
    times, lags, parts = _local_lags(own, other, lag)
    delay = lag / ENVELOPE_RATE
    error = _SEARCH_S
    pace = 1.0
    pace_error = math.inf
    if len(times) >= 2:
        delay = float(np.median(lags))
        error = float(lags.std(ddof=1)) / math.sqrt(len(lags))
    if len(times) >= _LEAST_PARTS_FOR_DRIFT:
        line = fit_lines(times, lags, np.zeros(len(times), dtype=np.intp))
        if line.slope_error < max(_USEFUL_PACE_ERROR, abs(line.slope) / 4):
            delay = float(line.levels[0])
            pace = 1 + line.slope
            pace_error = line.slope_error
            error = pace_error * math.sqrt(np.mean(line.times**2))
    agreeing = int(np.sum(np.abs(lags - delay - (pace - 1) * times) < _AGREEING_S))
    doubt = ""
    if agreeing < _LEAST_AGREEING or 2 * agreeing <= parts:
        doubt = (
            f"The envelopes' details match in only {agreeing} of {plural(parts, 'part')}. Two "
            "takes of one task can match as well as this, so check that these are of the same take."
        )
    return Timing("envelope", delay, pace, [], rate, error, pace_error, times, lags, doubt)
