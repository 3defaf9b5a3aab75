"""Muscle-fibre conduction velocity and the innervation zone, from a grid along the fibres."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.activity import contractions
from myowire.analysis.fields import over
from myowire.analysis.series import trend
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import NotApplicable, Signals
from myowire.metrics.kernels import slices, spread
from myowire.metrics.segments import hann, power, segment_spectra
from myowire.model.layout import Layout
from myowire.model.recording import Samples

Spectra = NDArray[np.complex128]

_LEAST_IN_LINE = 4  # electrodes: two double differences
_LAGS = 201  # at which a cross-correlation is taken, before a parabola refines its peak
_LAG_ROOM = 1.5  # times the longest plausible delay, so that a peak there isn't at the edge
_SURVEYED_WINDOWS = 30  # enough to tell which pairs a wave passes
_WINDOWS_AT_ONCE = 128  # whose cross-spectra are held together
_SPEED_SPREAD = 0.15  # a pair that straddles the innervation zone or a tendon is further off
_LEAST_PAIRS = 0.1  # of all pairs; fewer may be chance


@dataclass(frozen=True)
class Settings:
    """The settings of the method `velocity`."""

    band: Band = (20, 450)
    window: float = setting(1.0, 0.1)  # seconds
    least_correlation: float = setting(0.7, 0, 1)
    slowest: float = setting(2.0, 0.1, 100)  # m/s
    fastest: float = setting(8.0, 0.1, 100)


@dataclass
class Velocity:
    """In m/s. `innervation_zone` is in mm from the first row (or column) along the fibres."""

    time: Samples = over("window")
    velocity: Samples = over("window")
    median: float = over()
    change: float = over()
    change_low: float = over()
    change_high: float = over()
    along: str = over()
    pairs: int = over()
    innervation_zone: float = over()


class _Pairs(NamedTuple):
    """Neighbours along one axis of a grid."""

    cross: Spectra  # (pairs, lines, bins)
    energy: Samples  # (places, lines)


def _delays(cross: Spectra, hz: Samples, longest: float) -> tuple[Samples, Samples]:
    """Where each cross-correlation peaks, in seconds, and its height."""
    lags = np.linspace(-_LAG_ROOM * longest, _LAG_ROOM * longest, _LAGS)
    curves = (cross @ np.exp(2j * np.pi * np.outer(hz, lags))).real
    k = np.clip(np.argmax(curves, axis=-1), 1, len(lags) - 2)[..., None]
    before, at, after = (np.take_along_axis(curves, k + step, -1)[..., 0] for step in (-1, 0, 1))
    vertex = (before - after) / (2 * (before - 2 * at + after))
    return lags[k[..., 0]] + (lags[1] - lags[0]) * vertex, at


def _double_differences(spectra: Spectra, axis: int) -> Spectra:
    """They cancel what doesn't travel: (places, lines, bins)."""
    return np.diff(spectra.swapaxes(0, axis), 2, axis=0)


def run(signals: Signals, settings: Settings) -> Velocity:
    """Return the velocity in each active window. Raises `NotApplicable` if no waves travel."""
    found = estimate(signals, settings)
    tried = found.velocity[_windows(signals, round(settings.window * signals.rate))]
    signals.report_undefined(tried, "windows", "no plausible velocity was found")
    if np.isnan(found.innervation_zone):
        signals.warn(
            "velocity: the innervation zone is undefined: waves pass the grid one way only."
        )
    return found


def estimate(signals: Signals, settings: Settings) -> Velocity:
    """The same as `run` without its warnings, computed once for all methods that ask."""
    return signals.shared(settings, lambda: _estimate(signals, settings))


def _windows(signals: Signals, size: int) -> list[int]:
    """The windows that lie within a contraction and touch no gap."""
    seconds = size / signals.rate
    active = contractions(signals)
    return [
        k
        for k in range(signals.samples // size)
        if any(a - 1e-6 <= k * seconds <= b - seconds + 1e-6 for a, b in active)
        and not signals.lost[k * size : (k + 1) * size].any()
    ]


class _Grid:
    """The waves on a grid, as spectra of its windows in the band and clear of the notches."""

    def __init__(self, signals: Signals, settings: Settings, layout: Layout, size: int) -> None:
        self._signals = signals
        self._layout = layout
        self._size = size
        low, high = signals.fit(settings.band)
        hz = np.arange(size // 2 + 1, dtype=np.float64) * (signals.rate / size)
        self._inside = (hz >= low) & (hz <= high)
        for line in signals.notches:
            self._inside &= np.abs(hz - line) > signals.settings.notch_width / 2
        self.hz = hz[self._inside]
        self.axes = [axis for axis in (0, 1) if layout.shape[axis] >= _LEAST_IN_LINE]

    def _spectra(self, window: int) -> Spectra:
        """(rows, columns, bins), with NaN where there is no channel in use."""
        recording = self._signals.recording
        used = self._signals.used
        size = self._size
        rows = recording.read(window * size, (window + 1) * size, used)
        spectra = np.full((recording.n_channels + 1, len(self.hz)), np.nan, dtype=complex)
        spectra[used] = segment_spectra(rows, hann(size), size)[:, 0, self._inside]
        return spectra[self._layout.index]

    def pairs(self, window: int) -> dict[int, _Pairs]:
        """The pairs of neighbours along each axis."""
        spectra = self._spectra(window)
        waves = {axis: _double_differences(spectra, axis) for axis in self.axes}
        return {k: _Pairs(w[1:] * w[:-1].conj(), power(w).sum(axis=-1)) for k, w in waves.items()}

    def passing(self, axis: int, signs: Samples, window: int) -> Spectra:
        """The cross-spectrum of all the pairs that a wave passes, each in its direction."""
        waves = _double_differences(self._spectra(window), axis)
        cross = waves[1:] * waves[:-1].conj()
        return np.asarray(cross[signs > 0].sum(axis=0) + cross[signs < 0].sum(axis=0).conj())


def _directions(windows: list[_Pairs], hz: Samples, spacing: float, settings: Settings) -> Samples:
    """For each pair of neighbours, `spacing` metres apart: 1 or -1 where a wave passes, else 0."""
    cross = np.sum([each.cross for each in windows], axis=0)
    energy = np.sum([each.energy for each in windows], axis=0)
    delay, height = _delays(cross, hz, spacing / settings.slowest)
    speed = spacing / np.abs(delay)
    alike = height / np.sqrt(energy[1:] * energy[:-1]) >= settings.least_correlation
    alike &= (speed >= settings.slowest) & (speed <= settings.fastest)
    if alike.any():
        alike &= np.abs(speed / np.median(speed[alike]) - 1) < _SPEED_SPREAD
    return np.where(alike, np.sign(delay), 0)


@np.errstate(all="ignore")
def _estimate(signals: Signals, settings: Settings) -> Velocity:
    layout = signals.recording.layout
    size = round(settings.window * signals.rate)
    if layout is None or layout.spacing is None:
        raise NotApplicable("it needs a layout and its spacing")
    if max(layout.shape) < _LEAST_IN_LINE:
        raise NotApplicable("it needs four electrodes in a line")
    signals.require(_LEAST_IN_LINE, size)
    spacing = layout.spacing / 1000
    grid = _Grid(signals, settings, layout, size)
    windows = _windows(signals, size)
    if not windows:
        raise NotApplicable("no whole window is active and free of gaps")
    step = math.ceil(len(windows) / _SURVEYED_WINDOWS)
    surveyed = spread(grid.pairs, windows[::step], signals.jobs)
    found = {
        axis: _directions([each[axis] for each in surveyed], grid.hz, spacing, settings)
        for axis in grid.axes
    }
    axis = max(found, key=lambda axis: np.count_nonzero(found[axis]))
    signs = found[axis]
    if np.count_nonzero(signs) < max(_LEAST_PAIRS * signs.size, 1):
        raise NotApplicable(
            "no action potentials travel along the grid's rows or columns; it may lie at an "
            "angle to the fibres, or the fibres may run into the depth"
        )
    velocity = np.full(signals.samples // size, np.nan)
    for part in slices(len(windows), _WINDOWS_AT_ONCE):
        sums = np.array(spread(partial(grid.passing, axis, signs), windows[part], signals.jobs))
        velocity[windows[part]] = spacing / _delays(sums, grid.hz, spacing / settings.slowest)[0]
        signals.tick(part.stop / len(windows))
    velocity[~((velocity >= settings.slowest) & (velocity <= settings.fastest))] = np.nan
    time = signals.offset + (np.arange(len(velocity)) + 0.5) * size / signals.rate
    zone = _innervation_zone(signs) * layout.spacing
    median = float(np.nanmedian(velocity)) if np.isfinite(velocity).any() else np.nan
    along = "rows" if axis else "columns"
    pairs = int(np.count_nonzero(signs))
    return Velocity(time, velocity, median, *trend(time, velocity, 0.95), along, pairs, zone)


def _innervation_zone(signs: Samples) -> float:
    """In electrodes: where the waves part. A pair's middle lies 1.5 past its first electrode."""
    places = []
    for line in signs.T:
        back = np.flatnonzero(line < 0)
        forth = np.flatnonzero(line > 0)
        if len(back) and len(forth) and back.max() < forth.min():
            places.append((back.max() + forth.min()) / 2 + 1.5)
    return float(np.median(places)) if places else np.nan
