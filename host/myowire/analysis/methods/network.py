"""The muscle network: Spearman correlation of power between channels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.fields import over
from myowire.analysis.series import mean_of
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import NotApplicable, Signals
from myowire.formats import pick
from myowire.metrics import network_measures
from myowire.metrics.network import correlate_ranks, rank_power
from myowire.model.recording import Samples, true_runs

SUBNETWORKS = "all", "exercised", "exercised_to_all", "rest"


@dataclass(frozen=True)
class Settings:
    band: Band = (20, 50)
    trim: float = setting(1.0)  # seconds from each end
    exercised: str | Sequence[int | str] = ""


@dataclass
class Network:
    subnetworks: dict[str, float]
    adjacency: Samples = over("channel", "partner")
    degree: Samples = over("channel")
    clustering: Samples = over("channel")
    clustering_unscaled: Samples = over("channel")
    global_efficiency: float = over()


def ranks_of(signals: Signals, settings: Settings) -> NDArray[np.int32]:
    """Each channel's power as ranks, over the samples that all of them have."""
    edge, pad = round(settings.trim * signals.rate), signals.filter(settings.band).pad
    signals.require(3, 2 * edge + max(round(signals.rate / 4), pad + 1))
    keep = np.zeros(signals.samples, dtype=bool)
    for start, stop in true_runs(~signals.lost):
        keep[start:stop] = stop - start > pad
    keep[:edge] = keep[signals.samples - edge :] = False
    if keep.sum() < 3:
        raise NotApplicable("no stretch is free of gaps on every channel")
    signals.report_gaps(signals.samples - 2 * edge - int(keep.sum()), signals.samples, "samples")
    ranks = np.empty((len(signals.used), int(keep.sum())), dtype=np.int32)
    signals.each(settings.band, lambda k, row: rank_power(row[None], keep, ranks[k : k + 1], 1))
    return ranks


def subnetworks(adjacency: Samples, exercised: Sequence[int]) -> dict[str, float]:
    """The mean edge of each. Without exercised muscles there is only the whole."""
    inside = np.isin(np.arange(len(adjacency)), exercised)
    edges = np.where(np.eye(len(adjacency)), np.nan, adjacency)
    parts = [edges, edges[inside][:, inside], edges[inside], edges[~inside][:, ~inside]]
    named = zip(SUBNETWORKS, parts if exercised else parts[:1], strict=False)
    return {name: float(mean_of(part, None)) for name, part in named}


def measure(correlation: Samples, signals: Signals, settings: Settings) -> Network:
    adjacency = np.abs(correlation)
    if not np.isfinite(adjacency).all():
        raise NotApplicable("a channel's power is constant")
    np.fill_diagonal(adjacency, 0)
    graph, full = network_measures(adjacency), signals.widen(adjacency, 2)
    exercised = pick(settings.exercised, signals.recording.names) if settings.exercised else []
    nodes = map(signals.widen, (graph.degree, graph.clustering, graph.clustering_unscaled))
    degree, clustering, unscaled = nodes
    return Network(
        subnetworks(full, exercised), full, degree, clustering, unscaled, graph.global_efficiency
    )


def run(signals: Signals, settings: Settings) -> Network:
    return measure(correlate_ranks(ranks_of(signals, settings), signals.jobs), signals, settings)
