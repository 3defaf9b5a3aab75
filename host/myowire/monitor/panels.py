"""The window's panels. Each has `refresh`, and draws from the feed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from myowire.base.text import short_names
from myowire.live import Feed
from myowire.live.metrics import SECONDS
from myowire.model.layout import Layout
from myowire.model.recording import Samples
from myowire.monitor.status import STATE_COLOURS

BACKGROUND, INK, BLUE, ORANGE = "#14171C", "#C9CED6", "#56B4E9", "#E69F00"
pg.setConfigOptions(background=BACKGROUND, foreground=INK, imageAxisOrder="row-major")


def plot(title: str, bottom: str = "", left: str = "") -> Any:
    """pyqtgraph takes titles and labels as HTML, so outside text must be escaped first."""
    widget = pg.PlotWidget(enableMenu=False)
    widget.setTitle(title, size="9pt")
    widget.setMouseEnabled(False, False)
    widget.hideButtons()
    for side, label in ("bottom", bottom), ("left", left):
        widget.getAxis(side).enableAutoSIPrefix(False)
        if label:
            widget.setLabel(side, label)
    return widget


class Picture:
    def __init__(self, title: str, bottom: str, left: str, *, downwards: bool = True) -> None:
        self.widget, self._image = plot(title, bottom, left), pg.ImageItem()
        self._bar = pg.ColorBarItem(colorMap="viridis", interactive=False, width=8)
        self.widget.addItem(self._image)
        self._bar.setImageItem(self._image, insert_in=self.widget.getPlotItem())
        self.widget.invertY(downwards)

    def show(self, values: Samples, step: float = 1, first: float = 0.5) -> None:
        there = values[np.isfinite(values)]
        self._image.setVisible(bool(there.size))
        if there.size:
            self._image.setImage(values, autoLevels=False)
            self._bar.setLevels((there.min(), there.max() + 1e-9))
            self._image.setRect(
                QRectF(first, first, values.shape[1] * step, values.shape[0] * step)
            )


class Traces:
    """Drawn as one image of each pixel column's range, at one cost for any number of channels."""

    def __init__(self, feed: Feed) -> None:
        self._feed, self.zoom, self._span = feed, 1.0, 0.0
        self.widget, self._image = plot("Signal", "Time (s)"), pg.ImageItem()
        self._image.setLookupTable(
            np.array([QColor(c).getRgb() for c in (BACKGROUND, BLUE, ORANGE, "#5A2A12")], np.uint8)
        )
        self.widget.addItem(self._image)
        self.widget.invertY(True)
        names = short_names(feed.board.info.names, 10)
        every = -(-len(names) // 32)
        self.widget.getAxis("left").setTicks(
            [[(k + 0.5, name) for k, name in enumerate(names) if k % every == 0]]
        )
        self.widget.setRange(xRange=(-SECONDS, 0), yRange=(0, len(names)), padding=0)

    def rescale(self, rms: Samples) -> None:
        if (there := rms[rms > 0]).size:
            wanted = 8 * float(np.median(there)) / self.zoom
            if not 0.6 < wanted / (self._span or np.inf) < 1.5:
                self._span = float(f"{wanted:.1g}")
                self.widget.setTitle(
                    f"Signal, {self._span:g} {self._feed.board.info.unit} a row", size="9pt"
                )

    def refresh(self) -> None:
        rate, view = self._feed.board.info.rate, self.widget.getViewBox()
        end, samples = self._feed.traces(round(SECONDS * rate))
        channels, size = len(samples), max(-(-samples.shape[1] // max(int(view.width()), 100)), 1)
        usable = samples.shape[1] - end % size  # columns keep their samples, so nothing shimmers
        columns = samples[:, usable % size : usable].astype(np.float32).reshape(channels, -1, size)
        low, high = columns[..., 0].copy(), columns[..., 0].copy()
        for k in range(1, size):
            np.minimum(low, columns[..., k], out=low)
            np.maximum(high, columns[..., k], out=high)
        for edge, extend in (low, np.fmin), (high, np.fmax):  # joins each column to the one before
            edge[:, 1:] = np.where(
                np.isnan(edge[:, 1:]), np.nan, extend(edge[:, 1:], columns[:, :-1, -1])
            )
        height, span = max(int(view.height()) // channels, 3), self._span or 1
        top, bottom = (
            np.clip(np.floor((0.5 - edge / span) * height), 0, height - 1)[:, None]
            for edge in (high, low)
        )
        rows = np.arange(height, dtype=np.float32)[:, None]
        image = ((rows >= top) & (rows <= bottom)).astype(np.uint8)
        image[self._feed.metrics.selected] *= 2
        lost = np.isnan(low[0]) & (np.arange(-low.shape[1], 0) * size > -end)
        image[:, :, lost] = 3
        self._image.setImage(image.reshape(channels * height, -1), levels=(0, 4), autoLevels=False)
        self._image.setRect(
            QRectF(-low.shape[1] * size / rate, 0, low.shape[1] * size / rate, channels)
        )


def tiles_of(feed: Feed) -> Layout:
    """The grid if it has every channel, else rows of up to eight."""
    info = feed.board.info
    count = len(info.names)
    if info.grids and len(info.grids[0].channels) == count:
        return info.grids[0]
    across = min(count, 4 if count <= 16 else 8)
    return Layout(
        [
            [k + 1 if k < count else 0 for k in range(row, row + across)]
            for row in range(0, count, across)
        ]
    )


class Electrodes(QWidget):
    """A tile for each electrode, coloured by its state, with any fault named. A click selects."""

    def __init__(self, feed: Feed, select: Callable[[int], None]) -> None:
        super().__init__()
        self._feed, self._select, self._index = feed, select, tiles_of(feed).index
        self.setMinimumWidth(240)

    def _tiles(self) -> list[tuple[int, QRectF]]:
        height, width = (
            min((self.height() - 26) / len(self._index), 60),
            self.width() / self._index.shape[1],
        )
        return [
            (
                int(self._index[row, column]),
                QRectF(column * width + 1, 25 + row * height, width - 2, height - 2),
            )
            for row, column in np.argwhere(self._index >= 0)
        ]

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for channel, box in self._tiles():
            if box.contains(event.position()):
                self._select(channel)

    def paintEvent(self, event: QPaintEvent) -> None:
        names, states = short_names(self._feed.board.info.names, 7), self._feed.latest.get("state")
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(BACKGROUND))
            painter.setPen(QColor(INK))
            painter.drawText(
                QRectF(0, 0, self.width(), 24), Qt.AlignmentFlag.AlignCenter, "Electrodes"
            )
            font = painter.font()
            font.setPointSize(8)
            painter.setFont(font)
            for channel, box in self._tiles():
                state = states[channel] if states else "lost"
                painter.fillRect(box, QColor(STATE_COLOURS[state]))
                painter.setPen(QColor("black"))
                name = names[channel] if len(names) <= 16 else str(channel + 1)
                joint = "\n" if box.height() > 28 else " "
                text = name if state == "ok" else f"{name}{joint}{state}"
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
                if channel == self._feed.metrics.selected:
                    painter.setPen(pg.mkPen("white", width=2))
                    painter.drawRect(box)


class ForceBar:
    def __init__(self, label: str, target: float | None) -> None:
        self.widget, self._top = plot("Force", left=label), 1e-9
        self._bar = pg.BarGraphItem(x=[0], height=[0], width=1, brush=BLUE)
        self.line = pg.InfiniteLine(
            target or 0, angle=0, movable=True, pen=pg.mkPen(ORANGE, width=3)
        )
        self.widget.addItem(self._bar)
        self.widget.addItem(self.line)
        self.widget.hideAxis("bottom")
        self.widget.setFixedWidth(110)

    def refresh(self, force: float) -> None:
        if np.isfinite(force):
            self._bar.setOpts(height=[force])
            if 1.1 * (peak := max(force, self.line.value())) > self._top:
                self._top = 1.4 * peak
                self.widget.setYRange(0, self._top, padding=0)
