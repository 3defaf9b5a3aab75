"""The signal of some channels over time, with its markers and gaps."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor

from myowire.base.text import printable, short_names
from myowire.model.recording import Marker
from myowire.monitor.columns import Columns, Lens, Source, View
from myowire.monitor.style import plot, set_title
from myowire.report import palette

PAGE = 16  # channels that can be read at once
_MOST_NAMES = 32
_MOST_MARKERS = 40  # more lines than this would hide the signal
_ROUTINE = "battery", "note"
_MARKER_LETTERS = 24
_LOST_OPACITY = 110
_ROW_IN_RANGES = 1.3  # a row is this much taller than the signal's usual range
_GROUND, _SIGNAL, _SELECTED, _REJECTED, _LOST = range(5)


class Traces:
    """Drawn as one image of each pixel column's range, at one cost for any number of channels.

    `view`, `channels`, `selected`, `rejected` and `zoom` say what the next `draw` shows.
    """

    def __init__(self, names: Sequence[str], unit: str, rate: float) -> None:
        self.view = View.FILTERED
        self.channels = list(range(min(len(names), PAGE)))
        self.selected = 0
        self.rejected: Collection[int] = ()
        self.zoom = 1.0
        self.widget = plot("", "Time (s)")
        self._names = short_names(names, 10)
        self._unit = unit
        self._rate = rate
        self._columns: Columns | None = None
        self._drawn: object = None
        self._labelled: list[int] = []
        self._row_span = 0.0
        self._lines: dict[tuple[int, str], Any] = {}
        self._image = pg.ImageItem()
        colours = palette.DARK, palette.SIGNAL_ON_DARK, palette.PAPER, palette.MUTED, palette.FAULT
        table = np.array([QColor(colour).getRgb() for colour in colours], np.uint8)
        table[_LOST, 3] = _LOST_OPACITY
        self._image.setLookupTable(table)
        self.widget.addItem(self._image)
        self.widget.invertY(True)

    @property
    def complete(self) -> bool:
        """Whether every column of the last `draw` has been read."""
        return self._columns is not None and bool(self._columns.known.all())

    @property
    def marker_texts(self) -> list[str]:
        """Those of the markers that are drawn."""
        return [text for _, text in self._lines]

    def channel_at(self, height: float) -> int | None:
        """Return the channel whose row holds this height of the plot."""
        return self.channels[int(height)] if 0 <= height < len(self.channels) else None

    def draw(self, source: Source, start: int, stop: int, origin: int, patience: float) -> None:
        """Show the samples from `start` to `stop`, on an axis whose 0 is sample `origin`.

        It reads for about `patience` seconds at most, and the next call reads on.
        """
        box = self.widget.getViewBox()
        size = max(math.ceil((stop - start) / max(box.width(), 100)), 1)
        lens = Lens(source, self._rate, self.view, tuple(self.channels), size)
        # Columns keep their samples as the view moves, so that nothing shimmers.
        first = start // size
        count = stop // size - first
        columns = self._columns or Columns(lens, first, count)
        self._columns = columns = columns.moved(lens, first, count)
        height = max(int(box.height()) // len(self.channels), 3)
        wanted = columns, origin, height, self.selected, set(self.rejected), self.zoom
        if not columns.fill(patience) and wanted == self._drawn:
            return
        self._drawn = wanted
        self._image.setImage(self._picture(columns, height), levels=(0, 5), autoLevels=False)
        left = (first * size - origin) / self._rate
        self._image.setRect(QRectF(left, 0, count * size / self._rate, len(self.channels)))
        self._label()

    def draw_markers(self, markers: Sequence[Marker], start: int, stop: int, origin: int) -> None:
        """Show a named line for each of the markers that begin between `start` and `stop`."""
        shown = [m for m in markers if start <= m.sample <= stop and m.kind not in _ROUTINE]
        wanted = {(marker.sample, marker.text): marker for marker in shown[-_MOST_MARKERS:]}
        for key in self._lines.keys() - wanted.keys():
            self.widget.removeItem(self._lines.pop(key))
        for key, marker in wanted.items():
            if key not in self._lines:
                self._lines[key] = self._line(marker)
            self._lines[key].setPos((marker.sample - origin) / self._rate)

    def _line(self, marker: Marker) -> Any:
        own = marker.kind == "marker"
        colour = palette.INK_ON_DARK if own else palette.MUTED
        style = Qt.PenStyle.SolidLine if own else Qt.PenStyle.DashLine
        line = pg.InfiniteLine(pen=pg.mkPen(colour, style=style))
        text = printable(marker.text[:_MARKER_LETTERS] if own else marker.kind)
        # The label is a format string. Its height varies, to keep neighbours apart.
        pg.InfLineLabel(
            line,
            text.replace("{", "{{").replace("}", "}}"),
            position=0.98 - 0.035 * (len(self._lines) % 3),
            anchors=[(0, 0.5), (1, 0.5)],
            color=colour,
            fill=palette.DARK,
        )
        self.widget.addItem(line, ignoreBounds=True)
        return line

    def _picture(self, columns: Columns, height: int) -> NDArray[np.uint8]:
        low = columns.low
        high = columns.high
        if self.view is View.RAW:  # each channel has an offset of its own
            there = np.isfinite(low)
            middle = np.nansum(low + high, axis=1) / (2 * np.maximum(there.sum(axis=1), 1))
            low = low - middle[:, None]
            high = high - middle[:, None]
        self._rescale(np.fmax.reduce(np.fmax(high, -low), axis=1))
        zero = 0.95 if self.view is View.ENVELOPE else 0.5
        top, bottom = (
            np.clip(np.floor((zero - edge / self._row_span) * height), 0, height - 1)[:, None]
            for edge in (high, low)
        )
        rows = np.arange(height, dtype=np.float32)[:, None]
        inks = np.array([self._ink(channel) for channel in self.channels], np.uint8)
        grounds = np.where(columns.lost, _LOST, _GROUND).astype(np.uint8)
        image = np.where((rows >= top) & (rows <= bottom), inks[:, None, None], grounds[:, None])
        return image.reshape(-1, columns.count)

    def _ink(self, channel: int) -> int:
        if channel in self.rejected:
            return _REJECTED
        return _SELECTED if channel == self.selected else _SIGNAL

    def _rescale(self, peaks: NDArray[np.float32]) -> None:
        """Follows the usual channel's peak, but only in clear steps."""
        live = peaks[peaks > 0]
        usual = float(np.median(live)) if live.size else self._row_span or 1
        sides = 1 if self.view is View.ENVELOPE else 2
        wanted = _ROW_IN_RANGES * sides * usual / self.zoom if live.size else usual
        if not 0.6 * self._row_span < wanted < 1.5 * self._row_span:
            self._row_span = float(f"{wanted:.1g}")

    def _label(self) -> None:
        title = f"{self.view.value} signal, {self._row_span:g} {self._unit} a row"
        set_title(self.widget, title if self.complete else f"{title} (still reading)")
        if self._labelled != self.channels:
            self._labelled = list(self.channels)
            every = math.ceil(len(self.channels) / _MOST_NAMES)
            ticks = [(row + 0.5, self._names[k]) for row, k in enumerate(self.channels)]
            self.widget.getAxis("left").setTicks([ticks[::every]])
            self.widget.setYRange(0, len(self.channels), padding=0)
