"""Follows a board's samples along a known wave, block by block, to see where they slip."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from myowire.check.heard import Counts
from myowire.model.recording import Samples

BLOCKS = 32, 16  # samples; the shorter is for slips that come close together
_ANCHOR = 96  # samples, which is too many to match by chance
_ALIKE = 0.9  # the correlation at which a stretch counts as found
_CERTAIN = 0.99  # and at which no better one is sought
_LEAST_MOVE = 0.25  # samples: four times the most jitter
_LEAST_SLIP = 0.7  # samples: a whole one, less its error
_FINER = 4  # steps within one sample at which the known wave is tried
_REACH = 48  # samples that a block may lie from where the last one suggests
_PURE = 0.98  # of a block's power, for its phase to be trusted
_LEAST_BLOCKS = 20
_MOST_JITTER = 0.06  # samples, as a median; a slip of one then stands out by eleven sigma
_FARTHEST_BLOCKS = 4


@dataclass(frozen=True, eq=False)
class Path:
    """For each block that was found: its first column, its index, and the known wave's lead."""

    size: int
    columns: Counts
    places: Counts
    leads: Samples

    def slips(self) -> list[int] | None:
        """The samples left out (or added, below 0) at each slip; None if it is too rough to tell.

        A clock that drifts moves the lead a little in every block. A slip moves it by a whole
        sample in one place.
        """
        spans = np.diff(self.places)
        moves = np.diff(self.leads)
        near = (spans > 0) & (spans <= _FARTHEST_BLOCKS * self.size)
        if np.count_nonzero(near) < _LEAST_BLOCKS:
            return None
        drift = np.median(moves[near] / spans[near])
        sudden = np.where(near, moves - drift * spans, 0)
        if np.median(np.abs(sudden[near])) > _MOST_JITTER:
            return None
        # A block with a slip inside it shares the move with its neighbour.
        moving = np.abs(sudden) > _LEAST_MOVE
        groups = np.cumsum(moving & ~np.append(False, moving[:-1]))
        totals = np.bincount(groups[moving], sudden[moving])
        return [round(total) for total in totals if abs(total) > _LEAST_SLIP]

    @property
    def pace(self) -> float:
        """How many samples of the known wave pass for each of the board's, less one."""
        if len(self.places) < _LEAST_BLOCKS or self.places[-1] == self.places[0]:
            return 0.0
        return float((self.leads[-1] - self.leads[0]) / (self.places[-1] - self.places[0]))


def standardised(rows: Samples) -> Samples:
    """Each row with mean 0 and length 1, or all 0 if it is flat."""
    centred = rows - rows.mean(axis=-1, keepdims=True)
    lengths = np.linalg.norm(centred, axis=-1, keepdims=True)
    flat = lengths <= 1e-9 * np.abs(rows).max(axis=-1, keepdims=True)
    return np.asarray(np.where(flat, 0, centred) / np.where(flat, 1, lengths))


def _whole_blocks(places: Counts, size: int) -> Counts:
    columns = np.arange(0, len(places) - size + 1, size)
    return np.asarray(columns[places[columns + size - 1] - places[columns] == size - 1])


def find_anchor(counts: Samples, places: Counts, known: Samples) -> tuple[int, int, int] | None:
    """A column of one channel, the known channel that has that stretch, and where it has it."""
    columns = _whole_blocks(places, _ANCHOR)
    if not len(columns) or known.shape[1] < 2 * _ANCHOR:
        return None
    power = counts[columns[:, None] + np.arange(_ANCHOR)].var(axis=1)
    sums = np.cumsum(np.pad(known, ((0, 0), (1, 0))), axis=1)
    squares = np.cumsum(np.pad(known**2, ((0, 0), (1, 0))), axis=1)
    energy = squares[:, _ANCHOR:] - squares[:, :-_ANCHOR]
    energy -= (sums[:, _ANCHOR:] - sums[:, :-_ANCHOR]) ** 2 / _ANCHOR
    lengths = np.sqrt(np.maximum(energy, 1e-9 * energy.max() + 1e-300))
    best = _ALIKE
    anchor = None
    # The very strongest stretch may be a glitch, so some of the next are tried too.
    for column in columns[np.argsort(-power)][:12:3]:
        stretch = standardised(counts[column : column + _ANCHOR])
        products = signal.oaconvolve(known, stretch[None, ::-1], mode="valid", axes=1)
        likeness = np.abs(products) / lengths
        source, at = np.unravel_index(likeness.argmax(), likeness.shape)
        if likeness[source, at] > best:
            best = likeness[source, at]
            anchor = (int(column), int(source), int(at))
        if best > _CERTAIN:
            break
    return anchor


def follow_wave(
    counts: Samples, places: Counts, known: Samples, column: int, at: int, size: int
) -> Path:
    """Follow one known channel, which may loop, both ways from where `column` lies `at` in it."""
    fine = signal.resample_poly(known, _FINER, 1, padtype="wrap")
    stretch = standardised(counts[column : column + _ANCHOR])
    polarity = np.sign(stretch @ known[at : at + _ANCHOR])
    shifts = np.arange(-_REACH * _FINER, _REACH * _FINER + 1)
    offsets = shifts[:, None] + _FINER * np.arange(size)
    columns = _whole_blocks(places, size)
    leads: dict[int, float] = {}
    for way in columns[columns >= column], columns[columns < column][::-1]:
        lead = float(at - places[column])
        for start in way:
            centre = round((places[start] + lead) * _FINER)
            tried = standardised(fine[(centre + offsets) % len(fine)])
            peak = _nearest_peak(polarity * (tried @ standardised(counts[start : start + size])))
            if peak is not None:
                lead = leads[start] = (centre + shifts[0] + peak) / _FINER - places[start]
    found = np.array(sorted(leads), dtype=np.int64)
    return Path(size, found, places[found], np.array([leads[start] for start in found]))


def _nearest_peak(likeness: Samples) -> float | None:
    """Of the peaks that are as good as the best, the most central, since a wave may repeat."""
    left = likeness[:-2]
    middle = likeness[1:-1]
    right = likeness[2:]
    good = middle >= max(_ALIKE, middle.max() - 0.02)
    peaks = np.flatnonzero(good & (middle > left) & (middle >= right))
    if not len(peaks):
        return None
    k = peaks[np.abs(peaks - len(middle) // 2).argmin()]
    return float(k + 1 + (right[k] - left[k]) / (2 * (2 * middle[k] - left[k] - right[k])))


def tone_of(counts: Samples, share: float = 0.5) -> float | None:
    """The cycles in each sample of the tone that has this share of the power, if one has."""
    power = np.abs(np.fft.rfft((counts - counts.mean()) * np.hanning(len(counts)))) ** 2
    peak = int(power.argmax())
    width = max(round(0.02 * peak), 2)
    if peak <= 2 * width or not power[peak]:
        return None
    bins = np.arange(peak - width, min(peak + width + 1, len(power)))
    if power[bins].sum() < share * power.sum():
        return None
    return float(np.average(bins, weights=power[bins]) / len(counts))


def follow_tone(counts: Samples, places: Counts, cycles: float, size: int) -> Path:
    """Follow a tone of so many `cycles` in each sample by its phase."""
    columns = _whole_blocks(places, size)
    blocks = (counts - counts.mean())[columns[:, None] + np.arange(size)]
    turn = 2 * np.pi * cycles
    basis = np.array([np.cos(turn * np.arange(size)), -np.sin(turn * np.arange(size))])
    fits = blocks @ np.linalg.pinv(basis)
    pure = ((fits @ basis) ** 2).sum(axis=1) > _PURE * (blocks**2).sum(axis=1)
    columns = columns[pure]
    phases = np.arctan2(fits[pure, 1], fits[pure, 0]) - turn * places[columns]
    return Path(size, columns, places[columns], np.unwrap(phases) / turn)
