"""Maps of RMS over the grid in nine phases, and how their hot and cool regions grow."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.fields import over, unsaved
from myowire.analysis.series import mean_of, mean_squares, parts_of, slope_of, windows_of
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import NotApplicable, Signals
from myowire.model.layout import Layout
from myowire.model.recording import Samples

HOT = 1
WARM = 0
COOL = -1


@dataclass(frozen=True)
class Settings:
    """`steps` is the number of pixels from one electrode to the next."""

    band: Band = (20, 500)
    window: float = setting(1.0, 0.01)  # seconds
    phases: int = setting(9, 2, 100)
    steps: int = setting(10, 1, 50)


@dataclass
class Topomap:
    """The centre of gravity is in mm from the top left electrode: x across, y down.

    `start` and `stop` are in seconds.
    """

    rms: Samples = over("phase", "channel")
    intensity: Samples = over("phase")
    relative_intensity: Samples = over("phase")
    centre_x: Samples = over("phase")
    centre_y: Samples = over("phase")
    hot: Samples = over("change")
    warm: Samples = over("change")
    cool: Samples = over("change")
    slope: float = over()
    pixels: int = over()
    maps: Samples = unsaved()
    regions: Samples = unsaved()  # HOT, WARM or COOL at each pixel
    start: Samples = over("phase")
    stop: Samples = over("phase")


def fill(grid: Samples) -> Samples:
    """Return the grid with the mean of its neighbours at each NaN, all solved together."""
    empty = np.isnan(grid)
    if empty.all() or not empty.any():
        return grid
    count = int(empty.sum())
    numbers = np.cumsum(empty).reshape(grid.shape) - 1
    system = np.zeros((count, count))
    known = np.zeros(count)
    for k, (row, column) in enumerate(np.argwhere(empty).tolist()):
        for near in (row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1):
            if 0 <= near[0] < grid.shape[0] and 0 <= near[1] < grid.shape[1]:
                system[k, k] += 1
                if empty[near]:
                    system[k, numbers[near]] = -1
                else:
                    known[k] += grid[near]
    filled = grid.copy()
    filled[empty] = np.linalg.solve(system, known)
    return filled


def _axis(count: int, steps: int) -> tuple[Samples, Samples]:
    """The pixels' places, and the not-a-knot cubic spline as a matrix (pixels, electrodes)."""
    places = np.arange((count - 1) * steps + 1) / steps
    if count == 1:
        return places, np.eye(1)
    values = np.eye(count)
    curvatures = np.zeros((count, count))
    if count == 3:  # a parabola
        curvatures[:] = np.diff(values, 2, axis=0)
    elif count > 3:
        second = np.diff(values, 2, axis=0)
        # The slope is unbroken at each inner electrode, and so is the third derivative at the
        # second and the last but one.
        system = np.vstack([second + 6 * values[1:-1], second[[0, -1]]])
        curvatures[:] = np.linalg.solve(system, np.vstack([6 * second, np.zeros((2, count))]))
    left = np.minimum(places.astype(int), count - 2)
    spline = np.zeros((len(places), count))
    for end, weight in (left, left + 1 - places), (left + 1, places - left):
        spline += (
            weight[:, None] * values[end] + ((weight**3 - weight) / 6)[:, None] * curvatures[end]
        )
    return places, spline


def _between_electrodes(layout: Layout, down: Samples, across: Samples) -> NDArray[np.bool_]:
    """The pixels that have an electrode at each of their four corners."""
    counted = np.ones((len(down), len(across)), dtype=bool)
    for row, column in product((np.floor, np.ceil), repeat=2):
        counted &= layout.index[np.ix_(row(down).astype(int), column(across).astype(int))] >= 0
    return counted


def _regions(maps: Samples, counted: NDArray[np.bool_]) -> tuple[Samples, Samples]:
    """Each later map's regions, and the hot, warm and cool areas over the first ones."""
    changes = (maps[1:] - maps[0])[:, counted]
    low, high = np.quantile(changes[0], [0.25, 0.75])
    kinds = [changes >= high, changes <= low, (changes > low) & (changes < high)]
    regions = np.full((len(changes), *counted.shape), np.nan)
    regions[:, counted] = np.select(kinds, [HOT, COOL, WARM], np.nan)
    areas = np.array([(regions == kind).sum(axis=(1, 2)) for kind in (HOT, WARM, COOL)], float)
    areas[:, np.isnan(changes[:, 0]) | np.isnan(low)] = np.nan
    with np.errstate(invalid="ignore", divide="ignore"):
        return regions, np.where(areas[:, :1] > 0, areas / areas[:, :1], np.nan)


def from_rms(rms: Samples, layout: Layout, steps: int, times: Samples | None = None) -> Topomap:
    """Return the maps of `rms` (phases, channels), with `times` as each start and the last stop."""
    if times is None:
        times = np.full(len(rms) + 1, np.nan)
    down, along_rows = _axis(layout.shape[0], steps)
    across, along_columns = _axis(layout.shape[1], steps)
    counted = _between_electrodes(layout, down, across)
    maps = np.array([along_rows @ fill(grid) @ along_columns.T for grid in layout.arrange(rms)])
    inside = maps * counted
    intensity = inside.sum(axis=(1, 2))
    regions, (hot, warm, cool) = _regions(maps, counted)
    with np.errstate(invalid="ignore", divide="ignore"):
        scale = (layout.spacing or np.nan) / intensity
        return Topomap(
            rms=rms,
            intensity=intensity,
            relative_intensity=intensity / intensity[0],
            centre_x=inside.sum(axis=1) @ across * scale,
            centre_y=inside.sum(axis=2) @ down * scale,
            hot=hot,
            warm=warm,
            cool=cool,
            slope=slope_of(intensity),
            pixels=int(counted.sum()),
            maps=np.where(counted, maps, np.nan),
            regions=regions,
            start=times[:-1],
            stop=times[1:],
        )


def run(signals: Signals, settings: Settings) -> Topomap:
    """Return each phase's map. Raises `NotApplicable` without a grid, or with too few windows."""
    layout = signals.recording.layout
    if layout is None:
        raise NotApplicable("it needs a layout, which --layout gives")
    if len(set(layout.channels) & set(signals.used)) < 2:
        raise NotApplicable("it needs 2 usable channels on the grid")
    size = max(round(settings.window * signals.rate), 1)
    signals.require(2, size * settings.phases)

    def rms_of_windows(_: int, row: Samples) -> Samples:
        return np.sqrt(mean_squares(windows_of(row, size)))

    levels = np.array(signals.each(settings.band, rms_of_windows)).T
    signals.report_gaps(int(np.isnan(levels).any(axis=1).sum()), len(levels), "windows")
    phases = parts_of(len(levels), settings.phases)
    rms = signals.widen([mean_of(levels[phase]) for phase in phases])
    edges = np.array([phases[0].start, *(phase.stop for phase in phases)])
    result = from_rms(rms, layout, settings.steps, signals.offset + edges * size / signals.rate)
    signals.report_undefined(result.intensity, "phases", "no window is left in them")
    signals.report_undefined(
        result.warm, "sets of regions", "a map is missing, or the first two are alike"
    )
    if layout.spacing is None:
        signals.warn("topomap: the centre of gravity is undefined without --spacing.")
    return result
