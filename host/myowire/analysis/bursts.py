"""Finds each repetition or stride in a channel's level."""

from collections.abc import Sequence

import numpy as np

from myowire.analysis.peaks import find_peaks
from myowire.analysis.series import mean_of, running_mean, windows_of
from myowire.model.recording import Samples, true_runs

_FRAME_S = 0.01
_PERIOD_S = 0.4, 20  # from a sprinter's stride to a slow lift with its pause
_LEAST_RHYTHM = 0.4  # how far the autocorrelation must rise again from its trough
_LEAST_CYCLES = 3
_SMOOTHING = 0.1  # of the period
_SMOOTHING_S = 0.05, 0.25  # its limits; without a rhythm it is the longer
_FINE_S = 0.03  # the smoothing with which an edge is then placed
_LEAST_CONTRAST = 2  # the strong level over the quiet
_REST_RATIO = 4  # the bursts' level over that between them, where there is no rhythm
_EDGE = 0.15  # of the way from the quiet level to the strong: where a burst begins and ends
_PEAK = 0.35  # and what it must reach
_PAUSE_S = 0.2  # a shorter one doesn't end a burst, where there is no rhythm to go by
_ONE_CYCLE = 0.9  # of the period: bursts that together last less belong to one repetition
_WHOLE = 0.7  # of the usual length: a burst at either end of the recording that is less was cut


def period_of(powers: Sequence[Samples], seconds: float) -> float | None:
    """Return the period in seconds that the channels' levels share, or None if they have none.

    `powers` has each channel's power in frames that last `seconds`.
    """
    longest = min(round(_PERIOD_S[1] / seconds), len(powers[0]) // _LEAST_CYCLES + 1)
    padded = 2 ** (len(powers[0]) + longest).bit_length()  # so that no lag wraps round
    curves = []
    for power in powers:
        level = np.sqrt(power)
        swing = np.nan_to_num(level - mean_of(level))
        if swing.any():
            curve = np.fft.irfft(np.abs(np.fft.rfft(swing, padded)) ** 2)[
                : min(longest + 1, len(swing))
            ]
            curves.append(curve / curve[0])
    if not curves:
        return None
    curve = np.mean(curves, axis=0)
    rise = curve - np.minimum.accumulate(curve)
    lags = find_peaks(rise, _LEAST_RHYTHM, prominence=_LEAST_RHYTHM / 4)
    lags = lags[lags * seconds >= _PERIOD_S[0]]
    if not len(lags):
        return None
    # Multiples of the period fit nearly as well, so the first that comes close is taken.
    return float(lags[rise[lags] >= 0.8 * rise[lags].max()][0] * seconds)


def find_bursts(row: Samples, rate: float, period: float | None) -> list[tuple[int, int]]:
    """Return the first sample and the end of each burst of a filtered channel."""
    size = max(round(_FRAME_S * rate), 1)
    frames = windows_of(row, size)
    power = np.einsum("ij,ij->i", frames, frames)
    seconds = size / rate

    def level_over(width: float) -> Samples:
        return np.sqrt(running_mean(power, round(width / seconds) // 2 * 2 + 1))

    level = level_over(np.clip(_SMOOTHING * period, *_SMOOTHING_S) if period else _SMOOTHING_S[1])
    there = np.isfinite(level)
    if not there.any():
        return []
    quiet, strong = np.percentile(level[there], [10, 95])
    if strong <= _LEAST_CONTRAST * quiet:
        return []
    level = np.interp(np.arange(len(level)), np.flatnonzero(there), level[there])
    edge = quiet + _EDGE * (strong - quiet)
    peak = quiet + _PEAK * (strong - quiet)
    runs = [(a, b) for a, b in true_runs(level > edge) if level[a:b].max() > peak]
    within = np.zeros(len(level), dtype=bool)
    for start, stop in runs:
        within[start:stop] = True
    if not period and np.median(level[within]) < _REST_RATIO * np.median(level[~within]):
        return []  # a hold whose level wavers
    loud = level_over(_FINE_S) > edge
    bursts = []
    for start, stop in _joined(runs, period / seconds if period else 0, _PAUSE_S / seconds):
        inside = np.flatnonzero(loud[start:stop])
        if len(inside):
            bursts.append((start + int(inside[0]), start + int(inside[-1]) + 1))
    usual = np.median([b - a for a, b in bursts]) if bursts else 0
    return [
        (a * size, b * size)
        for a, b in bursts
        if (a > 0 and b < len(level)) or b - a >= _WHOLE * usual
    ]


def _joined(runs: list[tuple[int, int]], period: float, pause: float) -> list[tuple[int, int]]:
    """Close the pauses within a repetition, the shortest first."""
    starts = [a for a, _ in runs]
    stops = [b for _, b in runs]
    kept = [True] * len(runs)  # whether a run still begins a repetition
    first = list(range(len(runs)))  # for a repetition's last run: its first
    last = list(range(len(runs)))  # and the reverse
    for k in sorted(range(1, len(runs)), key=lambda k: starts[k] - stops[k - 1]):
        head = first[k - 1]
        tail = last[k]
        if period:
            together = stops[tail] - starts[head] < _ONE_CYCLE * period
        else:
            together = starts[k] - stops[k - 1] < pause
        if together:
            kept[k] = False
            first[tail] = head
            last[head] = tail
    return [(starts[k], stops[last[k]]) for k in range(len(runs)) if kept[k]]
