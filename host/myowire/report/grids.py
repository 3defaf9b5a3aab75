"""Pictures of an electrode grid. A click on one selects the nearest electrode."""

import math
from collections.abc import Sequence

import numpy as np

from myowire.model.layout import Layout
from myowire.model.recording import Samples
from myowire.report import palette
from myowire.report.channels import Channels
from myowire.report.controls import Chosen
from myowire.report.figures import STRENGTH_SCALE, Limits, Plot, Scale, hover, selects

_ASPECT = 3  # of a block of maps: its width over its height, at the most
_MOST_PIXELS = 60_000  # in a block of maps; finer ones are thinned to keep the page small


class Grid:
    """Draws maps of a layout. A map has a pixel for each electrode, or more pixels between them."""

    def __init__(self, layout: Layout, channels: Channels) -> None:
        self._layout = layout
        self._channels = channels
        self._step = layout.spacing or 1
        self._places = np.full((len(channels), 2), np.nan)  # each channel's row and column
        self._places[layout.index[layout.index >= 0]] = np.argwhere(layout.index >= 0)

    @property
    def middle(self) -> int:
        """The channel nearest to the grid's centre."""
        centre = (np.array(self._layout.shape) - 1) / 2
        return int(np.nanargmin(((self._places - centre) ** 2).sum(axis=1)))

    def one(
        self,
        title: str | Chosen,
        image: Samples | Chosen,
        label: str,
        limits: Limits,
        scale: Scale = STRENGTH_SCALE,
    ) -> Plot:
        """Return a plot of one map, with its axes in mm where the spacing is known."""
        unit = "mm" if self._layout.spacing else "electrodes"
        plot = Plot(title, f"Across ({unit})", f"Along ({unit})", height=340)
        self._draw(plot, [image], np.zeros((1, 2)), label, limits, scale)
        return plot

    def several(
        self,
        title: str | Chosen,
        images: Sequence[Samples | Chosen],
        names: Sequence[str],
        label: str,
        limits: Limits,
        scale: Scale = STRENGTH_SCALE,
    ) -> Plot:
        """Return a plot of maps side by side on one colour scale, each under its name."""
        rows, columns = self._layout.shape
        size = np.array([rows + max(0.25 * rows, 1), columns + 0.7])
        lines = math.ceil(math.sqrt(len(images) * size[1] / size[0] / _ASPECT) - 0.25) or 1
        across = math.ceil(len(images) / min(lines, len(images)))
        corners = np.array([divmod(k, across) for k in range(len(images))]) * size
        plot = Plot(title, height=250)
        self._draw(plot, images, corners, label, limits, scale)
        for name, (top, left) in zip(names, corners, strict=True):
            middle = (left + (columns - 1) / 2) * self._step
            plot.note(middle, (top - 0.5) * self._step, name, yanchor="bottom")
        plot.x_axis(visible=False)
        plot.y_axis(visible=False)
        plot.layout["margin"] = {"l": 0, "r": 0, "t": 20, "b": 8}
        return plot

    def thinned(self, maps: Samples) -> Samples:
        """Return interpolated maps (..., rows, columns) with fewer pixels, if they have many."""
        steps = (max(maps.shape[-2:]) - 1) // (max(self._layout.shape) - 1)
        # Only a divisor of the steps keeps a pixel on each electrode.
        for every in (k for k in range(1, steps + 1) if steps % k == 0):
            if maps.size / every**2 <= _MOST_PIXELS:
                break
        return maps[..., ::every, ::every]

    def _draw(
        self,
        plot: Plot,
        images: Sequence[Samples | Chosen],
        corners: Samples,
        label: str,
        limits: Limits,
        scale: Scale,
    ) -> None:
        selector = self._channels.selector
        rows, columns = self._layout.shape
        down, across = (
            np.linspace(0, electrodes - 1, pixels)
            for electrodes, pixels in zip((rows, columns), _shape_of(images[0]), strict=True)
        )
        nearest = self._layout.index[np.ix_(down.round().astype(int), across.round().astype(int))]
        more = selects(selector, "number") | {"customdata": nearest + 1}
        more["hovertemplate"] = hover("At channel %{customdata}<br>%{z:.4~g} ", label)
        for image, (top, left) in zip(images, corners, strict=True):
            x = self._edges(across + left)
            y = self._edges(down + top)
            plot.heatmap(x, y, image, label, limits, scale=scale, **more)
        plot.dots(
            selector.pick((corners[:, 1] + column) * self._step for _, column in self._places),
            selector.pick((corners[:, 0] + row) * self._step for row, _ in self._places),
            marker={"color": palette.INK, "size": 8, "line": {"color": palette.PAPER, "width": 2}},
            hoverinfo="skip",
        )
        plot.x_axis(constrain="domain")
        plot.y_axis(constrain="domain", scaleanchor="x")

    def _edges(self, places: Samples) -> Samples:
        """The borders of the pixels at these places, so that a lone pixel has a width too."""
        half = (places[1] - places[0]) / 2 if len(places) > 1 else 0.5
        return np.asarray(np.append(places - half, places[-1] + half) * self._step)


def _shape_of(image: object) -> tuple[int, ...]:
    while isinstance(image, Chosen):
        image = image.options[0]
    return np.shape(np.asarray(image))
