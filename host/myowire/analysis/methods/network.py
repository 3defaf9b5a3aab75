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
from myowire.metrics.store import Rows, room_for
from myowire.model.recording import Samples, true_runs

SUBNETWORKS = "all", "exercised", "exercised_to_all", "rest"
LEAST_CHANNELS = 3  # clustering counts triangles
_LEAST_SECONDS = 0.25  # five cycles of the band's lowest frequency
_LEAST_SAMPLES = 3  # two ranks always correlate perfectly


@dataclass(frozen=True)
class Settings:
    """`exercised` names the muscles that were worked, for the sub-networks."""

    band: Band = (20, 50)
    trim: float = setting(1.0)  # seconds from each end
    exercised: str | Sequence[int | str] = ""


@dataclass
class Network:
    """`subnetworks` has each one's mean edge. `start` and `stop` are in seconds."""

    subnetworks: dict[str, float]
    adjacency: Samples = over("channel", "partner")
    degree: Samples = over("channel")
    clustering: Samples = over("channel")
    clustering_unscaled: Samples = over("channel")
    global_efficiency: float = over()
    start: float = over()
    stop: float = over()


def _shared_samples(signals: Signals, settings: Settings) -> tuple[slice | NDArray[np.bool_], int]:
    """The samples that every channel has after it is filtered and trimmed, and their count."""
    edge = round(settings.trim * signals.rate)
    pad = signals.filter(settings.band).pad
    signals.require(1, 2 * edge + max(round(_LEAST_SECONDS * signals.rate), pad + 1))
    keep = np.zeros(signals.samples, dtype=bool)
    for start, stop in true_runs(~signals.lost):
        if stop - start > pad:  # a shorter run can't be filtered
            keep[start:stop] = True
    keep[:edge] = False
    keep[signals.samples - edge :] = False
    kept = int(keep.sum())
    if kept < _LEAST_SAMPLES:
        raise NotApplicable("no stretch is free of gaps on every channel")
    left_out = signals.samples - 2 * edge - kept
    signals.report_gaps(left_out, signals.samples, "samples")
    return keep if left_out else slice(edge, edge + kept), kept


def ranks_of(signals: Signals, settings: Settings) -> Rows:
    """Return each channel's power as ranks, over the samples that all of them have.

    Raises `NotApplicable` if too few are left.
    """
    chosen, kept = _shared_samples(signals, settings)
    ranks = room_for((len(signals.used), kept), np.int32)

    def one(place: int, row: Samples) -> None:
        own = np.empty(kept, dtype=np.int32)
        rank_power(row[chosen], own)
        ranks[place] = own

    signals.each(settings.band, one)
    return ranks


def subnetworks(adjacency: Samples, exercised: Sequence[int]) -> dict[str, float]:
    """Return the mean edge of each. Without exercised muscles there is only the whole."""
    edges = np.where(np.eye(len(adjacency)), np.nan, adjacency)
    parts = {"all": edges}
    if exercised:
        inside = np.isin(np.arange(len(adjacency)), exercised)
        parts["exercised"] = edges[inside][:, inside]
        parts["exercised_to_all"] = edges[inside]
        parts["rest"] = edges[~inside][:, ~inside]
    return {name: float(mean_of(part, None)) for name, part in parts.items()}


def run(signals: Signals, settings: Settings) -> Network:
    """Return the network. Raises `NotApplicable` for under three channels, or too few samples."""
    signals.require(LEAST_CHANNELS)
    adjacency = np.abs(correlate_ranks(ranks_of(signals, settings), signals.jobs))
    if not np.isfinite(adjacency).all():
        raise NotApplicable("a channel's power is constant")
    np.fill_diagonal(adjacency, 0)
    graph = network_measures(adjacency)
    full = signals.widen(adjacency, 2)
    exercised = pick(settings.exercised, signals.recording.names) if settings.exercised else []
    trim = round(settings.trim * signals.rate) / signals.rate
    return Network(
        subnetworks=subnetworks(full, exercised),
        adjacency=full,
        degree=signals.widen(graph.degree),
        clustering=signals.widen(graph.clustering),
        clustering_unscaled=signals.widen(graph.clustering_unscaled),
        global_efficiency=graph.global_efficiency,
        start=signals.offset + trim,
        stop=signals.offset + signals.recording.duration - trim,
    )
