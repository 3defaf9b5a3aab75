"""Maps of RMS over the grid in nine phases, and how their hot and cool regions grow."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.fields import over, unsaved
from myowire.analysis.series import mean_of, parts_of, slope_of, windows_of
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import NotApplicable, Signals
from myowire.model.layout import Layout
from myowire.model.recording import Samples


@dataclass(frozen=True)
class Settings:
    band: Band = (20, 500)
    window: float = setting(1.0, 0.01)  # seconds
    phases: int = setting(9, 2, 100)
    steps: int = setting(10, 1, 50)


@dataclass
class Topomap:
    """The centre of gravity is in mm from the top left electrode: x across, y down."""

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
    regions: Samples = unsaved()  # 1 hot, 0 warm, -1 cool


def fill(grid: Samples) -> Samples:
    """Each place with no value takes the mean of its neighbours, all solved together."""
    from scipy.sparse import diags, kronsum
    from scipy.sparse.linalg import spsolve

    values, empty = grid.flatten(), np.isnan(grid).ravel()
    if empty.all() or not empty.any():
        return grid
    rows, columns = (
        diags([1.0, 1.0], [-1, 1], shape=(n, n)) if n > 1 else diags([0.0]) for n in grid.shape
    )
    neighbours = kronsum(columns, rows, format="csr")
    laplace = (diags(np.ravel(neighbours.sum(axis=1))) - neighbours).tocsr()[empty]
    values[empty] = spsolve(laplace[:, empty], -laplace[:, ~empty] @ values[~empty])
    return values.reshape(grid.shape)


def _axis(count: int, steps: int) -> tuple[Samples, Samples]:
    """The pixels' places, and the spline as a matrix (pixels, electrodes)."""
    from scipy.interpolate import CubicSpline

    places = np.arange((count - 1) * steps + 1) / steps
    return places, CubicSpline(np.arange(count), np.eye(count))(places) if count > 1 else np.eye(1)


def from_rms(rms: Samples, layout: Layout, steps: int) -> Topomap:
    (down, along_rows), (across, along_columns) = (_axis(count, steps) for count in layout.shape)
    counted: NDArray[np.bool_] = np.all(
        [
            (layout.index >= 0)[np.ix_(row(down).astype(int), column(across).astype(int))]
            for row in (np.floor, np.ceil)
            for column in (np.floor, np.ceil)
        ],
        axis=0,
    )
    maps = np.array([along_rows @ fill(grid) @ along_columns.T for grid in layout.arrange(rms)])
    inside, changes = maps * counted, (maps[1:] - maps[0])[:, counted]
    intensity, (low, high) = inside.sum(axis=(1, 2)), np.quantile(changes[0], [0.25, 0.75])
    regions = np.full((len(changes), *counted.shape), np.nan)
    kinds = [changes >= high, changes <= low, (changes > low) & (changes < high)]
    regions[:, counted] = np.select(kinds, [1, -1, 0], np.nan)
    areas = np.array([(regions == kind).sum(axis=(1, 2)) for kind in (1, 0, -1)], dtype=float)
    areas[:, np.isnan(changes[:, 0]) | np.isnan(low)] = np.nan
    with np.errstate(invalid="ignore", divide="ignore"):
        hot, warm, cool = np.where(areas[:, :1] > 0, areas / areas[:, :1], np.nan)
        scale = (layout.spacing or np.nan) / intensity
        x, y = inside.sum(axis=1) @ across * scale, inside.sum(axis=2) @ down * scale
        relative = intensity / intensity[0]
    shown, pixels = np.where(counted, maps, np.nan), int(counted.sum())
    return Topomap(
        rms, intensity, relative, x, y, hot, warm, cool, slope_of(intensity), pixels, shown, regions
    )


def run(signals: Signals, settings: Settings) -> Topomap:
    layout, size = signals.recording.layout, max(round(settings.window * signals.rate), 1)
    if layout is None:
        raise NotApplicable("it needs a layout, which --layout gives")
    if len(set(layout.channels) & set(signals.used)) < 2:
        raise NotApplicable("it needs 2 usable channels on the grid")
    signals.require(2, size * settings.phases)
    each = signals.each(
        settings.band, lambda _, row: np.sqrt(np.mean(windows_of(row, size) ** 2, axis=1))
    )
    levels = np.array(each).T
    signals.report_gaps(int(np.isnan(levels).any(axis=1).sum()), len(levels), "windows")
    rms = [mean_of(levels[part]) for part in parts_of(len(levels), settings.phases)]
    result = from_rms(signals.widen(rms), layout, settings.steps)
    signals.report_undefined(result.intensity, "phases", "no window is left in them")
    signals.report_undefined(
        result.warm, "sets of regions", "a map is missing, or the first two are alike"
    )
    if layout.spacing is None:
        signals.warn("topomap: the centre of gravity is undefined without --spacing.")
    return result
