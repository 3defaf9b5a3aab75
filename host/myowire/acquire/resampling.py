"""A recording's values between its samples."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from myowire.model.recording import Recording, Samples, Scale

REACH = (
    24  # samples on each side; with this window, the error is under 0.1 % up to 0.45 of the rate
)
_KAISER_BETA = 7.0
_PHASES = 8192  # the nearest is within 0.02 % of the value at half the rate
_PIECE = 1 << 14
_MOST_LEVELS = (1 << 24) - 1  # that a BDF can hold


@cache
def _kernels() -> Samples:
    """Windowed sincs as (taps, phases). Each sums to 1, so an offset stays as it is."""
    distances = np.arange(1 - REACH, REACH + 1)[:, None] - np.linspace(0, 1, _PHASES + 1)
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distances / REACH) ** 2))
    kernels = np.sinc(distances) * window
    return np.asarray(kernels / kernels.sum(axis=0))


def finer(scale: Scale) -> Scale:
    """The same rails, with each step split as finely as a BDF can store."""
    levels = max(round((scale.high - scale.low) / scale.step), 1)
    return Scale(scale.step / max(_MOST_LEVELS // levels, 1), scale.low, scale.high)


def values_at(recording: Recording, places: Samples, channels: Sequence[int]) -> Samples:
    """The channels at these rising, fractional samples, by band-limited interpolation.

    A value is NaN within `REACH` samples of a lost one or of an end. If the recording has scales,
    values are whole steps of `finer` ones, and those between two railed samples stay on the rail.
    """
    values = np.empty((len(channels), len(places)))
    for start in range(0, len(places), _PIECE):
        part = slice(start, start + _PIECE)
        values[:, part] = _interpolate(recording, places[part], channels)
    return values


def _interpolate(recording: Recording, places: Samples, channels: Sequence[int]) -> Samples:
    places = np.clip(places, -1, recording.n_samples)
    below = np.floor(places).astype(np.intp)
    phases = np.rint((places - below) * _PHASES).astype(np.intp)
    first = int(below[0]) + 1 - REACH
    known = _read_padded(recording, first, int(below[-1]) + REACH + 1, channels)
    first_taps = below - below[0]
    values = np.zeros((len(channels), len(places)))
    for tap, weights in enumerate(_kernels()):
        values += known.take(first_taps + tap, axis=1) * weights[phases]
    if recording.scales:
        before = known[:, first_taps + REACH - 1]
        after = known[:, first_taps + REACH]
        for row, channel in enumerate(channels):
            scale = recording.scales[channel]
            values[row] = _digitised(values[row], before[row], after[row], scale)
    return values


def _read_padded(recording: Recording, start: int, stop: int, channels: Sequence[int]) -> Samples:
    values = np.full((len(channels), stop - start), np.nan)
    first = max(start, 0)
    inside = recording.read(first, stop, channels)
    values[:, first - start :][:, : inside.shape[1]] = inside
    return values


def _digitised(values: Samples, before: Samples, after: Samples, scale: Scale) -> Samples:
    """Saturation must still show afterwards, so the rails are kept."""
    known = ~np.isnan(values)
    values[known & (np.maximum(before, after) < scale.low + scale.step / 2)] = scale.low
    values[known & (np.minimum(before, after) > scale.high - scale.step / 2)] = scale.high
    step = finer(scale).step
    steps = np.rint((np.clip(values, scale.low, scale.high) - scale.low) / step)
    return np.asarray(scale.low + steps * step)
