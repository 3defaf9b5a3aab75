"""Plots with a value for each channel. All of them follow, and set, the selected one."""

import math
import string
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from myowire.base.text import printable, short_names
from myowire.model.recording import Samples
from myowire.report import palette
from myowire.report.controls import Chosen, Selector
from myowire.report.figures import STRENGTH_SCALE, Limits, Plot, Scale, Values, hover, selects

_LONGEST_LABEL = 14  # characters that leave room for a plot on a phone
_MOST_POINTS_MARKED = 25  # on a line; more get smaller marks, and no dashes
_MOST_ALL_NAMED = 24  # channels along an axis
_TICKS_OF_MANY = 8


def unit_of(unit: str) -> str:
    """Return a unit as it is printed."""
    return "µV" if unit == "uV" else unit


def labels_for(names: Sequence[str]) -> list[str]:
    """Return short labels that differ from each other. Long names lose what all of them share."""
    cores = list(names)
    if len(names) > 1 and max(map(len, names)) > _LONGEST_LABEL:
        head = _shared_start(names)
        tail = _shared_start([name[len(head) :][::-1] for name in names])
        cores = [name[len(head) : len(name) - len(tail)] for name in names]
        if cores == [str(number) for number in range(1, len(names) + 1)]:
            return [f"Ch {core}" for core in cores]
    labels = short_names([printable(core) for core in cores], _LONGEST_LABEL)
    if len(set(labels)) < len(labels) or not all(labels):
        return [f"{number}: {label}" for number, label in enumerate(labels, 1)]
    return labels


def _shared_start(names: Sequence[str]) -> str:
    """What all the names start with, short of a part of a word or of a number."""
    columns = zip(*names, strict=False)
    shared = takewhile(lambda letters: len(set(letters)) == 1, columns)
    return "".join(letters[0] for letters in shared).rstrip(string.digits + string.ascii_letters)


def quartiles(values: Samples) -> Samples:
    """Return the three quartiles of each row's finite values: (3, rows)."""
    # np.nanpercentile would loop over the rows in Python.
    ordered = np.sort(values, axis=1)
    last = np.maximum(np.isfinite(values).sum(axis=1) - 1, 0)
    places = np.outer(last, [0.25, 0.5, 0.75])
    below = np.take_along_axis(ordered, np.floor(places).astype(int), axis=1)
    above = np.take_along_axis(ordered, np.ceil(places).astype(int), axis=1)
    return np.asarray((below + (above - below) * (places % 1)).T)


def series_style(number: int) -> dict[str, Any]:
    """Return the colour, dash and symbol of one of several measured series in a plot."""
    return {
        "colour": palette.SERIES[number % len(palette.SERIES)],
        "dash": palette.DASHES[number % len(palette.DASHES)],
        "symbol": palette.SYMBOLS[number % len(palette.SYMBOLS)],
    }


class Channels:
    """The channels of one grid, or of one comparison, and the choice among them."""

    def __init__(self, names: Sequence[str], label: str = "Channel") -> None:
        self.names = list(names)
        self.labels = labels_for(names)
        self.selector = Selector(label, self.names)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def few(self) -> bool:
        """Whether each can have a line of its own."""
        return len(self) <= len(palette.SERIES)

    def title(self, text: str, fallback: int) -> Chosen:
        """Return `text` with the label of the selected channel, or else of `fallback`."""
        return self.selector.pick([f"{text}: {label}" for label in self.labels], fallback)

    def ticks(self) -> dict[str, Any]:
        """Return the attributes of an axis of channels. Of many, only some are named."""
        ticks: dict[str, Any] = {"tickfont": {"size": 10}}
        if len(self) > _MOST_ALL_NAMED:
            ticks |= {"tick0": 0, "dtick": math.ceil(len(self) / _TICKS_OF_MANY)}
        return ticks

    def lines(self, plot: Plot, x: Values, values: Samples, *, joined: bool = True) -> None:
        """Draw `values` (x, channels): each of a few, or else their median and middle half.

        Unless `joined`, a few channels get only their points.
        """
        dense = len(values) > _MOST_POINTS_MARKED
        size = 3 if dense else 6
        if self.few:
            for channel, column in enumerate(values.T):
                name = self.labels[channel] if len(self) > 1 else ""
                style = series_style(channel) | selects(self.selector, "number")
                if dense:
                    style["dash"] = "solid"
                if not joined:
                    style["mode"] = "markers"
                numbers = np.full(len(values), channel + 1)
                plot.line(x, column, name, size=size, width=1, customdata=numbers, **style)
        else:
            low, median, high = quartiles(values)
            plot.band(x, low, high, "middle half")
            plot.line(x, median, "median", symbol="circle", size=size)
        if len(self) > 1:
            self.selected_line(plot, x, values, size)

    def selected_line(self, plot: Plot, x: Values, values: Samples, size: float = 6) -> None:
        """Lay the selected channel's column of `values` over a plot."""
        own = self.selector.pick(values.T)
        name = self.selector.pick(self.labels)
        plot.line(x, own, name, colour=palette.INK, symbol="circle", size=size)

    def dots(self, plot: Plot, values: Values, name: str | Chosen = "", **style: Any) -> None:
        """Draw a point for each channel, which a click selects."""
        plot.dots(self.labels, values, name, **selects(self.selector) | style)

    def mark_column(self, plot: Plot) -> None:
        """Draw a line through the selected channel of a plot that has channels along x."""
        plot.x_axis(type="category", categoryarray=self.labels, range=[-0.7, len(self) - 0.3])
        plot.x_axis(showgrid=False, **self.ticks())
        self.mark_place(plot)

    def mark_place(self, plot: Plot) -> None:
        """The same, where x counts the channels from 0."""
        place = self.selector.pick(range(len(self)))
        line = {"color": palette.INK, "width": 1.5}
        shape = {"type": "line", "x0": place, "x1": place, "yref": "paper", "y0": 0, "y1": 1}
        plot.layout["shapes"].append(shape | {"line": line, "layer": "below"})

    def mark_row(self, plot: Plot) -> None:
        """Frame the selected channel of a heatmap that has a row for each."""
        top = self.selector.pick(row - 0.5 for row in range(len(self)))
        bottom = self.selector.pick(row + 0.5 for row in range(len(self)))
        shape = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": top, "y1": bottom}
        for colour, width in (palette.PAPER, 3), (palette.INK, 1):
            plot.layout["shapes"].append(shape | {"line": {"color": colour, "width": width}})

    def matrix(
        self,
        title: str | Chosen,
        values: Samples | Chosen,
        label: str,
        limits: Limits,
        scale: Scale = STRENGTH_SCALE,
    ) -> Plot:
        """Return a plot of a value for each pair of channels. A click selects the row's."""
        plot = Plot(title, height=340)
        more = selects(self.selector, "row")
        more["hovertemplate"] = hover("%{y} with %{x}<br>%{z:.3~g} ", label)
        plot.heatmap(self.labels, self.labels, values, label, limits, scale=scale, **more)
        # Set ranges, so that whatever is laid over the cells adds no margin.
        last = len(self) - 0.5
        plot.x_axis(constrain="domain", range=[-0.5, last], **self.ticks())
        plot.y_axis(constrain="domain", range=[last, -0.5], scaleanchor="x", **self.ticks())
        plot.y_axis(autorange=False)
        self.mark_row(plot)
        return plot


def without_diagonal(matrices: Samples) -> Samples:
    """Return the matrices with NaN where a channel meets itself."""
    return np.where(np.eye(matrices.shape[-1]), np.nan, matrices)
