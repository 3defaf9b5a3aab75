"""Normalised mutual information between every pair of electrodes, in ten segments."""

from dataclasses import dataclass

import numpy as np

from myowire.analysis.fields import over
from myowire.analysis.series import mean_of, parts_of, slope_of
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import Signals
from myowire.metrics.nmi import LOST, Binned
from myowire.model.recording import Samples


@dataclass(frozen=True)
class Settings:
    band: Band = (10, 500)
    window: int = setting(500, 8, 1_000_000)
    segments: int = setting(10, 1, 1000)
    threshold: float | None = setting(None, 0, 1)


@dataclass
class Nmi:
    total: Samples = over("segment")
    pair_mean: Samples = over("segment")
    per_channel: Samples = over("segment", "channel")
    partners: Samples | None = over("segment", "channel")
    matrix: Samples = over("segment", "channel", "partner")
    slope: float = over()
    windows: int = over()
    windows_left_out: int = over()


def run(signals: Signals, settings: Settings) -> Nmi:
    signals.require(2, settings.window * settings.segments)
    count = len(signals.used)
    binned = Binned(count, signals.samples, settings.window)
    signals.each(settings.band, lambda place, row: binned.fill(place, row[None], 1))
    void = (binned.state == LOST).any(axis=0)

    def sums(windows: slice, matrices: Samples) -> Samples:
        totals, kept = binned.totals(windows, matrices), matrices[~void[windows]]
        stacked = np.concatenate([kept, totals[~void[windows], None]], axis=1)
        there = np.isfinite(stacked)
        return np.array([np.where(there, stacked, 0).sum(axis=0), there.sum(axis=0)])

    means = []
    for k, part in enumerate(parts_of(binned.count, settings.segments)):
        total, counts = np.sum(binned.map(sums, part, signals.jobs), axis=0)
        means.append(np.where(counts, total, np.nan) / np.maximum(counts, 1))
        signals.tick(k / settings.segments)
    matrix, per_channel = np.array(means)[:, :-1], np.array(means)[:, -1]
    total, distinct = per_channel.sum(axis=1), np.where(np.eye(count), np.nan, matrix)
    signals.report_gaps(int(void.sum()), binned.count, "windows")
    signals.report_undefined(total, "segments", "a channel has no usable window in them")
    partners = None
    if settings.threshold is not None:
        above = (distinct > settings.threshold).sum(axis=2)
        partners = signals.widen(np.where(np.isnan(per_channel), np.nan, above))
    return Nmi(
        total,
        mean_of(distinct, (1, 2)),
        signals.widen(per_channel),
        partners,
        signals.widen(matrix, 2),
        slope_of(total),
        binned.count,
        int(void.sum()),
    )
