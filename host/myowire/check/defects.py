"""Finds in one channel's counts what no converter gives. Arrays go in, and findings come out.

A quiet input, a coarse converter, clipping and a generator's clean wave are all innocent. So each
test asks for a signal that moves enough, and compares what it finds with what chance would give.
"""

from itertools import groupby

import numpy as np
from scipy.special import bdtrc

from myowire.check.heard import Counts

ENOUGH_LEVELS = 32  # among this many different counts, a free bit stays put once in 2**31
_LEAST_EVENTS = 10
_CHANCE = 1e-9  # a finding must be less likely than this
# Of the steps from -2 to 2, a smooth signal makes 0 one time in five. This allows for twice that.
_ZERO_SHARE = 0.4
_LIVELY_STEPS = 4  # a sample between two moves of this many levels is in a lively stretch
_CLIPPING = 0.02  # of the range at each end, where an amplifier may be saturated
_LONGEST_PERIOD = 256
_EVEN = 0.9  # of a counter's steps; the others are its wraps
_SMOOTHER = 8  # how much smoother another reading must be, to be the right one
_BLOCK = 8  # samples; a lively stretch this long never comes again by chance
_LONGEST_BUFFER = 1024  # samples


def levels(counts: Counts) -> int:
    """How many different counts there are."""
    return len(np.unique(counts))


def roughness(counts: Counts) -> int:
    """The length of the path that the counts take."""
    return int(np.abs(np.diff(counts)).sum())


def is_smoother(other: Counts, counts: Counts) -> bool:
    """Whether `other` is so much smoother than `counts` that it is their right reading."""
    return roughness(counts) > _SMOOTHER * roughness(other)


def is_counter(counts: Counts) -> bool:
    """Whether this is a test ramp, whose steps nearly all have one size."""
    steps = np.abs(np.diff(counts))
    return bool(steps.size and (usual := np.median(steps)) and np.mean(steps == usual) > _EVEN)


def wraps_at(counts: Counts) -> int | None:
    """The n for which the signal keeps jumping by 2**n, as one does whose sign is misread."""
    if levels(counts) < ENOUGH_LEVELS // 2:
        return None
    bits = int(counts.max() - counts.min()).bit_length()
    turned = (counts - counts.min() + (1 << bits - 1)) % (1 << bits)
    # A small signal is far smoother when turned. A large one only loses its biggest jumps.
    jump = 3 << bits - 2 if bits > 2 else 1 << bits
    jumps = np.count_nonzero(np.abs(np.diff(counts)) > jump)
    left = np.count_nonzero(np.abs(np.diff(turned)) > jump // 2)
    often = jumps >= max(_LEAST_EVENTS, len(counts) // 50)
    return bits if often and left * _SMOOTHER < jumps and _is_seamless(counts, turned) else None


def _is_seamless(counts: Counts, mended: Counts) -> bool:
    """Whether mending makes ordinary steps of the jumps, which a true square wave's stay not."""
    before = np.abs(np.diff(counts))
    after = np.abs(np.diff(mended))
    changed = before != after
    if np.count_nonzero(changed) < _LEAST_EVENTS or changed.all():
        return False
    ordinary = max(float(np.percentile(after[~changed], 95)), 1.0)
    return bool(np.median(after[changed]) <= 3 * ordinary)


def stuck_bits(counts: Counts, bits: int) -> dict[int, int]:
    """The bits that never change though the signal passes through them, each with its value."""
    if levels(counts) < ENOUGH_LEVELS or is_counter(counts):
        return {}
    moving = int(np.bitwise_or.reduce(counts ^ counts[0])) & (1 << bits) - 1
    still = [bit for bit in range(moving.bit_length()) if not moving >> bit & 1]
    low = [bit for place, bit in enumerate(still) if bit == place]
    high = still[len(low) :]
    above = levels(counts >> high[-1] + 1) if high else 0
    if high and levels(counts) < min(1.2 * above, len(counts) / 4):
        high = []  # a coarse signal that was scaled up: its lower bits only follow the higher
    elif high and above < ENOUGH_LEVELS:
        # Few values above the bit could be a square wave. Then closing the gap leaves its jumps.
        closed = counts
        for bit in reversed(high):
            closed = (closed >> bit + 1 << bit) | (closed & (1 << bit) - 1)
        if not _is_seamless(counts, closed):
            high = []
    return {bit: int(counts[0]) >> bit & 1 for bit in low + high}


def spell_bits(stuck: dict[int, int]) -> str:
    """Such as "bits 0 to 3 are stuck at 0"."""
    parts = []
    runs = groupby(enumerate(stuck), key=lambda pair: (pair[1] - pair[0], stuck[pair[1]]))
    for (_, value), run in runs:
        first, *others = (bit for _, bit in run)
        which = f"bits {first} to {others[-1]} are" if others else f"bit {first} is"
        parts.append(f"{which} stuck at {value}")
    return " and ".join(parts)


def _unclipped(counts: Counts) -> np.ndarray:
    margin = _CLIPPING * (counts.max() - counts.min())
    return np.asarray((counts > counts.min() + margin) & (counts < counts.max() - margin))


def _beats_chance(events: int, near_misses: int) -> bool:
    likelihood = bdtrc(events - 1, events + near_misses, _ZERO_SHARE)
    return events >= _LEAST_EVENTS and bool(likelihood < _CHANCE)


def repeated_share(counts: Counts) -> float:
    """The share of samples that only repeat the one before, or 0 if chance explains them."""
    starts = np.flatnonzero(np.diff(counts, prepend=counts[0] + 1))
    held = counts[starts]
    lengths = np.diff(starts, append=len(counts))
    if len(held) < ENOUGH_LEVELS or levels(held) < _LEAST_EVENTS:
        return 0.0
    steps = np.abs(np.diff(held))
    large = steps >= _LIVELY_STEPS * steps.min()
    lively = large[:-1] & large[1:] & _unclipped(held)[1:-1]
    repeats = lively & (lengths[1:-1] > 1)
    # Chance gives a repeat about as often as a step of any one size, or one that is taken back.
    # The commonest size counts, since a coarse converter's steps may have been scaled up.
    sizes = np.sort(steps[1:-1][large[:-2] & large[2:]])
    alike = np.searchsorted(sizes, sizes + 1.5 * steps.min(), "right") - np.arange(len(sizes))
    near_misses = int(alike.max(initial=0))
    near_misses += int(np.sum(lively & (held[:-2] == held[2:])))
    if levels(held[1:-1][repeats]) < _LEAST_EVENTS:
        return 0.0
    if not _beats_chance(int(repeats.sum()), int(near_misses)):
        return 0.0
    return float(1 - lively.sum() / lengths[1:-1][lively].sum())


def repeat_period(counts: Counts, places: Counts) -> int | None:
    """The n for which every nth sample repeats the one before. It needs only a small signal."""
    steps = np.diff(counts)
    same = steps == 0
    moves = steps[steps != 0]
    turns = np.count_nonzero(np.diff(np.sign(moves)))
    if turns < max(len(moves) / 20, ENOUGH_LEVELS):  # a slow ramp repeats in step too
        return None
    repeats = places[1:][same]
    for period in range(2, _LONGEST_PERIOD + 1):
        due = len(steps) // period
        if due < _LEAST_EVENTS or len(repeats) < due:
            continue
        phase = int(np.bincount(repeats % period).argmax())
        at_phase = places[1:] % period == phase
        if not same[at_phase].all() or levels(counts[1:][at_phase]) < _LEAST_EVENTS:
            continue
        if same[~at_phase].mean() ** due < _CHANCE / _LONGEST_PERIOD**2:
            return period
    return None


def stale_blocks(counts: Counts) -> tuple[int, float] | None:
    """The distance at which lively stretches come again, and the share of the run that does."""
    if len(counts) < 4 * _BLOCK:
        return None
    blocks = np.lib.stride_tricks.sliding_window_view(counts, _BLOCK)
    steps = np.abs(np.diff(blocks, axis=1))
    smallest = steps[steps > 0].min(initial=1 << 40)
    lively = np.flatnonzero((steps >= _LIVELY_STEPS * smallest).sum(axis=1) >= _BLOCK - 2)
    weights = np.random.default_rng(0).integers(1 << 62, size=_BLOCK)
    keys = blocks[lively] @ weights  # a hash, which may wrap round
    order = np.argsort(keys, kind="stable")
    distances = np.diff(lively[order])[np.diff(keys[order]) == 0]
    distances = distances[(distances >= _BLOCK) & (distances <= _LONGEST_BUFFER)]
    if len(distances) < _LEAST_EVENTS:
        return None
    distance = int(np.bincount(distances).argmax())
    if np.count_nonzero(distances == distance) < _LEAST_EVENTS:
        return None
    return distance, float(np.mean(counts[distance:] == counts[:-distance]))


def filled_in(counts: Counts, filler: int) -> int:
    """How many rows of these (channels, samples) are `filler` throughout, beyond chance."""
    distance = np.abs(counts - filler).max(axis=0)
    filled = distance == 0
    others = counts[:, ~filled]
    if not filled.any() or levels(others) < ENOUGH_LEVELS:
        return 0
    steps = np.abs(np.diff(others))
    usual = float(np.percentile(steps, 90))
    if not others.min() < filler < others.max() and distance[~filled].min() <= usual:
        return 0  # it is the rail, and the signal clips there
    runs = np.count_nonzero(filled[1:] & ~filled[:-1])
    near = np.count_nonzero(distance[~filled] <= 2.5 * steps[steps > 0].min(initial=1 << 40))
    return int(filled.sum()) if _beats_chance(int(runs), int(near)) else 0
