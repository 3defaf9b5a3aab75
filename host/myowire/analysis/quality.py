"""How good each channel is, and which mains lines stand out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.fields import over
from myowire.analysis.series import mean_of
from myowire.analysis.settings import Settings
from myowire.analysis.signals import Signals
from myowire.base.errors import InputError
from myowire.base.text import listed
from myowire.formats import pick
from myowire.metrics.segments import hann, power, segment_spectra
from myowire.model.layout import Layout
from myowire.model.recording import Recording, Samples, Scale

_MOST_SEGMENTS = 60


@dataclass
class Quality:
    """`rms` is from 20 to 450 Hz. `lost`, `clipped` and `mains` are shares of samples or power."""

    state: list[str] = over("channel")
    rms: Samples = over("channel")
    lost: Samples = over("channel")
    clipped: Samples = over("channel")
    mains: Samples = over("channel")


@dataclass
class Look:
    """One channel, looked over."""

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
    there = np.isfinite(row)
    values, size = row if there.all() else row[there], max(min(round(rate), len(row)), 4)
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    flat = bool(low == high)
    if scale:
        low, high = scale.low + scale.step / 2, scale.high - scale.step / 2
    railed = np.count_nonzero(values <= low) + np.count_nonzero(values >= high)
    hop = max(size, len(row) // _MOST_SEGMENTS)
    spectra = power(segment_spectra(row[None], hann(size), hop)[0])
    spectrum = mean_of(spectra) / (0.1875 * size * size)  # so that it sums to the variance
    clipped = railed / len(values) if railed > 10 and (scale or not flat) else 0.0
    hz = np.arange(size // 2 + 1, dtype=np.float64) * (rate / size)
    return Look(flat, 1 - len(values) / len(row), clipped, hz, spectrum, len(spectra))


def _line(hz: Samples, spectra: Samples, line: float) -> tuple[Samples, Samples]:
    """The power within 1.5 Hz of a line, and what the spectrum around it would put there."""
    away = np.abs(hz - line)
    near, around = away <= 1.5, (away > 2.5) & (away <= 10)
    if not (near.any() and around.any()):
        return np.zeros(spectra.shape[:-1]), np.ones(spectra.shape[:-1])
    return spectra[..., near].sum(axis=-1), np.median(spectra[..., around], axis=-1) * near.sum()


def _multiples(base: int, rate: float) -> list[float]:
    return [float(hz) for hz in range(base, int(min(0.45 * rate, 1000)) + 1, base)]


def standing_lines(looks: Sequence[Look], rate: float) -> list[float]:
    """The multiples of 50 or of 60 Hz with three times the power of the spectrum around them."""
    spectrum = np.exp(mean_of(np.log([look.spectrum + 1e-300 for look in looks])))
    least = looks[0].least_ratio
    families = []
    for base in 50, 60:
        ratios = {hz: np.divide(*_line(looks[0].hz, spectrum, hz)) for hz in _multiples(base, rate)}
        families.append({hz: ratio for hz, ratio in ratios.items() if ratio > least})
    return list(max(families, key=lambda family: sum(family.values())))


def judge(looks: Sequence[Look], rate: float, grids: Sequence[Layout]) -> Quality:
    hz, spectra = looks[0].hz, np.array([look.spectrum for look in looks])
    total = spectra[:, (hz >= 20) & (hz <= 450)].sum(axis=1)
    excess = np.zeros((2, len(looks)))
    for row, base in zip(excess, (50, 60), strict=True):
        for line in _multiples(base, min(rate, 1000)):
            near, floor = _line(hz, spectra, line)
            row += np.where(near > looks[0].least_ratio * floor, near - floor, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mains = np.minimum(excess.max(axis=0) / total, 1)
        # EMG has little power above 300 Hz. White noise has 35 % of the band's there.
        hiss = spectra[:, (hz >= 300) & (hz <= 450)].sum(axis=1)
        noisy = hiss / total > 0.3
    rms = np.sqrt(total)
    for grid in grids:
        for levels in total[grid.channels], hiss[grid.channels]:
            if (levels > 0).any():
                noisy[grid.channels] |= levels > 10 * np.median(levels[levels > 0])
    lost, clipped = np.array([(look.lost, look.clipped) for look in looks]).T
    faults = {
        "lost": lost == 1,
        "flat": np.array([look.flat for look in looks]),
        "clipping": clipped > 0.001,
        "mains": mains > 0.25,
        "noisy": noisy,
    }
    return Quality(
        np.select([*faults.values()], [*faults], "ok").tolist(), rms, lost, clipped, mains
    )


def assess(recording: Recording) -> Quality:
    scales: Sequence[Scale | None] = recording.scales or [None] * recording.n_channels
    signals = Signals(recording, Settings(), None, None)
    looks = signals.each(None, lambda k, row: look_at(row, recording.rate, scales[k]))
    return judge(looks, recording.rate, recording.grids)


def survey(signals: Signals) -> None:
    recording, settings = signals.recording, signals.settings
    excluded = pick(settings.exclude, recording.names) if settings.exclude else []
    signals.lost = lost = np.zeros(signals.samples, dtype=bool)

    def one(channel: int, row: Samples) -> Look:
        look = look_at(row, signals.rate, recording.scales[channel] if recording.scales else None)
        if look.lost and not look.flat and channel not in excluded:
            missing: NDArray[np.bool_] = ~np.isfinite(row)
            lost[missing] = True
        return look

    looks = signals.each(None, one)
    signals.quality = quality = judge(looks, signals.rate, recording.grids)
    off = {marker.text for marker in recording.markers if marker.kind == "lead-off"}
    for channel, name in enumerate(recording.names):
        if channel in excluded:
            quality.state[channel] = "excluded"
        elif name in off and quality.state[channel] not in ("flat", "lost"):
            quality.state[channel] = "lead-off"
    left_out = "flat", "lost", "excluded"
    for state in "flat", "lost", "lead-off", "clipping", "mains", "noisy":
        if names := [n for n, s in zip(recording.names, quality.state, strict=True) if s == state]:
            fate = "left out" if state in left_out else "kept; --exclude leaves channels out"
            signals.warn(f"Channels flagged as {state} ({fate}): {listed(names, 8)}.")
    signals.used = [k for k, state in enumerate(quality.state) if state not in left_out]
    if not signals.used:
        raise InputError("No channel is left to analyse: each is flat, lost or excluded.")
    if settings.notches is not None:
        signals.notches = list(settings.notches)
    elif settings.mains == "auto":
        signals.notches = standing_lines([looks[k] for k in signals.used], signals.rate)
        if signals.notches:
            lines = ", ".join(f"{hz:g}" for hz in signals.notches)
            signals.warn(f"Mains hum stands out at {lines} Hz, and is notched there.")
    elif settings.mains != "off":
        signals.notches = _multiples(int(settings.mains), signals.rate)
