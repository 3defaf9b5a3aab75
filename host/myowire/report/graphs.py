"""A network as a ring of nodes."""

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.series import mean_of
from myowire.model.recording import Samples
from myowire.report import palette
from myowire.report.channels import Channels, without_diagonal
from myowire.report.figures import Plot, faint, hover, selects

MOST_EDGES = 200  # more would hide each other
MOST_NAMED = 24  # nodes; a larger ring names only some
_WIDTHS = 8  # Plotly gives a trace one width, so the edges are sorted into so many traces


def caption_for(channels: Channels) -> str:
    """Return the sentence that says how to read a ring."""
    text = "In a ring, a wider line is a stronger edge and a larger dot a higher degree."
    if len(channels) * (len(channels) - 1) / 2 > MOST_EDGES:
        text += f" It shows only the {MOST_EDGES} strongest edges."
    return text


def ring(title: str, channels: Channels, adjacency: Samples, strongest: float) -> Plot:
    """Return the network's plot. An edge of `strongest` gets the widest line."""
    count = len(channels)
    crowded = count > MOST_NAMED
    angles = np.pi / 2 - 2 * np.pi * (np.arange(count) + 0.5) / count
    x = np.cos(angles)
    y = np.sin(angles)
    pairs = np.column_stack(np.triu_indices(count, 1))
    weights = np.nan_to_num(adjacency[pairs[:, 0], pairs[:, 1]])
    order = np.argsort(weights)[-MOST_EDGES:]
    order = order[weights[order] > 0]
    pairs = pairs[order]
    weights = weights[order]

    plot = Plot(title, height=340)
    widest = 2 if crowded else min(max(40 / count, 2.5), 6)
    grades = np.ceil(weights / strongest * _WIDTHS)
    for grade in np.unique(grades):
        share = min(grade / _WIDTHS, 1)
        own = pairs[grades == grade]
        colour = faint(palette.SIGNAL, 0.1 + 0.8 * share)
        plot.line(
            _path(x, own), _path(y, own), colour=colour, width=widest * share, hoverinfo="skip"
        )
    touching = [pairs[(pairs == node).any(axis=1)] for node in range(count)]
    pick = channels.selector.pick
    plot.line(
        pick(_path(x, own) for own in touching),
        pick(_path(y, own) for own in touching),
        colour=palette.INK,
        width=1,
        hoverinfo="skip",
    )
    labels = channels.labels
    plot.dots(
        x[pairs].mean(axis=1),
        y[pairs].mean(axis=1),
        colour=faint(palette.SIGNAL, 0),
        text=[f"{labels[first]} with {labels[second]}" for first, second in pairs],
        customdata=weights,
        hovertemplate=hover("%{text}: %{customdata:.3~g}"),
    )
    degree = mean_of(without_diagonal(adjacency), 1)
    sizes = 4 + (8 if crowded else 22) * np.nan_to_num(degree) / strongest
    told = selects(channels.selector)
    told["hovertemplate"] = hover("%{text}: degree %{customdata:.3~g}")
    plot.dots(x, y, size=sizes, customdata=degree, text=labels, **told)
    plot.dots(
        pick(x[:, None]), pick(y[:, None]), colour=palette.INK, size=pick(sizes), hoverinfo="skip"
    )
    for node in range(0, count, -(-count // 16) if crowded else 1):
        side = "left" if x[node] > 0 else "right"
        plot.note(1.1 * x[node], 1.12 * y[node], labels[node], xanchor=side, font={"size": 10})
    plot.x_axis(visible=False, range=[-1.6, 1.6], fixedrange=True)
    plot.y_axis(visible=False, range=[-1.25, 1.25], fixedrange=True, scaleanchor="x")
    plot.layout["margin"] = {"l": 0, "r": 0, "t": 0, "b": 0}
    return plot


def _path(places: Samples, pairs: NDArray[np.intp]) -> Samples:
    """One coordinate of each pair's two ends, with a break after each pair."""
    return np.column_stack([places[pairs], np.full(len(pairs), np.nan)]).ravel()
