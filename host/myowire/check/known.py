"""What is known to be at the board's inputs, and how the samples compare with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Protocol

import numpy as np
from scipy import signal

from myowire.base.errors import InputError
from myowire.check import defects, following
from myowire.check.heard import MOST_VALUES, Taken
from myowire.model.recording import Recording, Samples

_TRIED_CHANNELS = 4  # of the board's, to find one in the known input
_FOLLOWS = 0.8  # a correlation that shows a channel to carry a known one
_STRANGER = 0.5  # and one that shows it not to
_STRONG = 0.25  # of the followed channel's level, for a known channel to stand above the noise
_TONE_TOLERANCE = 0.15  # wide enough for a board that skips one sample in ten


@dataclass(frozen=True)
class Sine:
    """A signal generator: one frequency in Hz, or one for each channel with 0 for one not driven.

    Raises InputError unless they are finite, none is below 0 and one is above.
    """

    hz: float | Sequence[float]

    def __post_init__(self) -> None:
        tones = np.atleast_1d(np.asarray(self.hz, dtype=float))
        if not (np.isfinite(tones).all() and (tones >= 0).all() and tones.any()):
            raise InputError(f"The sine's frequency is {self.hz}; it must be above 0 Hz.")


class Truth(Protocol):
    """What an emulator keeps of its runs."""

    def samples(self, run: int = -1) -> Samples: ...


Known = Sine | Recording | Truth


@dataclass(frozen=True)
class Comparison:
    """`problems` fail the board. With no `followed` channel and no problem, nothing is known."""

    followed: int
    problems: list[str]
    paths: list[following.Path]  # of one channel, for each size of block
    pace: float  # how many samples of the input pass for each of the board's, less one


def check_size(recording: Recording) -> None:
    """Raise InputError if the recording is too large to search."""
    if recording.n_channels * recording.n_samples > MOST_VALUES:
        seconds = MOST_VALUES / recording.n_channels / recording.rate
        raise InputError(
            f"The known input is longer than {seconds:.0f} s, the limit for {recording.n_channels} "
            "channels at its rate. Play a shorter one, or pick fewer channels."
        )


def first_part(recording: Recording) -> Recording:
    """As much of the recording's start as can be searched."""
    return recording.crop(0, MOST_VALUES // recording.n_channels)


def prepare(known: Known, rate: float) -> Sine | Recording:
    """The known input of the run that has just been taken, before another run changes a truth."""
    if isinstance(known, Sine | Recording):
        return known
    return first_part(Recording(known.samples(), rate))


def as_counts(known: Known | None, taken: Taken) -> Taken | None:
    """A known recording as a board with a perfect converter would send it."""
    if not isinstance(known, Recording):
        return None
    values = np.nan_to_num(known.data[: len(taken.channels)])
    channels = taken.channels[: len(values)]
    counts = values / np.array([[channel.scale] for channel in channels])
    if not np.allclose(counts, np.rint(counts), rtol=0, atol=0.01):
        # Its unit is not the board's count, so only what any fine scale would show can be seen.
        counts = values * (math.pi * 2**21 / (np.abs(values).max() or 1))
    fine = [replace(channel, bits=max(channel.bits, 24)) for channel in channels]
    return Taken(fine, known.rate, np.rint(counts).astype(np.int64), np.arange(values.shape[1]))


def compare(taken: Taken, known: Known) -> Comparison:
    """Compare a run with what was at the inputs."""
    known = prepare(known, taken.rate)
    if isinstance(known, Sine):
        return _compare_tones(taken, known)
    return _compare_waves(taken, known)


def tone_paths(taken: Taken, row: int, cycles: float) -> list[following.Path]:
    """The paths of the tone on one channel."""
    counts = taken.counts[row].astype(float)
    return [following.follow_tone(counts, taken.places, cycles, size) for size in following.BLOCKS]


def _compare_tones(taken: Taken, sine: Sine) -> Comparison:
    tones = [following.tone_of(counts.astype(float)) for counts in taken.counts]
    found = {row: tone * taken.rate for row, tone in enumerate(tones) if tone}
    given = np.atleast_1d(np.asarray(sine.hz, dtype=float))
    if len(given) not in (1, len(tones)):
        raise InputError(f"There are {len(given)} frequencies for {len(tones)} EMG channels.")
    if given.max() >= taken.rate / 2:
        raise InputError(f"A sine of {given.max():g} Hz is beyond half the board's rate.")
    driven = {row: float(hz) for row, hz in enumerate(given) if hz}
    ratios = {
        row: min((hz / each for each in driven.values()), key=lambda ratio: abs(ratio - 1))
        for row, hz in found.items()
    }
    heard = [row for row in found if abs(ratios[row] - 1) <= _TONE_TOLERANCE]
    if not heard:
        others = f"; {taken.label(min(found))} has {found[min(found)]:.4g} Hz" if found else ""
        return Comparison(0, [f"no channel carries the sine{others}"], [], 0)
    problems = []
    for row, hz in driven.items() if len(given) > 1 else ():
        if row not in heard:
            problems.append(f"{taken.label(row)} doesn't carry its sine of {hz:g} Hz")
        elif not math.isclose(carried := found[row] / ratios[row], hz):
            source = next(k for k, each in driven.items() if math.isclose(each, carried))
            problems.append(_misplaced(taken, row, source))
    paths = tone_paths(taken, heard[0], found[heard[0]] / taken.rate)
    return Comparison(len(heard), problems, paths, ratios[heard[0]] - 1)


def _misplaced(taken: Taken, row: int, source: int) -> str:
    return f"channels are swapped: {taken.label(row)} carries input {source + 1}"


def _at_rate(recording: Recording, rate: float) -> Samples:
    values: Samples = np.nan_to_num(recording.data)
    values = values - values.mean(axis=1, keepdims=True)
    ratio = Fraction(rate / recording.rate).limit_denominator(2000)
    if ratio in (0, 1):
        return np.asarray(values)
    values = values[:, : int(4 * MOST_VALUES / len(values) / ratio)]
    return np.asarray(signal.resample_poly(values, ratio.numerator, ratio.denominator, axis=1))


def _compare_waves(taken: Taken, recording: Recording) -> Comparison:
    known = _at_rate(recording, taken.rate)
    values = taken.values
    lively = [
        row
        for row in range(min(len(values), len(known)))
        if defects.levels(taken.counts[row]) >= defects.ENOUGH_LEVELS // 2
    ]
    if not lively or not known.any():
        return Comparison(0, [], [], 0)
    for row in sorted(lively, key=lambda row: -taken.counts[row].std())[:_TRIED_CHANNELS]:
        if anchor := following.find_anchor(values[row], taken.places, known):
            break
    else:
        return Comparison(0, ["no channel follows the known input"], [], 0)
    column, source, at = anchor
    paths = [
        following.follow_wave(values[row], taken.places, known[source], column, at, size)
        for size in following.BLOCKS
    ]
    if not len(paths[0].columns):
        return Comparison(0, ["no channel follows the known input"], [], 0)
    followed, problems = _match_channels(taken, known, paths[0], source)
    return Comparison(followed, problems, paths, paths[0].pace)


def _match_channels(
    taken: Taken, known: Samples, path: following.Path, followed_source: int
) -> tuple[int, list[str]]:
    """How many channels carry their own input, and what is wrong with the others."""
    within = np.arange(path.size)
    at = ((path.places + path.leads)[:, None] + within).ravel() % known.shape[1]
    inputs = np.array([np.interp(at, np.arange(len(row)), row) for row in known])
    outputs = taken.values[:, (path.columns[:, None] + within).ravel()]
    # Each block loses its own mean, so that drift and a front end's high-pass count for little.
    inputs, outputs = (_less_block_means(rows, path.size) for rows in (inputs, outputs))
    likeness = following.standardised(outputs) @ following.standardised(inputs).T
    levels = inputs.std(axis=1)
    followed = 0
    problems = []
    for row in range(min(likeness.shape)):
        source = int(np.abs(likeness[row]).argmax())
        own = likeness[row, row]
        best = likeness[row, source]
        # Neighbours on a grid are much alike, so what counts is the part left unexplained.
        if abs(best) > _FOLLOWS and 1 - best**2 < (1 - own**2) / 3 - 1e-6:
            problems.append(_misplaced(taken, row, source))
        elif own < -_FOLLOWS:
            problems.append(f"{taken.label(row)} is inverted")
        elif own >= _STRANGER:
            followed += 1
        elif levels[row] >= _STRONG * levels[followed_source]:
            problems.append(f"{taken.label(row)} doesn't follow its input")
    return followed, problems


def _less_block_means(rows: Samples, size: int) -> Samples:
    blocks = rows.reshape(len(rows), -1, size)
    return np.asarray(blocks - blocks.mean(axis=2, keepdims=True)).reshape(len(rows), -1)
