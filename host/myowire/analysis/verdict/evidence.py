"""Picks the windows of a channel that can be compared, and pools them into trends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.bands import ABOVE_MOTION, HISS_FROM, centre_frequency, density_in, power_in
from myowire.analysis.screening.problems import Problem
from myowire.analysis.screening.windows import Interference
from myowire.analysis.series import mean_of
from myowire.analysis.verdict.measures import Measures
from myowire.analysis.verdict.rule import Evidence
from myowire.analysis.verdict.task import Mask, Stretch, working
from myowire.analysis.verdict.trends import fit
from myowire.model.recording import Samples

DECLINED = "envelope", "no-activity"  # problems that leave nothing to judge

_MOST_BLOCKS = 16  # a block then outlasts the wavering of effort and tremor
_LEAST_BLOCK_WINDOWS = 3  # effort wavers for longer than a second
_BRIEF_SHARE = 0.1  # of the windows: an artefact in fewer is left out, in more it is judged above
_PATCHY_SHARE = 0.3
_SPILLING = 1.2  # the density from 30 to 40 Hz over that of the next band, where EMG is level
_MOST_CLIPPED = 0.01  # of the samples: more adds enough harmonics to hide a fall
_EVEN = 0.3  # a window's weakest frame over its mean, in power: an onset has less
_OUTLIER = 5  # a window's level over that of the channel's strong windows
_STRONGER = 0.8  # of a block's median level
_BEAT_POWER = 5  # a frame's power over its window's median: the beat then swamps every band
_BESIDE_HUM = 40, 75  # in Hz; the bands leave the lines themselves out
_LIKE_FORCE = 0.15  # to each side of the force that is held


@dataclass
class Channel:
    """One channel, ready to be judged. `trouble` names why each window is unfit, or is empty."""

    measures: Measures
    problems: Sequence[Problem]
    touched: dict[str, Mask]  # the windows that each kind of problem touches
    trouble: NDArray[np.object_]
    level: Samples
    interference: Interference
    clipping: bool

    @property
    def declined(self) -> str:
        """The kind of problem that leaves nothing to judge, if there is one."""
        return next((kind for kind in DECLINED if kind in self.touched), "")


def channel_of(
    measures: Measures,
    problems: Sequence[Problem],
    interference: Interference,
    clipped: float,
    starts: Samples,
    seconds: float,
) -> Channel:
    """Mark the unfit windows, which begin at `starts` and last `seconds`.

    `clipped` is the share of samples at the rails.
    """
    touched = {problem.kind: _touching(problem, starts, seconds) for problem in problems}
    level = np.sqrt(measures.power.mean(axis=1))
    trouble = np.full(len(starts), "", dtype=object)
    trouble[np.isnan(level) | np.isnan(measures.density[:, 0])] = "gap"
    for kind in "loose-electrode", *DECLINED:
        if kind in touched:
            trouble[touched[kind]] = kind
    if "ecg" in touched:
        swamped = measures.power.max(axis=1) > _BEAT_POWER * np.median(measures.power, axis=1)
        trouble[(trouble == "") & touched["ecg"] & swamped] = "ecg"
    fit_levels = level[trouble == ""]
    if len(fit_levels):
        strong = np.percentile(fit_levels[working(fit_levels)], 75)
        trouble[(trouble == "") & (level > _OUTLIER * strong)] = "outlier"
    level[trouble != ""] = np.nan
    clipping = clipped > _MOST_CLIPPED
    return Channel(measures, problems, touched, trouble, level, interference, clipping)


def _touching(problem: Problem, starts: Samples, seconds: float) -> Mask:
    """A window's spectrum reaches half a window into each of its neighbours."""
    mask = np.zeros(len(starts), dtype=bool)
    for start, stop in problem.times:
        mask[slice(*np.searchsorted(starts, [start - 1.49 * seconds, stop + 0.49 * seconds]))] = 1
    return mask


@dataclass
class Blocks:
    """One channel in one stretch: the windows that count, and each measure's log in each block."""

    used: Mask  # over the stretch, as `left_out` is
    left_out: NDArray[np.object_]
    low: float  # the judged band's lower edge in Hz, above any artefact
    spoilt: bool
    spilling: bool
    repeated: bool
    doubt: str
    level: float
    counts: Samples
    places: Samples  # from 0 at the start of the stretch to 1 at its end
    values: dict[str, Samples]


def pool(channel: Channel, stretch: Stretch, force: Samples | None, low: float) -> Blocks:
    """Pool a channel's comparable windows of a stretch. `low` is the band's lower edge in Hz."""
    part = slice(stretch.start, stretch.stop)
    level = channel.level[part]
    density = channel.measures.density[part]
    slow = channel.interference.slow[part]
    left_out = channel.trouble[part].copy()
    left_out[(left_out == "") & ~working(channel.level)[part]] = "rest"
    if force is not None and not stretch.cycles and np.isfinite(force[part]).any():
        unlike = np.abs(force[part] / np.nanmedian(force[part]) - 1) > _LIKE_FORCE
        if unlike.mean() < 0.5:  # else no force is held, which the trend of the force will show
            left_out[(left_out == "") & unlike] = "force"
    artefacts = {}
    for kind in "ecg", "motion", "loose-electrode":
        touched = channel.touched.get(kind, np.zeros(len(channel.level), dtype=bool))[part]
        at_work = left_out != "rest"
        if (touched & at_work).sum() > _BRIEF_SHARE * at_work.sum():
            artefacts[kind] = touched
        else:
            left_out[(left_out == "") & touched] = kind
    used = left_out == ""
    upper = max(low, ABOVE_MOTION)
    typical = float(np.median(level[used])) if used.any() else np.nan
    members = _members(stretch) & used
    counts = members.sum(axis=1).astype(float)

    def block_means(values: Samples) -> Samples:
        return mean_of(np.where(members, values, np.nan), 1)

    # Each strong window has one say, and a weak one, which is more noise, has less.
    power = power_in(density, upper)
    say = np.maximum(power, np.median(power[used])) if used.any() else power
    spectra = np.einsum("bw,wn->bn", members, np.nan_to_num(density / say[:, None]))
    values = {
        "centre": centre_frequency(spectra, low),
        "upper": centre_frequency(spectra, upper),
        "entropy": _typical_entropy(channel.measures, part, members),
        "artefact": block_means(slow) / block_means(power),
        "hum": block_means(channel.interference.hum[part]),
        "beside_hum": block_means(density_in(density, *_BESIDE_HUM)),
        "noise": density_in(spectra, HISS_FROM) / density_in(spectra, upper),
        "level": block_means(level),
        "force": block_means(np.full(len(level), np.nan) if force is None else force[part]),
    }
    return Blocks(
        used=used,
        left_out=left_out,
        low=upper if artefacts else low,
        spoilt=bool(artefacts),
        spilling=any(
            _spills(kind, density[mask & used], slow[mask & used])
            for kind, mask in artefacts.items()
        ),
        repeated=bool(stretch.cycles),
        doubt=_doubt(channel, part, left_out),
        level=typical,
        counts=counts,
        places=block_means((np.arange(len(level)) + 0.5) / len(level)),
        values={name: np.log(means) for name, means in values.items()},
    )


def _typical_entropy(measures: Measures, part: slice, members: Mask) -> Samples:
    """Each block's median over its strong, even windows: noise raises it, and an onset cuts it."""
    entropy = measures.entropy[part]
    power = measures.power[part].mean(axis=1)
    even = measures.power[part].min(axis=1) > _EVEN * power
    inside = members & even & np.isfinite(entropy)
    stronger = power >= _STRONGER**2 * _block_medians(power, inside)[:, None]
    return _block_medians(entropy, inside & stronger)


def _block_medians(values: Samples, members: Mask) -> Samples:
    """The median of each block's members, or NaN if it has none."""
    ordered = np.sort(np.where(members, values, np.nan))  # NaN goes last
    counts = members.sum(axis=1)
    blocks = np.arange(len(members))
    return np.asarray((ordered[blocks, (counts - 1) // 2] + ordered[blocks, counts // 2]) / 2)


def _spills(kind: str, density: Samples, slow: Samples) -> bool:
    """Whether an artefact may reach above 40 Hz, given the spectra of the windows that it is in."""
    if kind != "motion" or not len(density):
        return True
    worst = mean_of(density[~(slow < np.percentile(slow, 75))])
    return bool(density_in(worst, 30, 40) > _SPILLING * density_in(worst, 40, 56))


def _doubt(channel: Channel, part: slice, left_out: NDArray[np.object_]) -> str:
    """The code of whatever could have hidden a fall."""
    if "wraparound" in channel.touched and channel.touched["wraparound"][part].mean() > 0.5:
        return "wraparound"
    if channel.clipping:
        return "clipping"
    at_work = left_out[left_out != "rest"]
    return "much-left-out" if np.sum(at_work != "") > _PATCHY_SHARE * len(at_work) else ""


def _members(stretch: Stretch) -> Mask:
    """Which windows each block has: (blocks, windows). A block holds whole repetitions."""
    length = stretch.stop - stretch.start
    if stretch.cycles:
        firsts = np.array(stretch.cycles) - stretch.start
    else:
        firsts = np.arange(0, length, _LEAST_BLOCK_WINDOWS)
    groups = np.array_split(firsts, min(len(firsts), _MOST_BLOCKS))
    edges = np.array([*(group[0] for group in groups), length])
    windows = np.arange(length)
    return np.asarray((windows >= edges[:-1, None]) & (windows < edges[1:, None]))


def evidence_of(channels: Sequence[Blocks]) -> Evidence:
    """Return the trends of one channel's blocks, or of the mean course of several channels."""
    counts = np.mean([blocks.counts for blocks in channels], axis=0)
    places = mean_of([blocks.places for blocks in channels])
    spoilt = any(blocks.spoilt for blocks in channels)
    trends = {}
    for name in channels[0].values:
        logs = np.array([blocks.values[name] for blocks in channels])
        logs[~np.isfinite(logs)] = np.nan
        own = mean_of(logs, 1)
        trends[name] = fit(places, mean_of(logs - own[:, None]) + mean_of(own), counts)
    spilling = any(blocks.spilling for blocks in channels)
    doubts = [blocks.doubt for blocks in channels if blocks.doubt]
    doubt = doubts[0] if len(doubts) >= len(channels) / 2 else ""
    return Evidence(
        windows=float(counts.sum()),
        **trends,
        spoilt=spoilt,
        spilling=spilling,
        repeated=channels[0].repeated,
        doubt=doubt,
    )
