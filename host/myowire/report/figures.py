"""One plot, described for Plotly to draw in the browser.

Any value may be an array, a list, or a `Chosen` that follows a control. Further keywords of the
drawing methods are attributes of Plotly's trace. All strings are shown literally.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from myowire.report import palette
from myowire.report.controls import Chosen, Selector
from myowire.report.packing import Template, literal

Values = ArrayLike | Sequence[str] | Chosen
Limits = tuple[float, float]
Scale = str | Sequence[tuple[float, str]]

FULL_ROW = 4  # the share of a plot that has a row to itself
STRENGTH_SCALE: Scale = palette.STRENGTH.capitalize()
CHANGE_SCALE: Scale = (0, palette.FALL), (0.5, palette.STEADY), (1, palette.RISE)


class Plot:
    """A plot with the axis titles `x` and `y`, and a height in pixels.

    Plots with `time` zoom together along x. `share` is its part of a row's width.
    `layout` is Plotly's layout, for whatever the methods don't set.
    """

    def __init__(
        self,
        title: str | Chosen,
        x: str = "",
        y: str = "",
        *,
        time: bool = False,
        height: int = 250,
        share: float = 1,
    ) -> None:
        self.title = title
        self.x = x
        self.time = time
        self.height = height
        self.share = share
        self.traces: list[dict[str, Any]] = []
        self.layout: dict[str, Any] = {
            "xaxis": {"title": {"text": x}},
            "yaxis": {"title": {"text": y}, "fixedrange": time},
            "shapes": [],
            "annotations": [],
        }

    def x_axis(self, **attributes: object) -> None:
        """Set attributes of Plotly's x axis, such as `range` or `type="log"`."""
        self.layout["xaxis"].update(attributes)

    def y_axis(self, **attributes: object) -> None:
        """Set attributes of Plotly's y axis."""
        self.layout["yaxis"].update(attributes)

    def add(self, kind: str, x: Values | None, y: Values | None, name: object, **more: Any) -> None:
        """Add a trace of any of Plotly's kinds. One with a name is in the legend."""
        for axis, values in ("xaxis", x), ("yaxis", y):
            if isinstance(values, list | tuple) and values and isinstance(values[0], str):
                self.layout[axis]["type"] = "category"
        trace = {"type": kind, "x": x, "y": y, "name": name, "showlegend": bool(name)}
        self.traces.append(trace | more)

    def line(
        self,
        x: Values,
        y: Values,
        name: str | Chosen = "",
        *,
        colour: str = palette.SIGNAL,
        width: float = 1.5,
        dash: str = "solid",
        symbol: str = "",
        size: float = 6,
        **more: Any,
    ) -> None:
        """Draw a line, broken at NaN. With a `symbol`, each point is marked too."""
        style: dict[str, Any] = {"line": {"color": colour, "width": width, "dash": dash}}
        style["mode"] = "lines+markers" if symbol else "lines"
        if symbol:
            style["marker"] = {"symbol": symbol, "size": size}
        self.add("scatter", x, y, name, **style | more)

    def dots(
        self,
        x: Values,
        y: Values,
        name: str | Chosen = "",
        *,
        colour: str | Sequence[str] | Chosen = palette.SIGNAL,
        symbol: str | Sequence[str] = "circle",
        size: Values = 7,
        **more: Any,
    ) -> None:
        """Draw points. `error_y=interval(...)` gives each one a bar."""
        marker = {"color": colour, "symbol": symbol, "size": size, "opacity": 1}
        self.add("scatter", x, y, name, **{"mode": "markers", "marker": marker} | more)

    def band(
        self,
        x: Values,
        low: Values,
        high: Values,
        name: str = "",
        *,
        colour: str = palette.SIGNAL,
        opacity: float = 0.2,
    ) -> None:
        """Shade from `low` to `high`, leaving out where they are NaN."""
        fill = {"fill": "toself", "fillcolor": faint(colour, opacity), "hoverinfo": "skip"}
        self.add("band", x, None, name, low=low, high=high, mode="none", **fill)

    def bars(
        self,
        x: Values,
        y: Values,
        name: str = "",
        *,
        colour: str | Sequence[str] = palette.SIGNAL,
        **more: Any,
    ) -> None:
        """Draw bars. Several calls stand side by side."""
        self.add("bar", x, y, name, **{"marker": {"color": colour}} | more)

    def boxes(
        self, x: Values, y: Values, name: str = "", *, colour: str = palette.SIGNAL, **more: Any
    ) -> None:
        """Draw a box plot of the values `y` at each distinct `x`."""
        style = {
            "line": {"color": colour, "width": 1.3},
            "fillcolor": faint(colour, 0.2),
            "marker": {"size": 4},
        }
        self.add("box", x, y, name, **style | more)

    def heatmap(
        self,
        x: Values,
        y: Values,
        z: Values,
        label: str,
        limits: Limits,
        *,
        scale: Scale = STRENGTH_SCALE,
        **more: Any,
    ) -> None:
        """Draw `z` (y, x) as colours, with the first row on top. A plot has one colour scale."""
        title = {"text": label, "side": "right", "font": {"size": 12}}
        bar = {"title": title, "thickness": 10, "outlinewidth": 0, "tickfont": {"size": 10}}
        self.layout["coloraxis"] = {
            "colorscale": scale,
            "cmin": limits[0],
            "cmax": limits[1],
            "colorbar": bar | {"xpad": 4},
        }
        self.x_axis(showgrid=False)
        self.y_axis(showgrid=False, autorange="reversed")
        style = {
            "coloraxis": "coloraxis",
            "hoverongaps": False,
            "hovertemplate": hover("%{y}, %{x}<br>%{z:.4~g} ", label),
        }
        self.add("heatmap", x, y, "", z=z, **style | more)

    def level(self, y: float, *, colour: str = palette.MUTED, dash: str = "dash") -> None:
        """Draw a horizontal line across the plot, unless `y` is NaN."""
        if np.isfinite(y):
            place = {"xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y}
            line = {"color": colour, "dash": dash, "width": 1}
            self.layout["shapes"].append({"type": "line", "line": line} | place)

    def moment(self, x: float, *, colour: str = palette.INK, dash: str = "dash") -> None:
        """Draw a vertical line across the plot, unless `x` is NaN."""
        if np.isfinite(x):
            place = {"yref": "paper", "y0": 0, "y1": 1, "x0": x, "x1": x}
            line = {"color": colour, "dash": dash, "width": 1}
            self.layout["shapes"].append({"type": "line", "line": line} | place)

    def shade(self, spans: Iterable[Limits], *, colour: str = palette.MUTED) -> None:
        """Tint the plot's whole height over each (start, stop) of x. Meant for a few spans."""
        for start, stop in spans:
            place = {"yref": "paper", "y0": 0, "y1": 1, "x0": start, "x1": stop}
            style = {"type": "rect", "fillcolor": faint(colour, 0.3), "line": {"width": 0}}
            self.layout["shapes"].append(style | place)

    def note(self, x: object, y: float, text: str, **more: object) -> None:
        """Write `text` at a point. Further keywords are those of Plotly's annotation."""
        self.layout["annotations"].append({"x": x, "y": y, "text": text, "showarrow": False} | more)


def selects(selector: Selector, by: Literal["point", "row", "number"] = "point") -> dict[str, Any]:
    """Return keywords that make a click on a trace select a channel.

    The channel is the point's place in the trace, its row in a heatmap, or the number from 1
    that the trace's `customdata` gives it.
    """
    return {"selects": {"control": selector, "by": by}}


def interval(value: ArrayLike, low: ArrayLike, high: ArrayLike) -> dict[str, Any]:
    """Return the `error_y` or `error_x` that draws a bar from `low` to `high` at each value."""
    return {
        "array": np.subtract(high, value),
        "arrayminus": np.subtract(value, low),
        "color": palette.MUTED,
        "thickness": 1.2,
        "width": 0,
    }


def hover(fields: str, text: str = "") -> Template:
    """Return a `hovertemplate` of our own `fields`, followed by `text`, which stays literal."""
    return Template(f"{fields}{literal(text)}<extra></extra>")


def faint(colour: str, opacity: float) -> str:
    """Return a colour of the palette made see-through."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def steps_of(colours: Sequence[str]) -> Scale:
    """Return a scale of equal steps, for a heatmap of kinds.

    The trace's `meanings` maps each kind's number to the %{text} of its hover label.
    """
    count = len(colours)
    return [((k + end) / count, colour) for k, colour in enumerate(colours) for end in (0, 1)]


def limits_of(values: ArrayLike) -> Limits:
    """Return the least and greatest finite value, or 0 and 1 if there is none."""
    array = np.asarray(values, dtype=float)
    there = array[np.isfinite(array)]
    return (float(there.min()), float(there.max())) if there.size else (0, 1)
