"""Each method's section of the report on a trial."""

from collections.abc import Callable

import numpy as np
from matplotlib.colors import ListedColormap

from myowire.analysis import Analysis
from myowire.analysis.methods.bispectral import FEATURES
from myowire.analysis.methods.fatigue import MEASURES
from myowire.analysis.series import mean_of
from myowire.report import plots
from myowire.report.old_page import BLUE, GREY, RED, Section, shown

_TITLES = {
    "mdf": "Median frequency",
    "mnf": "Mean frequency",
    "rms": "RMS",
    "mobility": "Mobility",
    "sample_entropy": "Sample entropy",
}


def _fatigue(section: Section, result: Analysis) -> None:
    found, names, settings = result.fatigue, result.source.names, result.settings["fatigue"]
    section.text(found.summary, "answer")
    section.text(
        "This is a myoelectric sign, not a diagnosis. A channel counts as fatigued when, over its "
        f"active windows, median and mean frequency both fall with {settings['confidence']:.0%} "
        f"confidence and the median falls by {settings['least_fall']:g} % or more. A rise in "
        "amplitude alone doesn't count.",
        "aside",
    )
    caption = (
        "Fatigue slows the muscle fibres, so the median frequency falls while the amplitude often "
        "rises. Right: each channel's change with its confidence interval; filled points are "
        "fatigue, and the dashed line is the least fall that counts."
    )
    with section.figure(2.9, caption) as figure:
        left, middle, right = figure.subplots(1, 3)
        plots.spread(left, found.time, found.mdf, names)
        left.set(xlabel="Time (s)", ylabel="Median frequency (Hz)")
        plots.spread(middle, found.time, found.rms, names)
        middle.set(xlabel="Time (s)", ylabel=f"RMS ({plots.unit_of(result.source.unit)})")
        plots.legend(figure, left)
        numbers, tired = np.arange(1, len(names) + 1), np.array(found.verdict) == "fatigue"
        right.vlines(numbers, found.mdf_low, found.mdf_high, color=GREY, linewidth=1)
        right.scatter(
            numbers,
            found.mdf_change,
            14,
            np.where(tired, RED, "white"),
            edgecolors=np.where(tired, RED, BLUE),
            zorder=3,
        )
        right.axhline(0, color="black", linewidth=0.6)
        right.axhline(-settings["least_fall"], color=GREY, linestyle="--", linewidth=0.8)
        right.set(ylabel="Change in median frequency (%)", xlim=(0, len(names) + 1))
        plots.channel_axis(right.xaxis, names)
    changes = [
        [
            f"{shown(round(change, 1))} ({shown(round(low, 1))} to {shown(round(high, 1))})"
            for change, low, high in zip(
                *(getattr(found, f"{m}_{end}") for end in ("change", "low", "high")), strict=True
            )
        ]
        for m in MEASURES
    ]
    header = ["Channel", "Verdict", *(f"{_TITLES[m]} (%)" for m in MEASURES)]
    section.table(
        header,
        zip(names, found.verdict, *changes, strict=True),
        "Each channel's changes" * (len(names) > 8),
    )


def _nmi(section: Section, result: Analysis) -> None:
    found, source = result.nmi, result.source
    count = len(found.total)
    caption = (
        "M(k) sums how much every channel tells about every other. It rises as the signals grow "
        f"more alike, as reported in fatigue. Its slope here is {shown(found.slope)} a segment. "
        "The matrices show which pairs are alike."
    )
    with section.figure(2.9, caption) as figure:
        left, *panels = figure.subplots(1, 3)
        left.plot(range(1, count + 1), found.total, "o-")
        left.set_ylabel("Total NMI, M(k)")
        plots.count_axis(left, "Segment k")
        ends = np.where(np.eye(source.n_channels), np.nan, found.matrix[[0, -1]])
        for axes, values, k in zip(panels, ends, (1, count), strict=True):
            image = plots.matrix(axes, values, source.names, **plots.limits(ends))
            axes.set_title(f"Segment {k}")
        figure.colorbar(image, ax=panels, label="NMI", shrink=0.85)
    if source.layout:
        with section.figure(
            3.4, "Each electrode's total NMI. Brighter ones share more with the rest."
        ) as figure:
            titles = [f"k = {k + 1}" for k in range(count)]
            plots.maps(
                figure, source.layout.arrange(found.per_channel), titles, source.layout, "Total NMI"
            )


def _network(section: Section, result: Analysis) -> None:
    found, names = result.network, result.source.names
    caption = (
        "An edge is strong when two channels' power rises and falls together. Darker means "
        "stronger, in the graph (its 200 strongest edges) and in the matrix (all of them)."
    )
    with section.figure(3.9, caption) as figure:
        left, right = figure.subplots(1, 2)
        top = plots.limits(found.adjacency)["vmax"] or 1
        plots.graph(left, found.adjacency, names, top)
        edges = np.where(np.eye(len(names)), np.nan, found.adjacency)
        image = plots.matrix(right, edges, names, cmap="viridis_r", vmin=0, vmax=top)
        figure.colorbar(image, ax=right, label="|Spearman ρ| of power")
    means = [float(mean_of(v)) for v in (found.degree, found.clustering, found.clustering_unscaled)]
    header = ["Global efficiency", "Mean degree", "Mean clustering", "Unscaled"]
    parts = {
        f"Mean edge: {k.replace('_', ' ')}": v for k, v in found.subnetworks.items() if k != "all"
    }
    section.table([*header, *parts], [[found.global_efficiency, *means, *parts.values()]])


def _complexity(section: Section, result: Analysis) -> None:
    labels = {
        "activity": f"Activity ({plots.unit_of(result.source.unit)}²)",
        "mobility": "Mobility (per sample)",
        "complexity": "Complexity (ratio)",
        "complexity_difference": "Complexity, as a difference",
        "sample_entropy": "Sample entropy (nats)",
        "spectral_entropy": "Spectral entropy (0 to 1)",
    }
    caption = (
        "The trial in equal zones. In fatigue the signal tends to grow larger, slower and more "
        "regular: activity rises, while mobility and both entropies fall."
    )
    with section.figure(4.2, caption) as figure:
        for axes, (name, label) in zip(figure.subplots(2, 3).flat, labels.items(), strict=True):
            values = getattr(result.complexity, name)
            plots.spread(axes, range(1, len(values) + 1), values, result.source.names)
            axes.set_ylabel(label)
            plots.count_axis(axes, "Zone")
        plots.legend(figure, axes)


def _topomap(section: Section, result: Analysis) -> None:
    found, layout = result.topomap, result.source.grids[0]
    phases = np.arange(1, len(found.maps) + 1)
    with section.figure(
        3.4, "Where under the grid the muscle is most active, phase by phase."
    ) as figure:
        label = f"RMS ({plots.unit_of(result.source.unit)})"
        plots.maps(figure, found.maps, [f"Phase {k}" for k in phases], layout, label)
    caption = (
        "Each later map less the first. Hot is a change in the top quarter of the first change's "
        "range of values, and cool one in the bottom quarter. Spreading hot means rising activity."
    )
    with section.figure(3.4, caption) as figure:
        style = {"cmap": ListedColormap([BLUE, "#F0E442", RED]), "vmin": -1.5, "vmax": 1.5}
        bar = plots.maps(
            figure, found.regions, [f"{k} − 1" for k in phases[1:]], layout, "", **style
        )
        bar.set_ticks([-1, 0, 1], labels=["cool", "warm", "hot"])
    caption = (
        "The maps' total, the regions' areas against their first, and how the map's centre moves."
    )
    with section.figure(2.5, caption) as figure:
        left, middle, right = figure.subplots(1, 3)
        left.plot(phases, found.relative_intensity, "o-")
        left.set_ylabel("Intensity / first phase's")
        for name, colour, dot in ("hot", RED, "^"), ("warm", "#B8A900", "o"), ("cool", BLUE, "v"):
            middle.plot(phases[1:], getattr(found, name), color=colour, marker=dot, label=name)
        middle.set_ylabel("Area / first change's")
        for name, centre in ("across", found.centre_x), ("along", found.centre_y):
            right.plot(phases, centre - centre[0], "o-", label=name)
        right.set_ylabel("Centre's shift (mm)")
        for axes in left, middle, right:
            plots.count_axis(axes, "Phase")
        middle.legend()
        right.legend()


def _bispectral(section: Section, result: Analysis) -> None:
    found, step = result.bispectral, result.source.rate / result.settings["bispectral"]["segment"]
    caption = (
        "The bispectrum's size, averaged over epochs and channels. A peak at (f1, f2) means that "
        "those two frequencies and their sum keep step in phase."
    )
    rows = -(-len(found.stages) // 3)
    with section.figure(2.7 * rows, caption) as figure:
        figure.set_layout_engine("compressed")
        panels = figure.subplots(rows, min(len(found.stages), 3), squeeze=False)
        for axes, plane, stage in zip(panels.flat, found.magnitude, found.stages, strict=False):
            if np.isfinite(plane).any():
                hz = [np.arange(size) * step for size in plane.shape]
                image = axes.contourf(*hz, plane.T / np.nanmax(plane), np.linspace(0, 1, 11))
                top = max(
                    hz[0][np.nonzero(plane > 0.1 * np.nanmax(plane))[0].max()] * 1.2, 4 * step
                )
                axes.set(xlim=(0, top), ylim=(0, min(0.6 * top, hz[1][-1])), aspect="equal")
                figure.colorbar(image, ax=axes, label="|B| / its peak", shrink=0.75)
            axes.set(title=stage[:40], xlabel="f1 (Hz)", ylabel="f2 (Hz)")
        for axes in panels.flat[len(found.stages) :]:
            axes.set_axis_off()
    caption = (
        "Each epoch's features. The centre moves to lower frequencies as the muscle fibres slow."
    )
    with section.figure(2.4, caption) as figure:
        labels = {
            "f1_hz": "Centre f1 (Hz)",
            "f2_hz": "Centre f2 (Hz)",
            "nbe": "Entropy, NBE (0 to 1)",
            "negentropy": "Negentropy",
        }
        for axes, (name, label) in zip(figure.subplots(1, 4), labels.items(), strict=True):
            plots.spread(axes, found.time, getattr(found, name), result.source.names)
            axes.set(xlabel="Time (s)", ylabel=label)
        plots.legend(figure, axes)
    means = [mean_of(getattr(found, f"stage_{name}"), 1) for name in FEATURES]
    header = ["Stage", "f1 (bins)", "f2 (bins)", "NBE", "NBSE", "Negentropy"]
    section.table(header, zip(found.stages, *means, strict=True))


def _spectral(section: Section, result: Analysis) -> None:
    unit = plots.unit_of(result.source.unit)
    labels = {
        "rms": f"RMS ({unit})",
        "arv": f"Rectified mean ({unit})",
        "mdf": "Median frequency (Hz)",
        "mnf": "Mean frequency (Hz)",
    }
    with section.figure(2.4, "The usual measures in every window, rest included.") as figure:
        for axes, (name, label) in zip(figure.subplots(1, 4), labels.items(), strict=True):
            plots.spread(
                axes, result.spectral.time, getattr(result.spectral, name), result.source.names
            )
            axes.set(xlabel="Time (s)", ylabel=label)
        plots.legend(figure, axes)


def _velocity(section: Section, result: Analysis) -> None:
    found = result.velocity
    caption = (
        f"How fast potentials travel along the grid's {found.along}, from {found.pairs} pairs "
        "of neighbours. It falls in fatigue. Fibres at an angle to the grid make it read too high."
    )
    with section.figure(2.2, caption) as figure:
        axes = figure.subplots()
        axes.plot(found.time, found.velocity, "o-", markersize=3)
        axes.set(xlabel="Time (s)", ylabel="Conduction velocity (m/s)")
    header = [
        "Median (m/s)",
        "Change (%)",
        "95 % from",
        "to",
        "Innervation zone (mm along the grid)",
    ]
    section.table(
        header,
        [[found.median, found.change, found.change_low, found.change_high, found.innervation_zone]],
    )


def _force(section: Section, result: Analysis) -> None:
    found = result.force
    caption = "The force, with its target dashed. A red line marks any endurance limit."
    with section.figure(2.2, caption) as figure:
        axes = figure.subplots()
        axes.plot(found.time, found.level)
        axes.axhline(found.target, color=GREY, linestyle="--")
        if np.isfinite(found.endurance_limit):
            axes.axvline(found.endurance_limit, color=RED)
        axes.set(xlabel="Time (s)", ylabel=f"Force ({found.unit[:20]})")
    header = [
        "Channel",
        f"Mean ({found.unit})",
        "Coefficient of variation (%)",
        "Endurance time (s)",
    ]
    section.table(header, [[found.channel, found.mean, found.variation, found.endurance_time]])


SECTIONS: dict[str, tuple[str, Callable[[Section, Analysis], None]]] = {
    "fatigue": ("Did the muscle fatigue?", _fatigue),
    "nmi": ("Mutual information", _nmi),
    "network": ("Network", _network),
    "complexity": ("Complexity", _complexity),
    "topomap": ("Maps", _topomap),
    "bispectral": ("Bispectrum", _bispectral),
    "velocity": ("Conduction velocity", _velocity),
    "spectral": ("Conventional measures", _spectral),
    "force": ("Force", _force),
}
