"""Before and after: how the muscle network changed, with intervals from a block bootstrap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire import analysis
from myowire.analysis.fields import to_json, write_json, write_table
from myowire.analysis.methods import network, spectral
from myowire.analysis.series import mean_of
from myowire.analysis.signals import NotApplicable, Signals
from myowire.base.errors import InputError, warn
from myowire.base.files import StrPath, make_folder
from myowire.formats import pick, read
from myowire.metrics import network_measures
from myowire.metrics.network import correlate_ranks
from myowire.model.recording import Recording, Samples
from myowire.results.trial import merge_settings

_LEAST_BLOCKS = 5


@dataclass
class Change:
    """`low` and `high` bound `change` with 95 % confidence. They are NaN where none is given."""

    before: Samples
    after: Samples
    change: Samples
    low: Samples
    high: Samples


@dataclass
class Comparison:
    """`network` has edge, degree, clustering, clustering_unscaled and global_efficiency."""

    names: list[str]
    network: dict[str, Change]
    subnetworks: dict[str, Change]
    conventional: dict[str, Change]
    recordings: list[dict[str, Any]]
    settings: dict[str, Any]
    warnings: list[str]
    schema: int = field(default=analysis.SCHEMA)

    def rows(self) -> list[list[Any]]:
        """Measure, channel, partner, then the fields of `Change`."""
        parts = {f"subnetwork_{name}": change for name, change in self.subnetworks.items()}
        return [
            [
                name,
                *[*(self.names[k] for k in place), "", ""][:2],
                *(float(v[place]) for v in vars(change).values()),
            ]
            for name, change in (self.network | parts | self.conventional).items()
            for place in np.ndindex(change.change.shape)
            if len(place) < 2 or place[0] < place[1]
        ]

    def save(self, folder: StrPath, *, report: bool = True) -> Path:
        target = make_folder(folder)
        write_json(target / "comparison.json", self)
        header = "measure", "channel", "partner", "before", "after", "change", "low", "high"
        write_table(target / "comparison.csv", header, self.rows())
        if report:
            from myowire.report.comparison import write_report

            write_report(self, target / "report.html")
        return target


def compare(
    before: Recording | StrPath,
    after: Recording | StrPath,
    *,
    exercised: str | Sequence[int | str] | None = None,
    mains: str | int | None = None,
    span: str | tuple[float | None, float | None] | None = None,
    exclude: str | Sequence[int | str] | None = None,
    settings: Mapping[str, Any] | StrPath | None = None,
    block: float = 2.0,
    resamples: int = 1000,
    seed: int = 0,
    jobs: int | None = None,
) -> Comparison:
    """Channels are matched by name; numbers count those of `before`. `block` is in seconds."""
    chosen = analysis.settings_from(
        merge_settings(settings, mains=mains, span=span, exclude=exclude)
    )
    if not (block > 0 and 20 <= resamples <= 100_000):
        raise InputError("The block must be above 0 s, and the resamples from 20 to 100,000.")
    pair = [each if isinstance(each, Recording) else read(each) for each in (before, after)]
    first, own = pair[0].names, chosen.methods["network"]
    dropped = [first[k] for k in pick(chosen.exclude, first)] if chosen.exclude else []
    worked = [first[k] for k in pick(given, first)] if (given := exercised or own.exercised) else []
    names = [name for name in first if name in pair[1].names and name not in dropped]
    if len(names) < 3:
        raise InputError(f"Only {len(names)} channels have the same name in both; 3 are needed.")
    selected = [each.select([each.names.index(name) for name in names]) for each in pair]
    both = [analysis.prepare(each, replace(chosen, exclude=""), jobs) for each in selected]
    usable = [k for k in both[0].used if k in both[1].used]
    notches = sorted({*both[0].notches, *both[1].notches})
    told = []
    if alone := sorted(set(first) ^ set(pair[1].names)):
        told.append(f"In only one recording, and left out: {', '.join(alone)}.")
    if pair[0].unit != pair[1].unit:
        told.append(
            f"The units differ ({pair[0].unit}, {pair[1].unit}), so amplitudes don't compare."
        )
    names, random = [names[k] for k in usable], np.random.default_rng(seed)
    inside = [k for k, name in enumerate(names) if name in worked]
    slower = min(both, key=lambda signals: signals.rate)
    graphs, draws, usual = [], [], []
    for label, signals in zip(("before", "after"), both, strict=True):
        signals.used, signals.notches, signals.task = usable, notches, "network"
        try:
            ranks = network.ranks_of(signals, replace(own, band=slower.fit(own.band)))
            bands = replace(
                chosen.methods["spectral"], band=slower.fit(chosen.methods["spectral"].band)
            )
            usual.append(_conventional(signals, bands))
        except NotApplicable as reason:
            raise InputError(f"The recording from {label} can't be compared: {reason}.") from None
        graphs.append(_measures(correlate_ranks(ranks, jobs), inside))
        size = max(round(block * signals.rate), 1)
        if ranks.shape[1] < _LEAST_BLOCKS * size:
            signals.warn(
                f"The intervals are undefined: they need {_LEAST_BLOCKS} blocks of {block:g} s."
            )
            draws.append([{key: value * np.nan for key, value in graphs[-1].items()}] * resamples)
        else:
            draws.append([_measures(c, inside) for c in _bootstrap(ranks, size, resamples, random)])
        told += [f"{label.capitalize()}: {message}" for message in signals.warnings]
    changes = {}
    for key in graphs[0]:
        limits = np.percentile(
            [b[key] - a[key] for a, b in zip(*draws, strict=True)], [2.5, 97.5], axis=0
        )
        changes[key] = Change(
            graphs[0][key], graphs[1][key], graphs[1][key] - graphs[0][key], *limits
        )
    level = mean_of([each.pop("envelope_mean") for each in usual])
    for each in usual:
        each["envelope_rms"] /= level
    conventional = {
        key: Change(a, usual[1][key], usual[1][key] - a, a * np.nan, a * np.nan)
        for key, a in usual[0].items()
    }
    parts = {name: changes.pop(name) for name in network.SUBNETWORKS if name in changes}
    used = chosen.to_json(["network", "spectral"]) | {"notches": notches, "exercised": worked}
    used |= {"block": block, "resamples": resamples, "seed": seed}
    for message in told:
        warn(message)
    return Comparison(
        names, changes, parts, conventional, [*map(analysis.describe, pair)], to_json(used), told
    )


def _measures(correlation: Samples, exercised: list[int]) -> dict[str, Samples]:
    edges = np.abs(correlation) * (1 - np.eye(len(correlation)))
    found = {
        "edge": edges,
        **network_measures(edges)._asdict(),
        **network.subnetworks(edges, exercised),
    }
    return {key: np.asarray(value) for key, value in found.items()}


def _bootstrap(
    ranks: NDArray[np.int32], size: int, resamples: int, random: np.random.Generator
) -> list[Samples]:
    """Correlations of blocks drawn with replacement. The ranks stay those of the whole trial."""
    blocks = (
        ranks[:, at : at + size].astype(float) for at in range(0, ranks.shape[1] - size + 1, size)
    )
    sums, products = map(
        np.array, zip(*((x.mean(axis=1), x @ x.T / size) for x in blocks), strict=True)
    )
    correlations = []
    for weights in random.multinomial(
        len(sums), np.full(len(sums), 1 / len(sums)), resamples
    ) / len(sums):
        covariance = np.tensordot(weights, products, 1) - np.outer(weights @ sums, weights @ sums)
        correlations.append(covariance / np.sqrt(np.outer(*[covariance.diagonal()] * 2)))
    return correlations


def _conventional(signals: Signals, settings: spectral.Settings) -> dict[str, Samples]:
    signals.task = "spectral"
    result, (mean, rms) = (
        spectral.run(signals, settings),
        spectral.envelope_moments(signals, settings),
    )
    found = {
        name: getattr(result, f"trial_{name}")
        for name in ("rms", "arv", "mdf", "mnf", "psd_median")
    }
    return {
        k: v[signals.used]
        for k, v in (found | {"envelope_mean": mean, "envelope_rms": rms}).items()
    }
