"""Each trial's results as one long table of values."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from myowire.analysis.fields import to_json
from myowire.analysis.methods import bispectral, topomap
from myowire.analysis.series import mean_of
from myowire.model.layout import Layout
from myowire.study.design import Trial

Json = dict[str, Any]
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


def _series(
    trial: Trial, method: str, measure: str, values: Any, parts: Any = None, names: Any = None
) -> Iterator[Value]:
    """Values over parts, over channels (`names`), over both, or neither."""
    array = np.array(values, dtype=float).reshape(len(parts or [""]), -1)
    for part, row in zip(parts or [""], array, strict=True):
        yield Value(trial, method, measure, str(part), "", float(mean_of(row)))
        for name, value in zip(names or [], row.tolist(), strict=False):
            yield Value(trial, method, measure, str(part), name, value)


def _counted(values: list[Any], first: int = 1) -> range:
    return range(first, first + len(values))


def _of_trial(trial: Trial, result: Json) -> Iterator[Value]:
    names = result["recording"]["names"]
    if found := result.get("fatigue"):
        yield from _series(trial, "fatigue", "mdf_change", found["mdf_change"], None, names)
        tired = [verdict == "fatigue" for verdict in found["verdict"]]
        yield from _series(trial, "fatigue", "fatigued", tired, None, names)
    if found := result.get("nmi"):
        yield from _series(trial, "nmi", "total", found["total"], _counted(found["total"]))
        yield from _series(trial, "nmi", "slope", found["slope"])
    if found := result.get("network"):
        for measure in "degree", "clustering":
            yield from _series(trial, "network", measure, found[measure], None, names)
        yield from _series(trial, "network", "global_efficiency", found["global_efficiency"])
        for name, value in found["subnetworks"].items():
            yield from _series(trial, "network", f"subnetwork_{name}", value)
    for measure in COMPLEXITY if (found := result.get("complexity", {})) else ():
        yield from _series(
            trial, "complexity", measure, found[measure], _counted(found[measure]), names
        )
    for measure in bispectral.FEATURES if (found := result.get("bispectral", {})) else ():
        yield from _series(
            trial, "bispectral", measure, found[f"stage_{measure}"], found["stages"], names
        )
    for measure in CONVENTIONAL if (found := result.get("spectral", {})) else ():
        yield from _series(trial, "spectral", measure, found[f"trial_{measure}"], None, names)


def _maps(repeats: list[tuple[Trial, Json]], warnings: list[str]) -> Iterator[Value]:
    """Repeated trials are averaged channel by channel, before they are mapped."""
    trial, first = repeats[0]
    if any(
        r["recording"][key] != first["recording"][key]
        for _, r in repeats
        for key in ("grids", "channels")
    ):
        warnings.append(
            f"The repeats of {trial.subject}, {trial.condition} differ in layout, so have no map."
        )
        return
    rms = mean_of([np.array(result["topomap"]["rms"], dtype=float) for _, result in repeats])
    layout = Layout(**first["recording"]["grids"][0])
    start = np.mean([result["topomap"]["start"] for _, result in repeats], axis=0)
    stop = np.mean([result["topomap"]["stop"] for _, result in repeats], axis=0)
    steps = first["settings"]["topomap"]["steps"]
    found = to_json(topomap.from_rms(rms, layout, steps))
    merged = trial._replace(file=" + ".join(each.file for each, _ in repeats))
    for measure in "intensity", "relative_intensity", *REGIONS:
        parts = _counted(found[measure], 2 if measure in REGIONS else 1)
        yield from _series(merged, "topomap", measure, found[measure], parts)
    seconds = np.mean(stop - start)
    yield from _series(merged, "topomap", "phase_seconds", seconds)


def values_of(results: list[tuple[Trial, Json]], warnings: list[str]) -> list[Value]:
    values = [value for trial, result in results for value in _of_trial(trial, result)]
    repeats, levels = defaultdict(list), defaultdict(list)
    for trial, result in results:
        if "topomap" in result:
            repeats[trial[1:4]].append((trial, result))
        for name, mean in zip(
            result["recording"]["names"], result.get("envelope", [[]])[0], strict=False
        ):
            levels[trial.subject, name].append(np.nan if mean is None else mean)
    for group in repeats.values():
        values += _maps(group, warnings)
    for trial, result in results:
        if "envelope" in result:
            names = result["recording"]["names"]
            scale = [mean_of(levels[trial.subject, name]) for name in names]
            relative = np.array(result["envelope"][1], dtype=float) / scale
            values += _series(trial, "spectral", "envelope_rms", relative, None, names)
    return values
