"""Each trial's results as one long table of values."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from myowire.analysis.methods import bispectral, topomap
from myowire.analysis.series import mean_of, slope_of
from myowire.model.layout import Layout
from myowire.study.design import Trial
from myowire.study.grouping import levels_of

Results = dict[str, Any]  # of one trial, as in results.json

FATIGUE = (
    "centre_change",
    "mdf_change",
    "mnf_change",
    "rms_change",
    "mobility_change",
    "sample_entropy_change",
)
COMPLEXITY = "activity", "mobility", "complexity", "sample_entropy", "spectral_entropy"
REGIONS = "hot", "warm", "cool"
CONVENTIONAL = "rms", "mdf", "mnf", "psd_median"


class Value(NamedTuple):
    """`part` is a segment, zone, phase or stage. No channel means the mean of all, or the whole."""

    trial: Trial
    method: str
    measure: str
    part: str
    channel: str
    value: float


def values_of(
    results: Sequence[tuple[Trial, Results]], factors: Sequence[str], warnings: list[str]
) -> list[Value]:
    """Return every value. Trials that share subject, condition and `factors` are repeats."""
    values = [value for trial, own in results for value in _of_trial(trial, own)]
    repeats = defaultdict(list)
    for trial, own in results:
        if "topomap" in own:
            repeats[trial.subject, trial.condition, levels_of(trial, factors)].append((trial, own))
    for group in repeats.values():
        values += _maps(group, warnings)
    return values + list(_envelopes(results))


def _series(
    trial: Trial,
    method: str,
    measure: str,
    values: ArrayLike,
    parts: Sequence[object] = ("",),
    names: Sequence[str] = (),
) -> Iterator[Value]:
    """Values over parts, over channels (`names`), over both, or neither."""
    array = np.array(values, dtype=float).reshape(len(parts), -1)
    for part, row in zip(parts, array, strict=True):
        yield Value(trial, method, measure, str(part), "", float(mean_of(row)))
        for name, value in zip(names, row.tolist(), strict=False):
            yield Value(trial, method, measure, str(part), name, value)


def _counted(count: int, first: int = 1) -> range:
    return range(first, first + count)


def _of_trial(trial: Trial, results: Results) -> Iterator[Value]:
    names = results["recording"]["names"]
    if found := results.get("fatigue"):
        for measure in FATIGUE:
            yield from _series(trial, "fatigue", measure, found[measure], names=names)
        tired = [verdict == "fatigue" for verdict in found["verdict"]]
        yield from _series(trial, "fatigue", "fatigued", tired, names=names)
    if found := results.get("nmi"):
        yield from _series(trial, "nmi", "total", found["total"], _counted(len(found["total"])))
        yield from _series(trial, "nmi", "slope", found["slope"])
    if found := results.get("network"):
        for measure in "degree", "clustering":
            yield from _series(trial, "network", measure, found[measure], names=names)
        yield from _series(trial, "network", "global_efficiency", found["global_efficiency"])
        for name, value in found["subnetworks"].items():
            yield from _series(trial, "network", f"subnetwork_{name}", value)
    if found := results.get("complexity"):
        zones = _counted(len(found["activity"]))
        for measure in COMPLEXITY:
            yield from _series(trial, "complexity", measure, found[measure], zones, names)
    if found := results.get("bispectral"):
        for measure in bispectral.FEATURES:
            by_stage = found[f"stage_{measure}"]
            yield from _series(trial, "bispectral", measure, by_stage, found["stages"], names)
    if found := results.get("spectral"):
        for measure in CONVENTIONAL:
            yield from _series(trial, "spectral", measure, found[f"trial_{measure}"], names=names)
    if found := results.get("velocity"):
        yield from _series(trial, "velocity", "change", found["change"])
    if found := results.get("force"):
        for measure in "mean", "variation", "endurance_time":
            if found[measure] is not None:
                yield from _series(trial, "force", measure, found[measure])


def _maps(repeats: list[tuple[Trial, Results]], warnings: list[str]) -> Iterator[Value]:
    """Repeated trials are averaged channel by channel, before they are mapped."""
    trial, first = repeats[0]
    layouts = [(own["recording"]["grids"], own["recording"]["channels"]) for _, own in repeats]
    if any(layout != layouts[0] for layout in layouts):
        warnings.append(
            f"The repeats of {trial.subject}, {trial.condition} differ in layout, so have no map."
        )
        return
    each = [own["topomap"] for _, own in repeats]
    rms = mean_of([np.array(own["rms"], dtype=float) for own in each])
    layout = Layout(**first["recording"]["grids"][0])
    found = topomap.from_rms(rms, layout, first["settings"]["topomap"]["steps"])
    merged = trial._replace(file=" + ".join(own.file for own, _ in repeats))
    phases = _counted(len(rms))
    yield from _series(merged, "topomap", "intensity", found.intensity, phases)
    yield from _series(merged, "topomap", "relative_intensity", found.relative_intensity, phases)
    areas = found.hot, found.warm, found.cool
    for region, area in zip(REGIONS, areas, strict=True):
        yield from _series(merged, "topomap", region, area, phases[1:])
    seconds = np.mean([own["stop"][0] - own["start"][0] for own in each])
    yield from _series(merged, "topomap", "phase_seconds", seconds)
    yield from _series(merged, "topomap", "mean_intensity", mean_of(found.intensity))
    yield from _series(merged, "topomap", "relative_slope", slope_of(found.relative_intensity))
    yield from _series(merged, "topomap", "mean_area", mean_of(areas, 1), REGIONS)


def _envelopes(results: Sequence[tuple[Trial, Results]]) -> Iterator[Value]:
    """The RMS of each muscle's envelope, over its mean envelope in all the subject's trials."""
    measured = [(trial, own) for trial, own in results if "envelope" in own]
    levels = defaultdict(list)
    for trial, own in measured:
        means = np.array(own["envelope"][0], dtype=float)
        for name, mean in zip(own["recording"]["names"], means, strict=True):
            levels[trial.subject, name].append(mean)
    for trial, own in measured:
        names = own["recording"]["names"]
        scale = [mean_of(levels[trial.subject, name]) for name in names]
        relative = np.array(own["envelope"][1], dtype=float) / scale
        yield from _series(trial, "spectral", "envelope_rms", relative, names=names)
