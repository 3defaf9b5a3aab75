"""A tile for each electrode, where it lies on the grid."""

from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from myowire.acquire.impedance import Impedances
from myowire.base.text import short_names
from myowire.model.layout import Layout
from myowire.monitor.status import kohm_text
from myowire.report import palette
from myowire.sources.model import BoardInfo

_TITLE_PX = 24
_TALLEST_PX = 60
_TWO_LINES_PX = 23
_MOST_NAMED = 16  # more tiles than this have room for a number only


def tiles_of(info: BoardInfo) -> Layout:
    """Return the grid if it has every channel, else rows of up to eight."""
    count = len(info.names)
    if info.grids and len(info.grids[0].channels) == count:
        return info.grids[0]
    across = min(count, 4 if count <= _MOST_NAMED else 8)
    rows = [range(first, first + across) for first in range(1, count + 1, across)]
    return Layout([[number if number <= count else 0 for number in row] for row in rows])


class Electrodes(QWidget):
    """Each tile has the colour of its state, and names any fault. A click calls `on_click`."""

    def __init__(self, info: BoardInfo, on_click: Callable[[int], None] | None = None) -> None:
        super().__init__()
        self._index = tiles_of(info).index
        self._on_click = on_click
        self._labels = short_names(info.names, 7)
        if len(info.names) > _MOST_NAMED:
            self._labels = [str(number) for number in range(1, len(info.names) + 1)]
        self._states: Sequence[str] = ()
        self._selected: int | None = None
        self._impedances: list[str] = []
        self.setMinimumWidth(240)

    def show_states(self, states: Sequence[str], selected: int | None = None) -> None:
        """Colour the tiles by these states, or grey if there are none yet."""
        self._states = states
        self._selected = selected
        self.update()

    def show_impedances(self, found: Impedances | None) -> None:
        """Write each channel's impedance on its tile."""
        self._impedances = [kohm_text(kohm) for kohm in found.kohm] if found else []
        self.update()

    def text_of(self, channel: int, between: str = " ") -> str:
        """Return what a tile says: its name, and then any impedance and any fault."""
        notes = self._impedances[channel : channel + 1]
        if self._states and self._states[channel] != "ok":
            notes.append(self._states[channel])
        return between.join(filter(None, [self._labels[channel], " ".join(notes)]))

    def tiles(self) -> dict[int, QRectF]:
        """Return where each channel is drawn."""
        rows, columns = self._index.shape
        height = min((self.height() - _TITLE_PX) / rows, _TALLEST_PX)
        width = self.width() / columns
        return {
            int(self._index[row, column]): QRectF(
                column * width + 1, _TITLE_PX + row * height + 1, width - 2, height - 2
            )
            for row, column in np.argwhere(self._index >= 0)
        }

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for channel, box in self.tiles().items():
            if self._on_click and box.contains(event.position()):
                self._on_click(channel)

    def paintEvent(self, event: QPaintEvent) -> None:
        centre = Qt.AlignmentFlag.AlignCenter
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(palette.DARK))
            painter.setPen(QColor(palette.INK_ON_DARK))
            painter.drawText(QRectF(0, 0, self.width(), _TITLE_PX), centre, "Electrodes")
            font = painter.font()
            font.setPointSize(8)
            painter.setFont(font)
            for channel, box in self.tiles().items():
                state = self._states[channel] if self._states else ""
                colour = palette.of_state(state) if state else palette.MUTED
                painter.fillRect(box, QColor(colour))
                text = self.text_of(channel, "\n" if box.height() > _TWO_LINES_PX else ": ")
                painter.setPen(QColor("white" if colour == palette.FAULT else "black"))
                painter.drawText(box, centre, text)
                if channel == self._selected:
                    painter.setPen(QPen(QColor(palette.PAPER), 2))
                    painter.drawRect(box)
