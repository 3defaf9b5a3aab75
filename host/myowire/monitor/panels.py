"""The panels of the live metrics. Only those that apply to a board are made."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QGridLayout, QVBoxLayout

from myowire.model.recording import Samples
from myowire.monitor.electrodes import Electrodes, tiles_of
from myowire.monitor.style import dark_panel, plot, set_title
from myowire.report import palette
from myowire.sources.model import BoardInfo

Metrics = dict[str, Any]  # as `LiveMetrics.compute` gives them
Trend = Sequence[tuple[float, float, float]]  # time, total NMI and median frequency

_SEGMENT = 256  # of the live bispectrum
_BISPECTRUM_TOP_HZ = 250
_SPECTRUM_TOP_HZ = 600
_HIGHEST_ENTROPY = 2.6  # white noise has a sample entropy of 2.2
_MOST_ROWS = 4
_FEW_CHANNELS = 8  # so few would get ticks between whole numbers


class Picture:
    """A matrix in the colours of strength, with its scale."""

    def __init__(self, title: str, bottom: str, left: str, *, downwards: bool = True) -> None:
        self.widget = plot(title, bottom, left)
        self._image = pg.ImageItem()
        self._bar = pg.ColorBarItem(colorMap=palette.STRENGTH, interactive=False, width=8)
        self.widget.addItem(self._image)
        self._bar.setImageItem(self._image, insert_in=self.widget.getPlotItem())
        self.widget.invertY(downwards)

    def show(self, values: Samples, step: float = 1, first: float = 0.5) -> None:
        """Show cells that are `step` wide, the first of them from `first` on both axes."""
        there = values[np.isfinite(values)]
        self._image.setVisible(bool(there.size))
        if there.size:
            rows, columns = values.shape
            self._image.setImage(values, autoLevels=False)
            self._bar.setLevels((there.min(), there.max() + 1e-9))
            self._image.setRect(QRectF(first, first, columns * step, rows * step))


class Panels:
    """`widget` holds them all. Without `trends`, as for a file, there are no plots over time.

    `on_click` is told of a click on an electrode.
    """

    def __init__(self, info: BoardInfo, on_click: Callable[[int], None], *, trends: bool) -> None:
        self._info = info
        self._latest: Metrics = {}
        self._trend: Trend = ()
        self._due: list[Callable[[], None]] = []
        self._parts: list[tuple[Any, Callable[[], None]]] = []
        self.electrodes = Electrodes(info, on_click)
        count = len(info.names)
        if trends:
            self._add_trend("Median frequency", "Hz", 2)
        if trends and count > 1:
            self._add_trend("Total NMI", "", 1)
        self._add_spectrum()
        if count > 1:
            self._add_map()
        if count > 2:
            self._add_network()
        self._add_bispectrum()
        self._add_complexity()
        self.widget = dark_panel()
        self.columns = self._arrange()

    @property
    def titles(self) -> list[str]:
        """Those of the plots that are shown."""
        return [widget.getPlotItem().titleLabel.text for widget, _ in self._parts]

    @property
    def busy(self) -> bool:
        """Whether `draw_next` has more to do."""
        return bool(self._due)

    def take(self, latest: Metrics, trend: Trend = ()) -> None:
        """Have `draw_next` show these metrics."""
        self._latest = latest
        self._trend = trend
        self._due = [draw for _, draw in self._parts]

    def draw_next(self) -> None:
        """Draw one panel, so that no frame is long."""
        if self._due:
            self._due.pop()()

    def _arrange(self) -> int:
        """Fill columns from the top, and return how many it took."""
        grid = QGridLayout(self.widget)
        grid.setContentsMargins(0, 0, 0, 0)
        tall = tiles_of(self._info).shape[0] > 4
        widgets = [widget for widget, _ in self._parts]
        if len(self._info.names) == 1:  # one tile needs only a strip
            self.electrodes.setFixedHeight(70)
            column = QVBoxLayout()
            column.addWidget(self.electrodes)
            column.addWidget(widgets.pop())
            grid.addLayout(column, 0, 0)
        else:
            grid.addWidget(self.electrodes, 0, 0, 2 if tall else 1, 1)
        taken = 2 if tall else 1
        cells = taken + len(widgets)
        columns = math.ceil(cells / _MOST_ROWS)
        rows = math.ceil(cells / columns)
        for place, widget in enumerate(widgets, taken):
            last = place == cells - 1  # which takes whatever is left of its column
            grid.addWidget(
                widget, place % rows, place // rows, rows - place % rows if last else 1, 1
            )
        for number in range(columns):
            grid.setColumnStretch(number, 1)
        for number in range(rows):
            grid.setRowStretch(number, 1)
        return columns

    def _add_trend(self, title: str, unit: str, place: int) -> None:
        widget = plot(title, "Time (s)", unit)
        curve = widget.plot(pen=palette.SIGNAL_ON_DARK, connect="finite")

        def draw() -> None:
            points = np.array(self._trend).reshape(-1, 3)
            values = points[:, place]
            if np.isfinite(values).any():
                curve.setData(points[:, 0], values)
            now = f"{values[-1]:.4g}" if len(values) and np.isfinite(values[-1]) else "undefined"
            set_title(widget, f"{title}: {now}")

        self._parts.append((widget, draw))

    def _add_spectrum(self) -> None:
        widget = plot("Spectrum (selected)", "Hz", f"dB re 1 {self._info.unit}²/Hz")
        curve = widget.plot(pen=palette.SIGNAL_ON_DARK, connect="finite")

        def draw() -> None:
            hz, power = self._latest["spectrum"]
            shown = (hz > 0) & (hz < _SPECTRUM_TOP_HZ) & (power > 0)
            curve.setData(hz[shown], 10 * np.log10(power[shown]))

        self._parts.append((widget, draw))

    def _add_map(self) -> None:
        picture = Picture(f"RMS map ({self._info.unit})", "Column", "Row")
        tiles = tiles_of(self._info)
        picture.widget.getAxis("bottom").setTickSpacing(1, 1)
        self._parts.append(
            (picture.widget, lambda: picture.show(tiles.arrange(self._latest["rms"])))
        )

    def _add_network(self) -> None:
        picture = Picture("Network: |ρ| of power", "Channel", "Channel")
        diagonal = np.eye(len(self._info.names), dtype=bool)

        def draw() -> None:
            picture.show(np.where(diagonal, np.nan, self._latest["adjacency"]))

        self._parts.append((picture.widget, draw))

    def _add_bispectrum(self) -> None:
        picture = Picture("Bispectrum (selected)", "f1 (Hz)", "f2 (Hz)", downwards=False)
        step = self._info.rate / _SEGMENT
        bins = max(round(_BISPECTRUM_TOP_HZ / step), 8)

        def draw() -> None:
            picture.show(self._latest["bispectrum"][:bins, : bins * 2 // 3].T, step, -step / 2)

        self._parts.append((picture.widget, draw))

    def _add_complexity(self) -> None:
        widget = plot("Complexity", "Channel")
        if len(self._info.names) <= _FEW_CHANNELS:
            widget.getAxis("bottom").setTickSpacing(1, 1)
        widget.addLegend(offset=(-1, 1), colCount=2, labelTextSize="8pt")
        widget.setRange(xRange=(0, len(self._info.names) + 1), yRange=(0, _HIGHEST_ENTROPY))
        looks = {"sample_entropy": (palette.SIGNAL_ON_DARK, "o"), "mobility": (palette.SIGNAL, "t")}
        curves = {
            name: widget.plot(
                name=name.replace("_", " "),
                pen=None,
                symbol=symbol,
                symbolSize=6,
                symbolBrush=colour,
                symbolPen=None,
            )
            for name, (colour, symbol) in looks.items()
        }

        def draw() -> None:
            for name, curve in curves.items():
                there = np.isfinite(self._latest[name])
                curve.setData(np.flatnonzero(there) + 1, self._latest[name][there])

        self._parts.append((widget, draw))


class FeedbackBar:
    """Force, or the EMG's level, against a target that can be dragged."""

    def __init__(self, title: str, label: str, target: float | None) -> None:
        self.widget = plot(title, left=label)
        self._top = 0.0
        self._bar = pg.BarGraphItem(x=[0], height=[0], width=1, brush=palette.SIGNAL_ON_DARK)
        pen = pg.mkPen(palette.INK_ON_DARK, width=3)
        self.line = pg.InfiniteLine(target or 0, angle=0, movable=True, pen=pen)
        self.widget.addItem(self._bar)
        self.widget.addItem(self.line)
        self.widget.hideAxis("bottom")
        self.widget.setFixedWidth(110)

    def show(self, value: float) -> None:
        """Draw the bar up to `value`. The scale grows with it, and never shrinks."""
        if np.isfinite(value):
            self._bar.setOpts(height=[value])
            peak = max(value, self.line.value())
            if 1.1 * peak > self._top:
                self._top = 1.4 * peak
                self.widget.setYRange(0, self._top, padding=0)
