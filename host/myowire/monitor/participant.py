"""The participant's display: the cue, a countdown, and their effort against the target."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from myowire.experiment.cues import TARGET_PLACE, Cue
from myowire.report import palette

_SHORT_CUE = 24  # letters; a longer one is set smaller


class ParticipantDisplay(QWidget):
    """Everything scales with the window. A double click fills the screen that it is on."""

    def __init__(self) -> None:
        super().__init__()
        self.cue = Cue("")
        self.setWindowTitle("myowire: participant")
        self.resize(900, 600)

    def show_cue(self, cue: Cue) -> None:
        """Draw this cue from now on."""
        self.cue = cue
        self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def paintEvent(self, event: QPaintEvent) -> None:
        cue = self.cue
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(palette.DARK))
            painter.setPen(QColor(palette.PAPER))
            size = 0.13 if len(cue.text) <= _SHORT_CUE else 0.07
            self._write(painter, cue.text, self._band(0.02, 0.33), size)
            self._write(painter, cue.detail, self._band(0.35, 0.12), 0.055)
            self._write(painter, cue.countdown, self._band(0.76, 0.22), 0.17)
            if cue.target:
                self._draw_bar(painter)

    def _band(self, top: float, height: float) -> QRectF:
        return QRectF(
            0.06 * self.width(), top * self.height(), 0.88 * self.width(), height * self.height()
        )

    def _write(self, painter: QPainter, text: str, box: QRectF, size: float) -> None:
        font = painter.font()
        font.setPixelSize(max(round(size * min(self.height(), 2 / 3 * self.width())), 8))
        painter.setFont(font)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, text)

    def _draw_bar(self, painter: QPainter) -> None:
        box = self._band(0.54, 0.16)
        filled = QRectF(box.left(), box.top(), self.cue.bar_share * box.width(), box.height())
        painter.fillRect(filled, QColor(palette.SIGNAL_ON_DARK))
        painter.setPen(QColor(palette.MUTED))
        painter.drawRect(box)
        reach = 0.2 * box.height()
        left = box.left() + TARGET_PLACE * box.width() - 3
        painter.fillRect(QRectF(left, box.top() - reach, 6, box.height() + 2 * reach), "white")
