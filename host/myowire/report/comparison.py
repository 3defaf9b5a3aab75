"""The report on two recordings. It takes a `myowire.results.comparison.Comparison`."""

from pathlib import Path
from typing import Any

import numpy as np

from myowire.report import plots
from myowire.report.old_page import BLUE, GREY, Section, labels_of, write_page


def summary(result: Any) -> str:
    whole = result.subnetworks["all"]
    means = f"the mean edge went from {whole.before:.3f} to {whole.after:.3f}"
    if np.isnan(whole.low):
        return f"The recordings are too short for an interval; {means}."
    way = (
        "weakened"
        if whole.high < 0
        else "strengthened"
        if whole.low > 0
        else "didn't clearly change"
    )
    interval = f"95 % interval of the change: {whole.low:+.3f} to {whole.high:+.3f}"
    return f"The network {way}: {means} ({interval})."


def write_report(result: Any, path: Path) -> None:
    names, edge, section = result.names, result.network["edge"], Section("The network")
    section.text(summary(result), "answer")
    for warning in result.warnings:
        section.text(warning, "warning")
    with section.figure(
        3.6, "Both networks on one scale. Darker, thicker edges are stronger."
    ) as figure:
        top, panels = max(edge.before.max(), edge.after.max()), figure.subplots(1, 2)
        for axes, title, values in zip(
            panels, ("Before", "After"), (edge.before, edge.after), strict=True
        ):
            lines = plots.graph(axes, values, names, top)
            axes.set_title(title)
        figure.colorbar(lines, ax=panels, label="|Spearman ρ| of power")
    caption = (
        "Left: each edge's change, dotted where its interval excludes 0 (not corrected for the "
        "number of edges). Right: the change in each sub-network's mean edge, with its interval."
    )
    with section.figure(3.6, caption) as figure:
        left, right = figure.subplots(1, 2)
        reach = np.abs(edge.change).max() or 1
        image = plots.matrix(left, edge.change, names, cmap="RdBu_r", vmin=-reach, vmax=reach)
        left.scatter(
            *np.argwhere((edge.low > 0) | (edge.high < 0)).T + 1, s=60 / len(names), color="black"
        )
        figure.colorbar(image, ax=left, label="Change in edge")
        for place, change in enumerate(result.subnetworks.values()):
            right.plot([place] * 2, [change.low, change.high], color=GREY)
            right.plot(place, change.change, "o", color=BLUE)
        right.set_xticks(range(place + 1), [name.replace("_", " ") for name in result.subnetworks])
        right.set(ylabel="Change in mean edge", xlim=(-0.5, place + 0.5))
        right.axhline(0, color="black", linewidth=0.6)
    wholes = {"global efficiency": result.network["global_efficiency"]}
    wholes |= {f"mean edge: {k.replace('_', ' ')}": v for k, v in result.subnetworks.items()}
    header = ["Measure", "Before", "After", "Change", "95 % from", "to"]
    section.table(
        header, [[name, *map(float, vars(change).values())] for name, change in wholes.items()]
    )
    muscles, unit = Section("Each muscle"), plots.unit_of(result.recordings[0]["unit"])
    labels = {
        "degree": "Degree",
        "clustering": "Clustering",
        "clustering_unscaled": "Unscaled clustering",
        "rms": f"RMS ({unit})",
        "envelope_rms": "Normalised envelope RMS",
        "mdf": "Median frequency (Hz)",
    }
    caption = (
        "After less before: the network's measures with their intervals, and the conventional ones."
    )
    with muscles.figure(5.2, caption) as figure:
        for axes, (name, label) in zip(figure.subplots(2, 3).flat, labels.items(), strict=True):
            change, places = (result.network | result.conventional)[name], range(1, len(names) + 1)
            axes.vlines(places, change.low, change.high, color=GREY)
            axes.plot(places, change.change, "o", markersize=4)
            axes.axhline(0, color="black", linewidth=0.6)
            axes.set(title=label, ylabel="Change")
            plots.channel_axis(axes.xaxis, names)
    rows = [[row[0], row[1], *row[3:]] for row in result.rows() if row[1] and not row[2]]
    muscles.table(["Measure", "Channel", *header[1:]], rows, "Every value")
    title = " and ".join(each["file"] or "a recording" for each in result.recordings)
    write_page(path, f"Before and after: {title}", labels_of(result.recordings), [section, muscles])
