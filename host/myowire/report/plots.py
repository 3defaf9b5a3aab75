"""Drawings that more than one report uses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from myowire.base.text import short_names
from myowire.model.layout import Layout
from myowire.model.recording import Samples
from myowire.report.old_page import BLUE

_MOST_NAMED = 20


def unit_of(unit: str) -> str:
    return "µV" if unit == "uV" else unit


def limits(values: Samples) -> dict[str, float]:
    there = values[np.isfinite(values)]
    return {"vmin": there.min(), "vmax": there.max()} if there.size else {"vmin": 0, "vmax": 1}


def count_axis(axes: Any, label: str) -> None:
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True))


def spread(axes: Any, x: Any, values: Samples, names: Sequence[str]) -> None:
    """Values (x, channels): a line each for a few channels, else their median and middle half."""
    dots = {"marker": "o", "markersize": 3}
    if len(names) <= 4:
        for column, name in zip(values.T, short_names(names), strict=True):
            axes.plot(x, column, linewidth=0.8, label=f" {name}", **dots)
        return
    quartiles = np.full((3, len(values)), np.nan)
    there = np.isfinite(values).any(axis=1)
    if there.any():
        quartiles[:, there] = np.nanpercentile(values[there], [25, 50, 75], axis=1)
    axes.fill_between(
        x, quartiles[0], quartiles[2], color=BLUE, alpha=0.2, linewidth=0, label="middle half"
    )
    axes.plot(
        x, quartiles[1], color=BLUE, label="median of channels", **(dots if len(x) < 25 else {})
    )


def legend(figure: Any, axes: Any) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=6)


def channel_axis(axis: Any, names: Sequence[str]) -> None:
    """Channels lie at 1, 2 and so on."""
    if len(names) <= _MOST_NAMED:
        turn = 90 if axis.axis_name == "x" and len(names) > 4 else 0
        axis.set_ticks(range(1, len(names) + 1), short_names(names), fontsize=7.5, rotation=turn)
    else:
        axis.set_label_text("Channel")


def matrix(axes: Any, values: Samples, names: Sequence[str], **style: Any) -> Any:
    edge = len(names) + 0.5
    image = axes.imshow(values, extent=(0.5, edge, edge, 0.5), interpolation="nearest", **style)
    channel_axis(axes.xaxis, names)
    channel_axis(axes.yaxis, names)
    return image


def maps(
    figure: Any, images: Samples, titles: Sequence[str], layout: Layout, label: str, **style: Any
) -> Any:
    """Pictures of the grid on one colour scale. They may have more pixels than electrodes."""
    figure.set_layout_engine("compressed")
    step, (rows, columns) = layout.spacing or 1, layout.shape
    across = len(images) if rows >= 1.5 * columns and len(images) <= 10 else -(-len(images) // 2)
    panels = figure.subplots(-(-len(images) // across), across, squeeze=False)
    edge = 0.5 if images.shape[1:] == layout.shape or 1 in layout.shape else 0
    extent = step * np.array([-edge, columns - 1 + edge, rows - 1 + edge, -edge])
    for axes, values, title in zip(panels.flat, images, titles, strict=False):
        image = axes.imshow(
            values, extent=extent, interpolation="nearest", **limits(images) | style
        )
        axes.set_title(title)
        if axes is not panels[-1, 0]:  # ticks on every map would double the report's time
            axes.set(xticks=[], yticks=[])
    for axes in panels.flat[len(images) :]:
        axes.set_axis_off()
    unit = "mm" if layout.spacing else "electrodes"
    panels[-1, 0].set(xlabel=f"Across ({unit})", ylabel=f"Along ({unit})")
    return figure.colorbar(image, ax=panels, label=label, shrink=0.85)


def graph(axes: Any, adjacency: Samples, names: Sequence[str], top: float) -> Any:
    """Nodes on a circle. Only the 200 strongest edges are drawn."""
    angles = np.pi / 2 - 2 * np.pi * (np.arange(len(names)) + 0.5) / len(names)
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    first, second = np.triu_indices(len(names), 1)
    weights = np.nan_to_num(adjacency[first, second])
    order = np.argsort(weights)[-200:]
    order = order[weights[order] > 0]
    ends = np.stack([places[first[order]], places[second[order]]], axis=1)
    widths = (2.5 if len(names) <= _MOST_NAMED else 1.0) * weights[order] / top + 0.1
    edges = LineCollection(
        list(ends), array=weights[order], linewidths=widths, cmap="viridis_r", clim=(0, top)
    )
    axes.add_collection(edges)
    axes.scatter(*places.T, s=600 / max(len(names), 14), color="#1c2127", zorder=3)
    named = len(names) <= _MOST_NAMED
    for k, name in enumerate(short_names(names)):
        if named or k % (len(names) // 16) == 0:
            side = "left" if places[k, 0] > 0 else "right"
            text = name if named else str(k + 1)
            axes.text(
                *1.08 * places[k], text, ha=side if named else "center", va="center", fontsize=7.5
            )
    axes.set(xlim=(-1.35, 1.35), ylim=(-1.15, 1.15), aspect="equal")
    axes.set_axis_off()
    return edges
