"""Plots of a group's values. In each, a condition keeps its shade and its symbol."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from myowire.model.recording import Samples
from myowire.report import palette
from myowire.report.channels import Channels, labels_for, series_style
from myowire.report.figures import Plot, faint, hover, interval, selects
from myowire.report.study.given import Group
from myowire.report.study.labels import label_of

_PLACE_WIDTH = 0.8  # that the boxes of one place share, out of 1
_LINES_WIDTH = 0.4  # the same for the points of lines
_MOST_TICKS = 28


@dataclass
class Measure:
    """One measure of one group. `unit` is the recordings'."""

    group: Group
    method: str
    name: str
    unit: str

    @property
    def parts(self) -> list[str]:
        """Its segments, zones, phases or stages."""
        return self.group.parts(self.method, self.name)

    def plot(self, x: str = "", title: str = "", height: int = 260) -> Plot:
        """Return an empty plot. `title` may have {} for the measure's name."""
        label = label_of(self.method, self.name)
        heading = (title or "{}").format(label.title)
        return Plot(heading, x, label.axis.format(self.unit), height=height)

    def by_subject(self, condition: str, part: str = "", channel: str = "") -> dict[str, float]:
        """Return each subject's value."""
        where = self.method, self.name, [(condition, part)], channel
        return dict(zip(self.group.subjects(*where), self.group.table(*where)[:, 0], strict=True))

    def mean_and_sd(self, condition: str, parts: Sequence[str]) -> tuple[Samples, Samples]:
        """Return the subjects' mean and sample SD in each part."""
        cells = [list(self.by_subject(condition, part).values()) for part in parts]
        means = [np.mean(cell) if cell else np.nan for cell in cells]
        spreads = [np.std(cell, ddof=1) if len(cell) > 1 else np.nan for cell in cells]
        return np.array(means), np.array(spreads)

    def means(self, x: str, parts: Sequence[str] = (), *, starred: bool = False) -> Plot:
        """Return a line of the mean and SD over the parts for each condition.

        If `starred`, a star marks the extreme that each line heads for.
        """
        parts = parts or self.parts
        labels = labels_for(parts)
        plot = self.plot(x)
        named = _named(self.group)
        told: dict[str, Any] = {"text": labels, "hovertemplate": hover("%{text}: %{y:.4~g}")}
        for number, (condition, name) in enumerate(named):
            mean, sd = self.mean_and_sd(condition, parts)
            # Side by side, so that one condition's bars don't hide another's.
            shift = _LINES_WIDTH * ((number + 0.5) / len(named) - 0.5)
            places = np.arange(len(parts)) + shift
            style = series_style(number)
            bars = interval(mean, mean - sd, mean + sd) | {"color": style["colour"]}
            plot.line(places, mean, name, error_y=bars, **style | told)
            if starred and np.isfinite(mean).all():
                peak = [np.argmax(mean if mean[-1] >= mean[0] else -mean)]
                star = {"symbol": "star", "color": palette.INK, "size": 10}
                plot.dots(places[peak], mean[peak], marker=star, hoverinfo="skip")
        _ticks(plot, range(len(parts)), labels)
        plot.x_axis(range=[-0.5, len(parts) - 0.5], showgrid=False)
        return plot

    def bars(self, x: str) -> Plot:
        """Return a bar of the mean and SD for each part and condition."""
        plot = self.plot(x)
        for number, (condition, name) in enumerate(_named(self.group)):
            mean, sd = self.mean_and_sd(condition, self.parts)
            colour = series_style(number)["colour"]
            spread = interval(mean, mean - sd, mean + sd) | {"width": 3}
            plot.bars(labels_for(self.parts), mean, name, colour=colour, error_y=spread)
        return plot

    def by_condition(self, title: str = "") -> Plot:
        """Return a box for each condition, with a line that follows each subject."""
        plot = self.plot(title=title)
        conditions = self.group.conditions
        places = paired(plot, self.group, [[self.by_subject(each) for each in conditions]])
        _ticks(plot, places[0], labels_for(conditions))
        plot.layout["showlegend"] = False
        return plot

    def by_part(self, x: str) -> Plot:
        """Return a box of the subjects for each part and condition."""
        plot = self.plot(x)
        cells = [[self.by_subject(c, part) for c in self.group.conditions] for part in self.parts]
        paired(plot, self.group, cells, linked=False)
        _ticks(plot, range(len(cells)), labels_for(self.parts))
        return plot

    def by_channel(self, channels: Channels) -> Plot:
        """Return a box of the subjects for each channel and condition."""
        plot = self.plot(title="{} of each muscle", height=280)
        conditions = self.group.conditions
        cells = [[self.by_subject(c, "", name) for c in conditions] for name in channels.names]
        paired(plot, self.group, cells, channels=channels)
        channels.mark_place(plot)
        _ticks(plot, range(len(cells)), channels.labels)
        return plot

    def channels_by_subject(self) -> Plot:
        """Return a box of the channels for each subject and condition."""
        conditions = self.group.conditions
        cells: dict[str, list[dict[str, float]]] = {}
        for channel in self.group.channels(self.method, self.name):
            for k, condition in enumerate(conditions):
                for subject, value in self.by_subject(condition, "", channel).items():
                    cells.setdefault(subject, [{} for _ in conditions])[k][channel] = value
        plot = self.plot(title="{} in each subject", height=280)
        paired(plot, self.group, list(cells.values()))
        _ticks(plot, range(len(cells)), labels_for(list(cells)))
        return plot


def paired(
    plot: Plot,
    group: Group,
    cells: Sequence[Sequence[dict[str, float]]],
    *,
    linked: bool = True,
    channels: Channels | None = None,
) -> Samples:
    """Draw a box of `cells[place][condition]`, and return where each one stands.

    If `linked`, a line joins the values that have one key. With `channels`, the places are
    those, and a click selects one.
    """
    count = len(group.conditions)
    width = _PLACE_WIDTH / count
    places = np.arange(len(cells))[:, None] + (np.arange(count) - (count - 1) / 2) * width
    if linked and count > 1:
        x: list[float] = []
        y: list[float] = []
        for row, own in zip(places, cells, strict=True):
            for key in dict.fromkeys(key for cell in own for key in cell):
                x += [*row, math.nan]
                y += [*(cell.get(key, math.nan) for cell in own), math.nan]
        colour = faint(palette.MUTED, 0.7)
        plot.line(np.array(x), np.array(y), colour=colour, width=0.7, hoverinfo="skip")
    for k, (_, name) in enumerate(_named(group)):
        at = np.array([place for place, own in enumerate(cells) for _ in own[k]], dtype=int)
        keys = [key for own in cells for key in own[k]]
        values = np.array([value for own in cells for value in own[k].values()])
        style = series_style(k)
        del style["dash"]
        box: dict[str, Any] = {
            "width": 0.75 * width,
            "boxpoints": False,
            "hoverinfo": "y",
            "legendgroup": k,
        }
        plot.boxes(places[at, k], values, colour=style["colour"], **box)
        more: dict[str, Any] = {
            "text": keys,
            "hovertemplate": hover("%{text}: %{y:.4~g}"),
            "legendgroup": k,
        }
        if channels:
            more |= selects(channels.selector, "number") | {"customdata": at + 1}
        plot.dots(places[at, k], values, name, size=4, **style | more)
    plot.layout["legend"] = {"itemsizing": "constant"}
    plot.x_axis(range=[-0.5, len(cells) - 0.5], showgrid=False)
    return np.asarray(places, dtype=np.float64)


def median_changes(title: str, y: str, measures: dict[str, Measure]) -> Plot:
    """Return a bar for each measure: the subjects' median change from the first condition."""
    plot = Plot(title, y=y, height=280)
    first, *later = _named(next(iter(measures.values())).group)
    for number, (condition, name) in enumerate(later, 1):
        cells = (first[0], ""), (condition, "")
        tables = [each.group.table(each.method, each.name, cells) for each in measures.values()]
        heights = np.array([np.median(np.diff(own)) if len(own) else np.nan for own in tables])
        colour = series_style(number)["colour"]
        plot.bars(list(measures), heights, f"{name} less {first[1]}", colour=colour)
    plot.level(0, dash="solid")
    return plot


def _named(group: Group) -> list[tuple[str, str]]:
    """Each condition, and its name in a legend, which a lone one doesn't need."""
    if len(group.conditions) == 1:
        return [(group.conditions[0], "")]
    return list(zip(group.conditions, labels_for(group.conditions), strict=True))


def _ticks(plot: Plot, places: Sequence[float] | Samples, labels: Sequence[str]) -> None:
    every = max(math.ceil(len(labels) / _MOST_TICKS), 1)
    plot.x_axis(tickvals=list(places[::every]), ticktext=list(labels[::every]))
