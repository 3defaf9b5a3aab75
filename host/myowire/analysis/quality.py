"""How good each channel is, and which mains lines stand out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from myowire.analysis.fields import over
from myowire.analysis.rows import map_rows
from myowire.analysis.screening.problems import Problem, find_problems, state_of
from myowire.analysis.screening.windows import Interference, screen
from myowire.analysis.series import mean_of
from myowire.metrics.kernels import cores
from myowire.metrics.segments import hann, segment_powers
from myowire.model.layout import Layout
from myowire.model.recording import Recording, Samples, Scale

EMG_BAND = 20, 450  # in Hz: where surface EMG has its power
HANN_POWER = 0.1875  # half the taper's mean square, which scales a one-sided spectrum

_MAINS = 50, 60
_MOST_SEGMENTS = 60  # of a second each; more would hardly smooth the spectrum further
_LEAST_RAILED = 10  # samples at the extremes; any signal has a few
_MOST_CLIPPED = 0.001  # of the samples
_MOST_MAINS = 0.25  # of the band's power
_HISS_FROM = 300  # in Hz. EMG has little power above it, and white noise 35 % of the band's.
_MOST_HISS = 0.3
_MOST_OVER_NEIGHBOURS = 10  # a channel's power over the median of its grid
_LINE_HZ = 1.5  # to each side: the main lobe of a one-second Hann taper
_AROUND_HZ = 2.5, 10  # to each side: the spectrum that a line is held against


@dataclass
class Quality:
    """`rms` is from 20 to 450 Hz. `lost`, `clipped` and `mains` are shares of samples or power."""

    state: list[str] = over("channel")
    rms: Samples = over("channel")
    lost: Samples = over("channel")
    clipped: Samples = over("channel")
    mains: Samples = over("channel")


@dataclass
class Assessment(Quality):
    """The channels' quality, and what in them is not muscle: its kind, times and remedy."""

    problems: list[Problem] = field(default_factory=list)


@dataclass
class Look:
    """One channel, looked over. Its spectrum sums to its variance."""

    flat: bool
    lost: float
    clipped: float
    hz: Samples
    spectrum: Samples
    segments: int

    @property
    def least_ratio(self) -> float:
        """How far a line must stand out of its surroundings. A short spectrum is rough."""
        return 3 + 6 / max(self.segments, 1)


def look_at(row: Samples, rate: float, scale: Scale | None) -> Look:
    """Look over one channel's raw samples. `scale` gives the converter's rails, if known."""
    there = np.isfinite(row)
    present = int(np.count_nonzero(there))
    where = True if present == len(row) else there
    low = row.min(where=where, initial=np.inf) if present else 0
    high = row.max(where=where, initial=-np.inf) if present else 0
    flat = bool(low == high)
    if scale:
        low = scale.low + scale.step / 2
        high = scale.high - scale.step / 2
    railed = np.count_nonzero((row <= low) & there) + np.count_nonzero((row >= high) & there)
    clipped = 0.0
    if railed > _LEAST_RAILED and (scale or not flat):
        clipped = railed / present
    size = max(min(round(rate), len(row)), 4)
    hop = max(size, len(row) // _MOST_SEGMENTS)
    spectra = segment_powers(row, hann(size), hop)
    spectrum = mean_of(spectra) / (HANN_POWER * size * size)
    hz = np.arange(size // 2 + 1, dtype=np.float64) * (rate / size)
    return Look(flat, 1 - present / len(row), clipped, hz, spectrum, len(spectra))


def _line(hz: Samples, spectra: Samples, line: float) -> tuple[Samples, Samples]:
    """The power at a line, and what the spectrum around it would put there."""
    away = np.abs(hz - line)
    near = away <= _LINE_HZ
    around = (away > _AROUND_HZ[0]) & (away <= _AROUND_HZ[1])
    if not (near.any() and around.any()):
        return np.zeros(spectra.shape[:-1]), np.ones(spectra.shape[:-1])
    return spectra[..., near].sum(axis=-1), np.median(spectra[..., around], axis=-1) * near.sum()


def multiples(base: int, rate: float) -> list[float]:
    """Return the multiples of a mains frequency that a band at this rate can hold."""
    return [float(hz) for hz in range(base, int(min(0.45 * rate, 1000)) + 1, base)]


def standing_lines(looks: Sequence[Look], rate: float) -> list[float]:
    """Return the multiples of 50 or of 60 Hz with three times the power of their surroundings."""
    spectrum = np.exp(mean_of(np.log([look.spectrum + 1e-300 for look in looks])))
    families = []
    for base in _MAINS:
        ratios = {hz: np.divide(*_line(looks[0].hz, spectrum, hz)) for hz in multiples(base, rate)}
        families.append({hz: ratio for hz, ratio in ratios.items() if ratio > looks[0].least_ratio})
    return list(max(families, key=lambda family: sum(family.values())))


def judge(looks: Sequence[Look], rate: float, grids: Sequence[Layout]) -> Quality:
    """Return the quality of the channels, each held against the others of its grid."""
    hz = looks[0].hz
    spectra = np.array([look.spectrum for look in looks])
    total = spectra[:, (hz >= EMG_BAND[0]) & (hz <= EMG_BAND[1])].sum(axis=1)
    hiss = spectra[:, (hz >= _HISS_FROM) & (hz <= EMG_BAND[1])].sum(axis=1)
    hum = np.zeros((len(_MAINS), len(looks)))
    for row, base in zip(hum, _MAINS, strict=True):
        for line in multiples(base, min(rate, 1000)):
            near, floor = _line(hz, spectra, line)
            row += np.where(near > looks[0].least_ratio * floor, near - floor, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mains = np.minimum(hum.max(axis=0) / total, 1)
        noisy = hiss / total > _MOST_HISS
    for grid in grids:
        for levels in total[grid.channels], hiss[grid.channels]:
            if (levels > 0).any():
                typical = np.median(levels[levels > 0])
                noisy[grid.channels] |= levels > _MOST_OVER_NEIGHBOURS * typical
    lost = np.array([look.lost for look in looks])
    clipped = np.array([look.clipped for look in looks])
    faults = {
        "lost": lost == 1,
        "flat": np.array([look.flat for look in looks]),
        "clipping": clipped > _MOST_CLIPPED,
        "mains": mains > _MOST_MAINS,
        "noisy": noisy,
    }
    state = np.select(list(faults.values()), list(faults), "ok").tolist()
    return Quality(state, np.sqrt(total), lost, clipped, mains)


class Examined(NamedTuple):
    """One channel's look, its problems and its interference."""

    look: Look
    problems: list[Problem]
    interference: Interference


def examine(
    recording: Recording, channel: int, row: Samples, offset: float = 0.0, screened: bool = True
) -> Examined:
    """Look over and screen one channel of a recording that starts at `offset` seconds."""
    rate = recording.rate
    look = look_at(row, rate, recording.scales[channel] if recording.scales else None)
    if not screened:
        return Examined(look, [], Interference(np.empty(0), np.empty(0)))
    seen = screen(row, rate)
    problems = find_problems(seen, rate, channel, recording.names[channel], offset)
    return Examined(look, problems, seen.interference)


def conclude(recording: Recording, examined: Sequence[Examined]) -> Assessment:
    """Return the assessment, given what `examine` found in each channel."""
    quality = judge([each.look for each in examined], recording.rate, recording.grids)
    problems = []
    for channel, each in enumerate(examined):
        problems += each.problems
        if quality.state[channel] == "ok":
            quality.state[channel] = state_of(each.problems)
    return Assessment(**vars(quality), problems=problems)


def assess(recording: Recording) -> Assessment:
    """Return the quality of each channel of a recording, and its problems."""
    work = partial(examine, recording)
    channels = range(recording.n_channels)
    return conclude(recording, map_rows(recording, channels, work, cores(None), lambda _: None))
