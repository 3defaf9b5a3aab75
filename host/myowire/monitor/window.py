"""The monitor's window. It only draws; the feed's thread streams and records."""

import html
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, QTimer, QUrl
from PySide6.QtGui import QAction, QCloseEvent, QColor, QDesktopServices
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QMainWindow,
    QWidget,
)

from myowire.base.text import printable
from myowire.live import Feed
from myowire.monitor import panels
from myowire.monitor.panels import BLUE, ORANGE, Picture, plot
from myowire.monitor.status import status_line

_FRAME_MS = 28


class Window(QMainWindow):
    """Recordings that are started here go into `folder`, named by the time."""

    def __init__(self, feed: Feed, folder: Path, target: float | None = None) -> None:
        super().__init__()
        self.feed, self._folder, self.frames = feed, folder, 0
        self._drawn: dict[str, Any] = {}
        self._pending: list[Future[None]] = []
        self._due: list[Callable[[dict[str, Any]], None]] = []
        self._analysis: tuple[subprocess.Popen[str], Path] | None = None
        self._told = 0
        self.setWindowTitle(printable(f"myowire monitor: {feed.board.info.name}"))
        self._build_panels(target)
        self._build_controls()
        self.resize(1440, 860)
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._frame)
        self._timer.start()

    def _build_panels(self, target: float | None) -> None:
        feed, unit, track = self.feed, self.feed.board.info.unit, self.feed.metrics.force_track
        self._traces, self._electrodes = panels.Traces(feed), panels.Electrodes(feed, self.select)
        self._map = Picture(f"RMS map ({unit})", "Column", "Row")
        self._network = Picture(
            "Network: |ρ| of power"
            if len(feed.board.info.names) > 2
            else "Network: needs 3 channels",
            "Channel",
            "Channel",
        )
        self._bispectrum = Picture(
            "Bispectrum of the selected channel", "f1 (Hz)", "f2 (Hz)", downwards=False
        )
        spectrum = plot("Spectrum of the selected channel", "Hz", f"dB re 1 {unit}²/Hz")
        self._nmi, mdf = plot("Total NMI", "Time (s)"), plot("Median frequency", "Time (s)", "Hz")
        complexity = plot("Complexity", "Channel")
        complexity.addLegend(offset=(-1, 1), colCount=2, labelTextSize="8pt")
        complexity.setLimits(yMin=0)
        self._curves = {
            name: w.plot(pen=BLUE, connect="finite")
            for name, w in (("spectrum", spectrum), ("nmi", self._nmi), ("mdf", mdf))
        }
        for name, colour, symbol in ("sample_entropy", BLUE, "o"), ("mobility", ORANGE, "t"):
            style = {
                "pen": None,
                "symbol": symbol,
                "symbolSize": 5,
                "symbolBrush": colour,
                "symbolPen": None,
            }
            self._curves[name] = complexity.plot(name=name.replace("_", " "), **style)
        complexity.setRange(xRange=(0, len(feed.board.info.names) + 1), yRange=(0, 2.6))
        self._force = track and panels.ForceBar(
            html.escape(printable(f"{track.name} ({track.unit})")), target
        )
        grid = QGridLayout(body := QWidget())
        body.setAutoFillBackground(True)
        body.setPalette(QColor(panels.BACKGROUND))
        grid.addWidget(self._traces.widget, 0, 0, 3, 1)
        others = [
            self._electrodes,
            self._map.widget,
            self._nmi,
            mdf,
            self._network.widget,
            complexity,
            spectrum,
            self._bispectrum.widget,
        ]
        grid.addWidget(self._electrodes, 0, 1, 2, 1)
        places = (0, 2), (0, 3), (1, 3), (1, 2), (2, 3), (2, 1), (2, 2)
        for widget, place in zip(others[1:], places, strict=True):
            grid.addWidget(widget, *place)
        if self._force:
            grid.addWidget(self._force.widget, 0, 4, 3, 1)
        for column, stretch in enumerate((5, 3, 3, 3)):
            grid.setColumnStretch(column, stretch)
        for row in range(3):
            grid.setRowStretch(row, 1)
        self.setCentralWidget(body)

    def _build_controls(self) -> None:
        bar, info = self.addToolBar("Controls"), self.feed.board.info
        self.label = QLineEdit(placeholderText="Marker text")
        self.label.setMaximumWidth(160)
        self.label.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.label.returnPressed.connect(self.mark)
        commands: dict[str, tuple[str, Callable[[], None]]] = {
            "Record": ("R", self.record),
            "Stop": ("S", lambda: self._pending.append(self.feed.finish_recording())),
            "Report": ("O", self.report),
            "Previous channel": ("Up", lambda: self.select(self.feed.metrics.selected - 1)),
            "Next channel": ("Down", lambda: self.select(self.feed.metrics.selected + 1)),
            "Larger": ("+", lambda: self._zoom(2)),
            "Smaller": ("-", lambda: self._zoom(0.5)),
            "Mark": ("M", self.mark),
        }
        self.commands: dict[str, QAction] = {}
        for name, (key, act) in commands.items():
            action = self.commands[name] = bar.addAction(f"{name} ({key})")
            action.setShortcut(key)
            action.triggered.connect(lambda _=False, act=act: act())
        bar.addWidget(self.label)
        self.gain = QComboBox()
        self.gain.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for gain in info.choices.get("gain", ()):
            self.gain.addItem(f"Gain {gain}", gain)
        self.gain.activated.connect(
            lambda: self._pending.append(self.feed.configure(gain=self.gain.currentData()))
        )
        if self.gain.count():
            bar.addWidget(self.gain)
        self.status, self.message = QLabel(), QLabel()
        for label, share in (self.status, 3), (self.message, 2):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setMinimumWidth(1)  # or a long message would widen the window
            self.statusBar().addWidget(label, share)

    def select(self, channel: int) -> None:
        self.feed.metrics.selected = channel % len(self.feed.board.info.names)
        self._electrodes.update()

    def _zoom(self, factor: float) -> None:
        self._traces.zoom *= factor

    def record(self) -> None:
        self._pending.append(
            self.feed.record(self._folder / f"myowire-{datetime.now():%Y%m%d-%H%M%S}.bdf")
        )

    def mark(self) -> None:
        count = sum(marker.kind == "marker" for marker in self.feed.board.markers)
        self.feed.board.mark(self.label.text() or f"Marker {count + 1}")
        self.label.clearFocus()

    def report(self) -> None:
        """In another process, so that the analysis can't hold up the stream."""
        if path := self.feed.recorded:
            folder = path.with_name(f"{path.stem}-report").resolve()
            command = [
                sys.executable,
                "-m",
                "myowire",
                "analyse",
                str(path.resolve()),
                "-o",
                str(folder),
            ]
            process = subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
            )
            self._analysis = process, folder / "report.html"
            self.message.setText(printable(f"Analysing {path.name}"))

    def _frame(self) -> None:
        self.frames += 1
        self._traces.refresh()
        if self._force and self.frames % 2:
            self._force.refresh(self.feed.metrics.force)
        if self._due:  # one panel a frame, so that no frame is long
            self._due.pop()(self._drawn)
        elif self.feed.latest is not self._drawn and self.feed.latest:
            self._drawn = self.feed.latest
            self._due = [
                self._draw_trends,
                self._draw_selected,
                self._draw_channels,
                self._draw_network,
            ]
        if self.frames % 8 == 1:
            self._tend()

    def _draw_channels(self, latest: dict[str, Any]) -> None:
        self._traces.rescale(latest["rms"])
        self._map.show(panels.tiles_of(self.feed).arrange(latest["rms"]))
        self._electrodes.update()

    def _draw_network(self, latest: dict[str, Any]) -> None:
        count = len(latest["rms"])
        self._network.show(np.where(np.eye(count), np.nan, latest["adjacency"]))
        for name in "sample_entropy", "mobility":
            there = np.isfinite(latest[name])
            self._curves[name].setData(np.flatnonzero(there) + 1, latest[name][there])

    def _draw_selected(self, latest: dict[str, Any]) -> None:
        hz, power = latest["spectrum"][:, 1:600]
        self._curves["spectrum"].setData(hz, 10 * np.log10(np.nan_to_num(power) + 1e-6))
        step = self.feed.board.info.rate / 256
        bins = max(round(250 / step), 8)
        self._bispectrum.show(latest["bispectrum"][:bins, : bins * 2 // 3].T, step, -step / 2)

    def _draw_trends(self, latest: dict[str, Any]) -> None:
        times, *series = np.array(list(self.feed.trend)).reshape(-1, 3).T
        for name, values in zip(("nmi", "mdf"), series, strict=True):
            if np.isfinite(values).any():
                self._curves[name].setData(times, values)
        self._nmi.setTitle(
            f"Total NMI: {latest['nmi']:.4g}".replace("nan", "undefined"), size="9pt"
        )

    def _tend(self) -> None:
        feed, markers = self.feed, self.feed.board.markers
        healthy = feed.running and feed.board.health.link == "up"
        self.status.setText(printable(status_line(feed)))
        if (
            style := "" if healthy else "background: #D55E00; color: white"
        ) != self.status.styleSheet():
            self.status.setStyleSheet(style)
        self.commands["Record"].setEnabled(feed.running and not feed.recorder)
        self.commands["Stop"].setEnabled(bool(feed.recorder))
        self.commands["Report"].setEnabled(bool(feed.recorded) and not self._analysis)
        self.gain.setEnabled(feed.running and not feed.recorder)
        if not (self._pending or self.gain.view().isVisible()):
            self.gain.setCurrentIndex(self.gain.findData(feed.board.info.settings.get("gain")))
        if len(markers) != self._told and markers:
            self._told = len(markers)
            self.message.setText(printable(f"{markers[-1].kind}: {markers[-1].text}"))
        for future in [future for future in self._pending if future.done()]:
            self._pending.remove(future)
            if error := future.exception():
                self.message.setText(printable(str(error)))
        if self._analysis and self._analysis[0].poll() is not None:
            (process, page), self._analysis = self._analysis, None
            last = process.communicate()[1].strip().splitlines()[-1:]
            self.message.setText(
                "".join(last) if process.returncode else printable(f"Wrote {page}")
            )
            if not process.returncode:
                _open(page)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self.feed.close()
        event.accept()


def _open(page: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(page)))


def show(feed: Feed, folder: Path, target: float | None, leave: Callable[[], bool]) -> None:
    """Returns when the window is closed, or `leave()` is true."""
    application = QApplication.instance() or QApplication([])
    window, watch = Window(feed, folder, target), QTimer(interval=100)
    watch.timeout.connect(lambda: leave() and window.close())
    watch.start()
    window.show()
    application.exec()
