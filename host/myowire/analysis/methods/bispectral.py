"""Features of the bispectrum in each epoch, with means for each stage."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.activity import stages
from myowire.analysis.fields import over, unsaved
from myowire.analysis.series import mean_of, windows_of
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import NotApplicable, Signals
from myowire.metrics.bispectral import BATCH, as_plane, features_of, region
from myowire.metrics.kernels import slices
from myowire.model.recording import Samples

FEATURES = "f1", "f2", "nbe", "nbse", "negentropy"
WHOLE = "whole"
THIRDS = "start", "middle", "end"


@dataclass(frozen=True)
class Settings:
    """`segment` and `hop` are in samples."""

    band: Band = (10, 500)
    epoch: float = setting(2.0, 0.01)  # seconds
    segment: int = setting(256, 8, 2048)
    hop: int = setting(128, 1)


@dataclass
class Bispectral:
    """The stages are the marked ones. Without any they are whole, start, middle and end.

    `time` is the middle of each epoch. It, `start` and `stop` are in seconds.
    """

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
    start: Samples = over("stage")  # of its first epoch
    stop: Samples = over("stage")  # of its last


def _epochs_by_stage(
    signals: Signals, starts: Samples, seconds: float
) -> dict[str, NDArray[np.bool_]]:
    """Which epochs lie wholly within each stage."""
    slack = 1 / signals.rate
    marked = {}
    for name, spans in stages(signals.recording).items():
        inside = np.zeros(len(starts), dtype=bool)
        for begin, end in spans:
            inside |= (starts >= begin - slack) & (starts + seconds <= end + slack)
        if inside.any():
            marked[name] = inside
    if marked:
        return marked
    count = len(starts)
    unmarked = {WHOLE: np.ones(count, dtype=bool)}
    # The ends are equally long, and the middle takes the spare epochs.
    if third := count // len(THIRDS):
        part = np.digitize(np.arange(count), [third, count - third])
        unmarked |= {name: part == k for k, name in enumerate(THIRDS)}
    return unmarked


def run(signals: Signals, settings: Settings) -> Bispectral:
    """Return each epoch's features. Raises `NotApplicable` if there is no whole epoch."""
    size = round(settings.epoch * signals.rate)
    if size < settings.segment:
        raise NotApplicable(
            f"an epoch has {size} samples, fewer than a segment's {settings.segment}"
        )
    signals.require(1, size)
    count = signals.samples // size
    seconds = size / signals.rate
    starts = np.arange(count, dtype=np.float64) * seconds
    by_stage = _epochs_by_stage(signals, starts, seconds)
    belongs = np.array(list(by_stage.values()))  # (stages, epochs)
    weights = belongs.astype(np.float64)

    def one(_: int, row: Samples) -> tuple[Samples, Samples]:
        """Each epoch's features, and each stage's mean magnitude."""
        epochs = windows_of(row, size)
        values = np.empty((count, len(FEATURES)))
        sums = np.zeros((len(belongs), region(settings.segment).shape[1]))
        for batch in slices(count, BATCH):
            values[batch], magnitude = features_of(epochs[batch], settings.segment, settings.hop)
            magnitude[~np.isfinite(values[batch, 0])] = 0
            sums += weights[:, batch] @ magnitude
        counts = (belongs & np.isfinite(values[:, 0])).sum(axis=1)
        return values, sums / counts[:, None]

    features, magnitudes = zip(*signals.each(settings.band, one), strict=True)
    signals.report_gaps(int(np.isnan(features).any(axis=(0, 2)).sum()), count, "epochs")
    named = {}
    for name, values in zip(FEATURES, signals.widen(np.array(features).T), strict=True):
        named[name] = values
        named[f"stage_{name}"] = np.array([mean_of(values[epochs]) for epochs in belongs])
    return Bispectral(
        stages=list(by_stage),
        time=signals.offset + starts + seconds / 2,
        f1_hz=named["f1"] * signals.rate / settings.segment,
        f2_hz=named["f2"] * signals.rate / settings.segment,
        magnitude=np.asarray(as_plane(mean_of(magnitudes), settings.segment), dtype=np.float64),
        start=signals.offset + np.array([starts[epochs][0] for epochs in belongs]),
        stop=signals.offset + np.array([starts[epochs][-1] + seconds for epochs in belongs]),
        **named,
    )
