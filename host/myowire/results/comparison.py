"""Before and after: how each measure changed, with intervals from a block bootstrap."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from myowire import analysis
from myowire.analysis.fields import to_json, unsaved, write_json, write_table
from myowire.analysis.methods import network
from myowire.analysis.settings import Settings
from myowire.analysis.signals import NotApplicable, Signals
from myowire.base.errors import InputError, warn
from myowire.base.files import StrPath
from myowire.base.result_folders import replacing_results
from myowire.base.text import listed
from myowire.formats import pick, read
from myowire.model.recording import Recording, Samples
from myowire.results.facts import Json, RecordingFacts
from myowire.results.resampling import (
    Bootstrap,
    Estimate,
    conventional_estimates,
    network_estimates,
)
from myowire.results.trial import merge_settings

Span = str | tuple[float | None, float | None] | None

_LABELS = "before", "after"
_PERCENTILES = 2.5, 97.5
_LEAST_RESAMPLES = 20  # one in twenty lies outside a 95 % interval
_MOST_RESAMPLES = 100_000


@dataclass
class Change:
    """`low` and `high` bound `change` with 95 % confidence. They are NaN for short recordings."""

    before: Samples
    after: Samples
    change: Samples
    low: Samples
    high: Samples


@dataclass
class Comparison:
    """What `compare` returns. Its fields are the keys of comparison.json.

    `network` has edge, degree, clustering, clustering_unscaled and global_efficiency; for two
    channels only the edge, and for one nothing. `conventional` has rms, arv, mdf, mnf, psd_median
    and envelope_rms.
    """

    names: list[str]
    network: dict[str, Change]
    subnetworks: dict[str, Change]
    conventional: dict[str, Change]
    recordings: list[RecordingFacts]
    settings: dict[str, Json]
    warnings: list[str]
    _inputs: list[Path | None] = unsaved()
    schema: int = analysis.SCHEMA

    def rows(self) -> Iterator[list[str | float]]:
        """Yield the rows of comparison.csv: measure, channel, partner, then those of `Change`."""
        parts = {f"subnetwork_{name}": change for name, change in self.subnetworks.items()}
        for measure, change in (self.network | parts | self.conventional).items():
            for place in np.ndindex(change.change.shape):
                if len(place) == 2 and place[0] >= place[1]:
                    continue  # each edge once
                who = [self.names[k] for k in place] + [""] * (2 - len(place))
                yield [measure, *who, *(float(values[place]) for values in vars(change).values())]

    def save(self, folder: StrPath, *, report: bool = True, force: bool = False) -> Path:
        """Write comparison.json, comparison.csv and report.html, and return the folder.

        Earlier results there are replaced as a set. Without `force`, raises `InputError` rather
        than write over a recording, or a file that myowire didn't make.
        """
        header = "measure", "channel", "partner", "before", "after", "change", "low", "high"
        with replacing_results(
            folder, "comparison.json", force=force, inputs=self._inputs
        ) as scratch:
            write_json(scratch / "comparison.json", self)
            write_table(scratch / "comparison.csv", header, self.rows())
            if report:
                from myowire.report.comparison import write_report

                write_report(self, scratch / "report.html")
        return Path(folder)


def compare(
    before: Recording | StrPath,
    after: Recording | StrPath,
    *,
    exercised: str | Sequence[int | str] | None = None,
    mains: str | int | None = None,
    span: Span = None,
    exclude: str | Sequence[int | str] | None = None,
    settings: Mapping[str, Any] | StrPath | None = None,
    block: float = 2.0,
    resamples: int = 1000,
    seed: int = 0,
    jobs: int | None = None,
    span_before: Span = None,
    span_after: Span = None,
) -> Comparison:
    """Return how the network and the conventional measures changed between two recordings.

    Channels are matched by name; numbers in `exercised` and `exclude` count those of `before`.
    `span` is for both, unless `span_before` or `span_after` gives one its own. The intervals come
    from `resamples` draws of blocks of `block` seconds. The other options are those of `analyse`.

    Raises `InputError` for a bad file or setting, or if no usable channel is in both.
    """
    given = merge_settings(settings, mains=mains, span=span, exclude=exclude)
    chosen = analysis.settings_from(given)
    if not (0 < block < np.inf and _LEAST_RESAMPLES <= resamples <= _MOST_RESAMPLES):
        raise InputError(
            f"The block must be above 0 s, and the resamples from {_LEAST_RESAMPLES} to "
            f"{_MOST_RESAMPLES:,}."
        )
    pair = [each if isinstance(each, Recording) else read(each) for each in (before, after)]
    worked = _named(exercised or chosen.methods["network"].exercised, pair[0])
    told: list[str] = []
    matched = _matched(pair, _named(chosen.exclude, pair[0]), told)
    both = []
    for label, recording, own in zip(_LABELS, matched, (span_before, span_after), strict=True):
        own_settings = analysis.settings_from(merge_settings(given, span=own, exclude=""))
        try:
            both.append(analysis.prepare(recording, own_settings, jobs))
        except InputError as error:
            raise InputError(f"In the recording from {label}: {error}") from None
    both = _alike(both)
    names = [matched[0].names[k] for k in both[0].used]
    inside = [k for k, name in enumerate(names) if name in worked]
    graph, conventional = _changes(both, chosen, inside, block, resamples, seed)
    parts = {name: graph.pop(name) for name in network.SUBNETWORKS if name in graph}

    for label, signals in zip(_LABELS, both, strict=True):
        told += [f"{label.capitalize()}: {message}" for message in signals.warnings]
    for message in told:
        warn(message)
    used = chosen.to_json(["network", "spectral"]) | {
        "notches": both[0].notches,
        "spans": [[each.offset, each.offset + each.recording.duration] for each in both],
        "exercised": worked,
        "block": block,
        "resamples": resamples,
        "seed": seed,
    }
    facts = [cast(RecordingFacts, analysis.describe(each)) for each in pair]
    inputs = [each.origin.path for each in pair]
    return Comparison(names, graph, parts, conventional, facts, to_json(used), told, inputs)


def _named(channels: str | Sequence[int | str], recording: Recording) -> list[str]:
    if not channels:
        return []
    return [recording.names[k] for k in pick(channels, recording.names)]


def _matched(pair: list[Recording], excluded: list[str], told: list[str]) -> list[Recording]:
    """Both recordings with the channels that they share, in one order."""
    first, second = (each.names for each in pair)
    if len(first) == len(second) == 1 and first != second:
        told.append(f"The only channels, {first[0]} and {second[0]}, are taken for one muscle.")
        second = first
    kept = [k for k, name in enumerate(first) if name in second and name not in excluded]
    if not kept:
        raise InputError(
            f"No channel is left with the same name in both. Before has {listed(first, 4)}, and "
            f"after has {listed(second, 4)}. With one channel from each, the names may differ."
        )
    if alone := sorted(set(first) ^ set(second)):
        told.append(f"In only one recording, and left out: {listed(alone)}.")
    if pair[0].unit != pair[1].unit:
        told.append(
            f"The units differ ({pair[0].unit}, {pair[1].unit}), so amplitudes don't compare."
        )
    partners = kept if first == second else [second.index(first[k]) for k in kept]
    return [pair[0].select(kept), pair[1].select(partners)]


def _alike(both: list[Signals]) -> list[Signals]:
    """With the same channels in use, and the same notches."""
    usable = [k for k in both[0].used if k in both[1].used]
    if not usable:
        raise InputError("No channel is usable in both recordings.")
    notches = sorted({*both[0].notches, *both[1].notches})
    return [replace(signals, used=usable, notches=notches) for signals in both]


def _changes(
    both: list[Signals],
    settings: Settings,
    exercised: list[int],
    block: float,
    resamples: int,
    seed: int,
) -> tuple[dict[str, Change], dict[str, Change]]:
    """Those of the network, and of the conventional measures."""
    slower = min(both, key=lambda signals: signals.rate)
    of_network = Bootstrap(block, resamples, np.random.default_rng(seed))
    of_conventional = Bootstrap(block, resamples, np.random.default_rng([seed, 1]))

    def within_both(method: str) -> Any:
        own = settings.methods[method]
        return replace(own, band=slower.fit(own.band))

    graphs: list[dict[str, Estimate]] = [{}, {}]
    usual = []
    for k, signals in enumerate(both):
        try:
            if len(signals.used) > 1:
                signals.task = "network"
                graphs[k] = network_estimates(
                    signals, within_both("network"), exercised, of_network
                )
            signals.task = "spectral"
            usual.append(conventional_estimates(signals, within_both("spectral"), of_conventional))
        except NotApplicable as reason:
            raise InputError(
                f"The recording from {_LABELS[k]} can't be compared: {reason}."
            ) from None
    # The envelope is given over its mean in both recordings, which is uncertain too.
    first, second = (each.pop("envelope_mean") for each in usual)
    level = Estimate((first.value + second.value) / 2, (first.draws + second.draws) / 2)
    for each in usual:
        rms = each["envelope_rms"]
        each["envelope_rms"] = Estimate(rms.value / level.value, rms.draws / level.draws)
    return _differences(*graphs), _differences(*usual)


def _differences(before: dict[str, Estimate], after: dict[str, Estimate]) -> dict[str, Change]:
    changes = {}
    for name, first in before.items():
        second = after[name]
        low, high = np.percentile(second.draws - first.draws, _PERCENTILES, axis=0)
        changes[name] = Change(first.value, second.value, second.value - first.value, low, high)
    return changes
