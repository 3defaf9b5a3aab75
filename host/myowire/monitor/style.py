"""What all the windows share: their dark ground, their plots, and labels that stay text."""

import html
from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QColor
from PySide6.QtWidgets import QApplication, QComboBox, QLabel, QToolBar, QWidget

from myowire.base.text import printable
from myowire.report import palette

FRAME_MS = 28  # a little over 30 frames a second
FAULT = f"background: {palette.FAULT}; color: white"
WARNING = f"background: {palette.WARNING}; color: black"

pg.setConfigOptions(
    background=palette.DARK, foreground=palette.INK_ON_DARK, imageAxisOrder="row-major"
)


def application() -> QApplication:
    """Return Qt's application, made if need be."""
    running = QApplication.instance()
    return running if isinstance(running, QApplication) else QApplication([])


def show_until(window: QWidget, leave: Callable[[], bool]) -> None:
    """Show the window, and return when it is closed or `leave()` is true."""

    def close_if_told() -> None:
        if leave():
            window.close()

    watch = QTimer(interval=100)
    watch.timeout.connect(close_if_told)
    watch.start()
    window.show()
    application().exec()


def escaped(text: str) -> str:
    """pyqtgraph takes titles and labels as HTML."""
    return html.escape(printable(text))


def plot(title: str, bottom: str = "", left: str = "") -> Any:
    """Return a plot that the mouse can't move. Its three texts are plain."""
    widget = pg.PlotWidget(enableMenu=False)
    set_title(widget, title)
    widget.setMouseEnabled(False, False)
    widget.hideButtons()
    for side, label in ("bottom", bottom), ("left", left):
        widget.getAxis(side).enableAutoSIPrefix(False)
        if label:
            widget.setLabel(side, escaped(label))
    return widget


def set_title(widget: Any, title: str) -> None:
    """Change a plot's title, which is slow, only if it differs."""
    if widget.getPlotItem().titleLabel.text != escaped(title):
        widget.setTitle(escaped(title), size="9pt")


def restyle(widget: QWidget, sheet: str) -> None:
    """Change a widget's style sheet, which is slow, only if it differs."""
    if widget.styleSheet() != sheet:
        widget.setStyleSheet(sheet)


def dark_panel() -> QWidget:
    """Return an empty widget with the plots' ground."""
    panel = QWidget()
    panel.setAutoFillBackground(True)
    panel.setPalette(QColor(palette.DARK))
    return panel


def plain_label(text: str = "") -> QLabel:
    """Return a label that never reads markup, and never widens its window."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setMinimumWidth(1)
    return label


def add_command(bar: QToolBar, name: str, key: str, act: Callable[[], object]) -> QAction:
    """Put a button on `bar` that shows its key, and return its action."""
    action = bar.addAction(f"{name} ({key})")
    action.setShortcut(key)
    action.triggered.connect(lambda *_: act())
    return action


def add_choice(bar: QToolBar, items: dict[str, Any], act: Callable[[Any], object]) -> QComboBox:
    """Put a list on `bar` that calls `act` with the chosen value, and leaves the keys alone."""
    box = QComboBox()
    box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    for text, value in items.items():
        box.addItem(text, value)
    box.activated.connect(lambda _: act(box.currentData()))
    bar.addWidget(box)
    return box
