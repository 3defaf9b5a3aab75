"""What every section of a trial's report draws from."""

import math

import numpy as np

from myowire.analysis import Analysis
from myowire.analysis.series import mean_of
from myowire.model.recording import Samples
from myowire.report.channels import Channels, quartiles, unit_of
from myowire.report.controls import Chosen
from myowire.report.figures import Plot
from myowire.report.grids import Grid
from myowire.report.page import signed

# A series is thinned to this many values over all its channels, so that the page's size doesn't
# grow with the recording's length. It keeps at least and at most so many points in time.
_MOST_VALUES = 12_000
_LEAST_POINTS = 100
_MOST_POINTS = 1000
_MOST_BREAKS = 10


class View:
    """One grid's results, with the channels and the time axis that its plots share."""

    def __init__(self, result: Analysis, label: str = "Channel") -> None:
        source = result.source
        self.result = result
        self.channels = Channels(source.names, label)
        self.grid = Grid(source.layout, self.channels) if source.layout else None
        self.unit = unit_of(source.unit)
        self.typical = _typical(result)

    def time_plot(self, title: str | Chosen, y: str = "", height: int = 220) -> Plot:
        """Return an empty plot over the whole recording, grey outside the analysed span."""
        duration = self.result.source.duration
        start, stop = self.result.settings["span"]
        plot = Plot(title, "Time (s)", y, time=True, height=height)
        plot.x_axis(range=[0, duration])
        plot.shade((a, b) for a, b in [(0, start), (stop, duration)] if not math.isclose(a, b))
        return plot

    @staticmethod
    def thinning(points: int, channels: int) -> int:
        """Return how many points of a series must become one."""
        most = min(max(_MOST_VALUES // channels, _LEAST_POINTS), _MOST_POINTS)
        return max(math.ceil(points / most), 1)

    def thinned(self, plot: Plot, time: Samples, values: Samples) -> tuple[Samples, Samples]:
        """Return a series (time, channels) short enough to draw, and note that on the plot."""
        size = self.thinning(*values.shape)
        if size <= 1:
            return time, values
        plot.x_axis(title={"text": f"{plot.x}; a point is the mean of {size}"})
        return _means(time[:, None], size)[:, 0], _means(values, size)

    def over_time(self, title: str, y: str, time: Samples, values: Samples) -> Plot:
        """Return a plot of each channel's series (time, channels)."""
        plot = self.time_plot(title, y)
        time, values = self.thinned(plot, time, values)
        # Lines through many short runs would be a thicket.
        breaks = np.diff(np.isfinite(values), axis=0).sum(axis=0).max(initial=0)
        self.channels.lines(plot, time, values, joined=breaks <= _MOST_BREAKS)
        return plot


def _typical(result: Analysis) -> int:
    """The channel that is shown until one is selected: the one closest to the verdict."""
    if "fatigue" in result.methods:
        found = result.fatigue
        distance = np.abs(found.centre_change - found.change)
        agrees = np.array(found.verdict) == found.overall
        for candidates in np.where(agrees, distance, np.nan), distance:
            if np.isfinite(candidates).any():
                return int(np.nanargmin(candidates))
    return int(np.argmax(np.array(result.quality.state) == "ok"))


def _means(values: Samples, size: int) -> Samples:
    padded = np.pad(values, [(0, -len(values) % size), (0, 0)], constant_values=np.nan)
    return mean_of(padded.reshape(-1, size, values.shape[1]), 1)


def spans_named(word: str, start: Samples, stop: Samples) -> list[str]:
    """Return a name for each part, such as "phase 2, 8.0 to 11.0 s"."""
    parts = enumerate(zip(start, stop, strict=True), 1)
    return [f"{word} {number}, {a:.1f} to {b:.1f} s" for number, (a, b) in parts]


def coverage(what: str, start: Samples, stop: Samples) -> str:
    """Return the sentence that says which seconds a method's parts cover."""
    return (
        f"{len(start)} {what} of {stop[0] - start[0]:.3g} s cover {start[0]:.1f} to "
        f"{stop[-1]:.1f} s. What doesn't fill them evenly is left out."
    )


def per_cent_change(first: Samples | float, last: Samples | float) -> str:
    """Return the change from `first` to `last` as text; of several channels, the median one."""
    with np.errstate(invalid="ignore", divide="ignore"):
        changes = 100 * (np.atleast_1d(last) / np.atleast_1d(first) - 1)
    median = quartiles(np.where(np.isfinite(changes), changes, np.nan)[None])[1, 0]
    return f"{signed(median)}\xa0%" if np.isfinite(median) else "undefined"


def numbered(count: int, first: int = 1) -> list[str]:
    """Return the parts' numbers as categories, so that an axis has no ticks between them."""
    return [str(number) for number in range(first, first + count)]
