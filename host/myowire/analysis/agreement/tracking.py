"""Finds each block of one waveform in another, from a first find to both ends."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import signal

from myowire.model.recording import Samples

_REACH_S = 3.0  # how far each block is sought, to each side
_LONGEST_DROP_S = 60.0  # how far one is sought now and then, once the trail is lost
_WIDE_EVERY = 8  # missed blocks
_IN_A_GAP = 1e-6  # a correlation this small is with lost samples
_STRETCHES = 6
_MOST_ANCHORS = 3
_LEAST_BLOCKS = 6
_LEAST_SHARE = 0.15  # of the blocks that overlap; the others may be rest
_PACE_SLACK = 0.006  # the error of pace that a block survives
_SLACK_S = 0.002
_SMEAR = 0.1  # of a block: how far the prototype's filters may smear the waveform
_NEARBY_S = 0.015
_MOST_DROPPED = 0.1  # of the time between a block and the nearest known lag
_LEAST_RANGE_S = 0.1


@dataclass(frozen=True, eq=False)
class Rows:
    """Two whitened channels at one `rate`, the reference's read at `pace` and in its polarity."""

    own: Samples
    other: Samples
    rate: float
    pace: float
    block: int


@dataclass(frozen=True, eq=False)
class Track:
    """The blocks that were found: each one's start and lag in samples, and its correlation."""

    size: int
    starts: Samples
    lags: Samples
    likeness: Samples

    def in_seconds(self, rows: Rows) -> tuple[Samples, Samples]:
        """Return the prototype's times, and how far the reference's are ahead of them."""
        # A block's lag belongs to where its energy is.
        power = rows.own[self.starts.astype(int)[:, None] + np.arange(self.size)] ** 2
        times = (self.starts + power @ np.arange(self.size) / power.sum(axis=1)) / rows.rate
        return times, (times + self.lags / rows.rate) * rows.pace - times


class Anchor(NamedTuple):
    """A stretch from `start` that is found in `partner` at `place`, with this sign."""

    likeness: float
    partner: int
    start: int
    place: int
    polarity: int


def _likeness(stretch: Samples, within: Samples) -> Samples:
    """The correlation of a stretch with each place in a longer row."""
    size = len(stretch)
    squares = np.cumsum(np.append(0, within**2))
    energy = squares[size:] - squares[:-size]
    energy = np.maximum(energy, 1e-6 * energy.max()) * (stretch @ stretch)
    if len(within) < 20 * size:
        products = np.correlate(within, stretch)
    else:
        products = signal.oaconvolve(within, stretch[::-1], "valid")
    return np.asarray(products / np.sqrt(energy + 1e-300))


def _chance(likeness: Samples, tried: int) -> float:
    """What the best of so many places exceeds by chance less than once in a hundred times."""
    some = likeness[::7]
    there = some[np.abs(some) > _IN_A_GAP]
    spread = math.sqrt(np.mean(there**2)) if len(there) else 1.0
    return spread * math.sqrt(2 * math.log(100 * tried))


def peak(values: Samples, k: int) -> float:
    """Return where a cosine through the value at `k` and its neighbours has its top."""
    if not 0 < k < len(values) - 1:
        return k
    left, middle, right = values[k - 1 : k + 2]
    if middle < max(left, right) or not abs(left + right) < 2 * middle:
        return k
    turn = math.acos((left + right) / (2 * middle))
    return k + math.atan((right - left) / (2 * middle * math.sin(turn))) / turn


def anchors(own: Samples, others: Mapping[int, Samples], size: int) -> list[Anchor]:
    """Return the best finds of strong stretches, taken from all over the row, in the others."""
    count = len(own) // size
    # By the median, since an artefact is strong too.
    strength = np.median(np.abs(own[: count * size].reshape(count, size)), axis=1)
    finds = []
    for part in np.array_split(np.arange(count), min(count, _STRETCHES)) if count else ():
        start = size * int(part[strength[part].argmax()])
        for partner, other in others.items():
            if len(other) > 2 * size:
                likeness = _likeness(own[start : start + size], other)
                at = int(np.abs(likeness).argmax())
                if abs(likeness[at]) > _chance(likeness, len(likeness)):
                    sign = int(np.sign(likeness[at]))
                    finds.append(Anchor(abs(likeness[at]), partner, start, at, sign))
    return sorted(finds, reverse=True)[:_MOST_ANCHORS]


def _follow(rows: Rows, starts: range, lag: float) -> Iterator[tuple[int, float, float]]:
    """The start, lag and correlation of each block that is found, and NaN for each that isn't."""
    missed = 0
    jump = None  # a far find, which counts once the next block agrees
    for start in starts:
        lost = missed >= _WIDE_EVERY and (jump or missed % _WIDE_EVERY == 0)
        reach = round((_LONGEST_DROP_S if lost else _REACH_S) * rows.rate) + rows.block
        first = max(round(start + lag) - reach, 0)
        within = rows.other[first : max(round(start + lag) + reach + rows.block, 0)]
        expected = round(start + lag) - first
        if not 0 <= expected <= len(within) - rows.block:
            continue
        likeness = _likeness(rows.own[start : start + rows.block], within)
        slack = round(_SLACK_S * rows.rate + _PACE_SLACK * rows.block * (missed + 1))
        low = max(expected - slack, 0)
        near = low + int(likeness[low : expected + slack + 1].argmax())
        far = int(likeness.argmax())
        far_lag = first + peak(likeness, far) - start
        agreeing = 2 * _SLACK_S * rows.rate + 2 * _MOST_DROPPED * rows.block
        if likeness[near] > max(_chance(likeness, 2 * slack), 0.8 * likeness[far]):
            lag = first + peak(likeness, near) - start
            found = near
        elif jump and abs(far_lag - jump[1]) <= agreeing:
            yield jump
            lag = far_lag
            found = far
        else:
            clear = likeness[far] > _chance(likeness, len(likeness))
            jump = (start, far_lag, float(likeness[far])) if clear else None
            missed += 1
            yield start, math.nan, math.nan
            continue
        jump = None
        missed = 0
        yield start, lag, float(likeness[found])


def follow(rows: Rows, start: int, lag: float) -> Track | None:
    """Return the track through an anchor, or None if too few blocks bear it out."""
    onwards = range(start, len(rows.own) - rows.block + 1, rows.block)
    back = range(start - rows.block, -1, -rows.block)
    blocks = np.array(sorted([*_follow(rows, onwards, lag), *_follow(rows, back, lag)]))
    found = blocks[np.isfinite(blocks[:, 1])] if len(blocks) else blocks
    # Each block was counted as missed before the next one confirmed its jump.
    tried = len({block[0] for block in blocks})
    if len(found) < max(_LEAST_BLOCKS, _LEAST_SHARE * tried):
        return None
    return Track(rows.block, *found.T)


def equalised(rows: Rows, track: Track) -> Rows:
    """Return the rows with one phase, and with only the frequencies that both have.

    Behind a filter the lag depends on the spectrum, so fatigue would pass for drift.
    """
    reach = round(_SMEAR * rows.block)
    other = np.pad(rows.other, reach + 1)
    shape = np.zeros(2 * reach + 1)
    for start, lag in zip(track.starts.astype(int), track.lags, strict=True):
        first = round(start + lag) + 1
        within = other[first : first + track.size + 2 * reach]
        shape += _likeness(rows.own[start : start + track.size], within)
    padded = np.pad(shape[::-1] * np.hanning(len(shape)), reach)
    cross = np.fft.rfft(np.fft.ifftshift(padded))
    shared = cross / (np.abs(cross) + 0.1 * np.abs(cross).max())

    def through(row: Samples, transfer: Samples) -> Samples:
        kernel = np.fft.fftshift(np.fft.irfft(transfer, len(padded)))
        return np.where(row == 0, 0, signal.oaconvolve(row, kernel, "same"))

    return replace(rows, own=through(rows.own, np.abs(shared)), other=through(rows.other, shared))


def closer(rows: Rows, track: Track, size: int, least: float) -> Track:
    """Return the blocks of `size` that correlate by at least `least` near a known track."""
    middles = track.starts + track.size / 2
    found = []
    for start in range(0, len(rows.own) - size + 1, size):
        place = int(np.searchsorted(middles, start + size / 2))
        known = track.lags[max(place - 2, 0) : place + 2]
        beyond = max(middles[0] - start, start - middles[-1], 0)
        unsure = min(_MOST_DROPPED * (beyond + track.size), _LEAST_RANGE_S * rows.rate)
        margin = max(_NEARBY_S * rows.rate, unsure)
        first = max(round(start + known.min() - margin), 0)
        within = rows.other[first : max(round(start + known.max() + margin) + size, 0)]
        if len(within) > size + 1:
            likeness = _likeness(rows.own[start : start + size], within)
            best = int(likeness.argmax())
            if likeness[best] >= least and 0 < best < len(likeness) - 1:
                found.append((start, first + peak(likeness, best) - start, likeness[best]))
    return Track(size, *np.reshape(found, (-1, 3)).T)
