"""Normalised mutual information between every pair of electrodes, in ten segments."""

from dataclasses import dataclass

import numpy as np

from myowire.analysis.fields import over
from myowire.analysis.series import mean_of, parts_of, slope_of
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import Signals
from myowire.metrics.nmi import LOST, Binned
from myowire.model.recording import Samples

_WINDOWS_AT_ONCE = 128  # whose sums are held together


@dataclass(frozen=True)
class Settings:
    """`window` is in samples. With a `threshold`, each electrode's partners above it count."""

    band: Band = (10, 500)
    window: int = setting(500, 8, 1_000_000)
    segments: int = setting(10, 1, 1000)
    threshold: float | None = setting(None, 0, 1)


@dataclass
class Nmi:
    """`total` is the paper's M(k), and `per_channel` its D. `start` and `stop` are in seconds."""

    total: Samples = over("segment")
    pair_mean: Samples = over("segment")
    per_channel: Samples = over("segment", "channel")
    partners: Samples | None = over("segment", "channel")
    matrix: Samples = over("segment", "channel", "partner")
    slope: float = over()
    windows: int = over()
    windows_left_out: int = over()
    start: Samples = over("segment")
    stop: Samples = over("segment")


def run(signals: Signals, settings: Settings) -> Nmi:
    """Return each segment's NMI. Raises `NotApplicable` for one channel, or too few samples."""
    signals.require(2, settings.window * settings.segments)
    count = len(signals.used)
    binned = Binned(count, signals.samples, settings.window)
    signals.each(settings.band, lambda place, row: binned.fill(place, row[None], 1))
    void = (binned.state == LOST).any(axis=0)

    def sums_and_counts(windows: slice, matrices: Samples) -> Samples:
        """Of the windows that touch no gap. Each matrix gets its totals as one more row."""
        kept = ~void[windows]
        totals = binned.totals(windows, matrices)
        stacked = np.concatenate([matrices[kept], totals[kept, None]], axis=1)
        there = np.isfinite(stacked)
        return np.array([np.where(there, stacked, 0).sum(axis=0), there.sum(axis=0)])

    segments = parts_of(binned.count, settings.segments)
    means = np.full((len(segments), count + 1, count), np.nan)
    for k, segment in enumerate(segments):
        totals = np.zeros((2, count + 1, count))
        for start in range(segment.start, segment.stop, _WINDOWS_AT_ONCE):
            windows = slice(start, min(start + _WINDOWS_AT_ONCE, segment.stop))
            totals += sum(binned.map(sums_and_counts, windows, signals.jobs))
        sums, counts = totals
        np.divide(sums, counts, out=means[k], where=counts > 0)
        signals.tick(k / settings.segments)
    matrix = means[:, :-1]
    per_channel = means[:, -1]
    total = per_channel.sum(axis=1)
    distinct = np.where(np.eye(count), np.nan, matrix)
    signals.report_gaps(int(void.sum()), binned.count, "windows")
    signals.report_undefined(total, "segments", "a channel has no usable window in them")
    partners = None
    if settings.threshold is not None:
        above = (distinct > settings.threshold).sum(axis=2)
        partners = signals.widen(np.where(np.isnan(per_channel), np.nan, above))
    seconds = settings.window / signals.rate
    return Nmi(
        total=total,
        pair_mean=mean_of(distinct, (1, 2)),
        per_channel=signals.widen(per_channel),
        partners=partners,
        matrix=signals.widen(matrix, 2),
        slope=slope_of(total),
        windows=binned.count,
        windows_left_out=int(void.sum()),
        start=signals.offset + seconds * np.array([segment.start for segment in segments]),
        stop=signals.offset + seconds * np.array([segment.stop for segment in segments]),
    )
