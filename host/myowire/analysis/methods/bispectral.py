"""Features of the bispectrum in each epoch, with means for each marked stage."""

from dataclasses import dataclass

import numpy as np

from myowire.analysis.activity import stages
from myowire.analysis.fields import over, unsaved
from myowire.analysis.series import mean_of, windows_of
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import NotApplicable, Signals
from myowire.metrics.bispectral import BATCH, as_plane, features_of, region
from myowire.metrics.kernels import slices
from myowire.model.recording import Samples

FEATURES = "f1", "f2", "nbe", "nbse", "negentropy"


@dataclass(frozen=True)
class Settings:
    band: Band = (10, 500)
    epoch: float = setting(2.0, 0.01)  # seconds
    segment: int = setting(256, 8, 2048)
    hop: int = setting(128, 1)


@dataclass
class Bispectral:
    """Without marked stages there is one, "whole"."""

    stages: list[str]
    time: Samples = over("epoch")
    f1: Samples = over("epoch", "channel")
    f2: Samples = over("epoch", "channel")
    nbe: Samples = over("epoch", "channel")
    nbse: Samples = over("epoch", "channel")
    negentropy: Samples = over("epoch", "channel")
    f1_hz: Samples = over("epoch", "channel")
    f2_hz: Samples = over("epoch", "channel")
    stage_f1: Samples = over("stage", "channel")
    stage_f2: Samples = over("stage", "channel")
    stage_nbe: Samples = over("stage", "channel")
    stage_nbse: Samples = over("stage", "channel")
    stage_negentropy: Samples = over("stage", "channel")
    magnitude: Samples = unsaved()  # the mean |B| of each stage: (stages, f1, f2)


def run(signals: Signals, settings: Settings) -> Bispectral:
    size = round(settings.epoch * signals.rate)
    if size < settings.segment:
        raise NotApplicable(
            f"an epoch has {size} samples, fewer than a segment's {settings.segment}"
        )
    signals.require(1, size)
    count, seconds = signals.samples // size, size / signals.rate
    starts, slack = np.arange(count) * seconds, 1 / signals.rate
    members = {
        name: np.any(
            [(starts >= a - slack) & (starts + seconds <= b + slack) for a, b in spans], axis=0
        )
        for name, spans in stages(signals.recording).items()
    }
    members = {name: epochs for name, epochs in members.items() if epochs.any()}
    members = members or {"whole": np.ones(count, dtype=bool)}
    belongs = np.array([*members.values()])

    def one(_: int, row: Samples) -> tuple[Samples, Samples]:
        epochs, values = windows_of(row, size), np.empty((count, len(FEATURES)))
        sums = np.zeros((len(belongs), region(settings.segment).shape[1]))
        for part in slices(count, BATCH):
            values[part], magnitude = features_of(epochs[part], settings.segment, settings.hop)
            for total, wanted in zip(
                sums, belongs[:, part] & np.isfinite(values[part, 0]), strict=True
            ):
                total += magnitude[wanted].sum(axis=0)
        return values, sums / (belongs & np.isfinite(values[:, 0])).sum(axis=1)[:, None]

    features, magnitudes = zip(*signals.each(settings.band, one), strict=True)
    signals.report_gaps(int(np.isnan(features).any(axis=(0, 2)).sum()), count, "epochs")
    values = signals.widen(np.array(features).T)
    by_stage = np.array([mean_of(values[:, epochs], 1) for epochs in belongs]).swapaxes(0, 1)
    named = dict(zip(FEATURES, values, strict=True))
    named |= {f"stage_{name}": means for name, means in zip(FEATURES, by_stage, strict=True)}
    named |= {f"{name}_hz": named[name] * signals.rate / settings.segment for name in ("f1", "f2")}
    plane = np.asarray(as_plane(mean_of(magnitudes), settings.segment), dtype=np.float64)
    return Bispectral([*members], signals.offset + starts + seconds / 2, **named, magnitude=plane)
