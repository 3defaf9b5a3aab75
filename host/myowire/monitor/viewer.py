"""The window of `myowire view`: a recording to look through, and choices for its analysis."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QColor
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QMainWindow, QScrollBar, QVBoxLayout

from myowire.base.errors import MyowireError
from myowire.base.text import plural, printable
from myowire.model.recording import Marker, Recording
from myowire.monitor import style
from myowire.monitor.choices import Choices
from myowire.monitor.controls import TraceControls
from myowire.monitor.panels import FeedbackBar, Metrics, Panels
from myowire.monitor.playback import Playback
from myowire.monitor.reporting import Reporting
from myowire.monitor.traces import Traces
from myowire.report import palette

_FIRST_SECONDS = 10
_FEWEST_SAMPLES = 200
_PATIENCE_S = 0.05  # of reading, between two looks at the mouse and keys
_TICKS_PER_S = 100  # of the scroll bar
_SPAN_OPACITY = 35


class Viewer(QMainWindow):
    """Each choice is saved as it is made. `reading` holds the options that `analyse` needs too.

    `moment` is the cursor's sample: the panels show the seconds before it.
    """

    def __init__(
        self,
        recording: Recording,
        choices: Choices,
        reading: Sequence[str] = (),
        mains: str = "off",
    ) -> None:
        super().__init__()
        self.choices = choices
        self.moment = 0
        self._recording = recording
        self._path = recording.origin.path or Path()
        self._reading = reading
        self._playback = Playback(recording, mains)
        self._latest: Metrics = {}
        self._measured: tuple[int, int] | None = None
        self._reporting: Reporting | None = None
        self._events = [marker for marker in recording.markers if marker.kind != "marker"]
        self.setWindowTitle(printable(f"myowire view: {self._path.name}"))
        self._build_panels()
        self._build_time_axis()
        self._build_controls()
        self.resize(1440, 860)
        self._look_at(0, _FIRST_SECONDS)
        self._move_cursor(min(_FIRST_SECONDS, recording.duration) / 2)
        self._show_choices()
        self._timer = QTimer(self, interval=style.FRAME_MS)
        self._timer.timeout.connect(self._frame)
        self._timer.start()

    @property
    def window_seconds(self) -> tuple[float, float]:
        """The times at the two ends of the traces."""
        start, stop = self.traces.widget.viewRange()[0]
        return float(start), float(stop)

    def _build_panels(self) -> None:
        recording = self._recording
        self.traces = Traces(recording.names, recording.unit, recording.rate)
        self.traces.rejected = self.choices.rejected
        self.controls = TraceControls(self.traces, recording.names, lambda _: None, self._say)
        self.panels = Panels(self._playback.info(), self.controls.select, trends=False)
        self.scroller = QScrollBar(Qt.Orientation.Horizontal)
        left = QVBoxLayout()
        left.addWidget(self.traces.widget)
        left.addWidget(self.scroller)
        body = style.dark_panel()
        row = QHBoxLayout(body)
        row.addLayout(left, 9)
        row.addWidget(self.panels.widget, 3 * self.panels.columns)
        self._bar = None
        if force := self._playback.force:
            self._bar = FeedbackBar("Force", f"{force} ({recording.aux[force].unit})", None)
            self._bar.line.hide()
            row.addWidget(self._bar.widget)
        self.setCentralWidget(body)
        self.status = style.plain_label()
        self.message = style.plain_label()
        self.statusBar().addWidget(self.status, 3)
        self.statusBar().addWidget(self.message, 2)

    def _build_time_axis(self) -> None:
        plot = self.traces.widget
        duration = self._recording.duration
        shortest = min(_FEWEST_SAMPLES / self._recording.rate, duration)
        plot.setMouseEnabled(True, False)
        plot.setLimits(xMin=0, xMax=duration, minXRange=shortest)
        plot.sigXRangeChanged.connect(self._follow_with_scroller)
        plot.scene().sigMouseClicked.connect(self._on_click)
        self.scroller.actionTriggered.connect(self._on_scroll)
        shade = QColor(palette.INK_ON_DARK)
        shade.setAlpha(_SPAN_OPACITY)
        pen = pg.mkPen(palette.INK_ON_DARK, width=2)
        self.region = pg.LinearRegionItem(brush=shade, pen=pen, bounds=(0, duration))
        # Only its edges take the mouse, so that a drag within it still scrolls.
        self.region.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.region.movable = False
        self.region.sigRegionChangeFinished.connect(self._on_region)
        self._cursor = pg.InfiniteLine(pen=pg.mkPen(palette.PAPER, style=Qt.PenStyle.DotLine))
        plot.addItem(self.region, ignoreBounds=True)
        plot.addItem(self._cursor, ignoreBounds=True)

    def _build_controls(self) -> None:
        bar = self.addToolBar("Choices")
        bar.setMovable(False)
        self.commands = {}
        choices: dict[str, tuple[str, Callable[[], None]]] = {
            "Span from here": ("I", lambda: self._set_span(start=self._cursor.value())),
            "Span to here": ("O", lambda: self._set_span(stop=self._cursor.value())),
            "No span": ("W", self._clear_span),
            "Reject or keep channel": ("X", self._toggle_rejected),
            "Analyse": ("A", self._analyse),
            "Add marker": ("M", self._add_marker),
            "Rename marker": ("F2", self._rename_marker),
            "Delete marker": ("Del", self._delete_marker),
        }
        for name, (key, act) in choices.items():
            self.commands[name] = style.add_command(bar, name, key, act)
        self.label = QLineEdit(placeholderText="Marker text")
        self.label.setMaximumWidth(160)
        self.label.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.label.returnPressed.connect(self.label.clearFocus)
        bar.addWidget(self.label)
        self.addToolBarBreak()
        self.addToolBar(self.controls)
        moves: dict[str, tuple[str, Callable[[], None]]] = {
            "Back": ("Left", lambda: self._shift(-0.5)),
            "On": ("Right", lambda: self._shift(0.5)),
            "Shorter": ("[", lambda: self._stretch(0.5)),
            "Longer": ("]", lambda: self._stretch(2)),
            "All": ("Home", lambda: self._look_at(0, self._recording.duration)),
        }
        for name, (key, act) in moves.items():
            self.commands[name] = style.add_command(self.controls, name, key, act)

    def _say(self, text: str) -> None:
        self.message.setText(printable(text))

    def _look_at(self, start: float, seconds: float) -> None:
        self.traces.widget.setXRange(start, start + seconds, padding=0)

    def _shift(self, windows: float) -> None:
        start, stop = self.window_seconds
        self._look_at(start + windows * (stop - start), stop - start)

    def _stretch(self, factor: float) -> None:
        """About the cursor if it can be seen, else about the middle."""
        start, stop = self.window_seconds
        pivot = self._cursor.value()
        if not start <= pivot <= stop:
            pivot = (start + stop) / 2
        self._look_at(pivot - factor * (pivot - start), factor * (stop - start))

    def _follow_with_scroller(self) -> None:
        start, stop = self.window_seconds
        page = max(round((stop - start) * _TICKS_PER_S), 1)
        self.scroller.setRange(0, round(self._recording.duration * _TICKS_PER_S) - page)
        self.scroller.setPageStep(page)
        self.scroller.setSingleStep(max(page // 10, 1))
        self.scroller.setValue(round(start * _TICKS_PER_S))

    def _on_scroll(self) -> None:
        start, stop = self.window_seconds
        self._look_at(self.scroller.sliderPosition() / _TICKS_PER_S, stop - start)

    def _on_click(self, event: Any) -> None:
        box = self.traces.widget.getViewBox()
        if box.sceneBoundingRect().contains(event.scenePos()):
            point = box.mapSceneToView(event.scenePos())
            self._move_cursor(point.x())
            if (channel := self.traces.channel_at(point.y())) is not None:
                self.controls.select(channel)

    def _move_cursor(self, seconds: float) -> None:
        self.moment = min(max(round(seconds * self._recording.rate), 0), self._playback.end - 1)
        self._cursor.setPos(self.moment / self._recording.rate)

    def _set_span(self, start: float | None = None, stop: float | None = None) -> None:
        """An end that isn't given stays, unless the new one has passed it."""
        duration = self._recording.duration
        old_start, old_stop = self.choices.span or (0, duration)
        if start is not None:
            self.choices.span = start, old_stop if old_stop > start else duration
        elif stop:
            self.choices.span = old_start if old_start < stop else 0, stop
        self._save()

    def _on_region(self) -> None:
        start, stop = self.region.getRegion()
        if self.choices.span and start < stop and (start, stop) != self.choices.span:
            self.choices.span = float(start), float(stop)
            self._save()

    def _clear_span(self) -> None:
        self.choices.span = None
        self._save()

    def _toggle_rejected(self) -> None:
        self.choices.rejected ^= {self.traces.selected}
        self._save()

    def _add_marker(self) -> None:
        text = self.label.text() or f"Marker {len(self.choices.markers) + 1}"
        self.choices.markers.append(Marker(self.moment, text))
        self._save()

    def _marker_in_sight(self) -> Marker | None:
        marker = self.choices.nearest_marker(self.moment)
        start, stop = self.window_seconds
        if marker and start <= marker.sample / self._recording.rate <= stop:
            return marker
        self._say("Click near a marker first.")
        return None

    def _rename_marker(self) -> None:
        if not self.label.text():
            self._say("Type the marker's new text into the box first.")
        elif marker := self._marker_in_sight():
            self.choices.markers.remove(marker)
            self.choices.markers.append(replace(marker, text=self.label.text()))
            self._save()

    def _delete_marker(self) -> None:
        if marker := self._marker_in_sight():
            self.choices.markers.remove(marker)
            self._save()

    def _save(self) -> bool:
        self._show_choices()
        try:
            self.choices.save()
        except MyowireError as error:
            self._say(f"Not saved. {error} Give --settings another place.")
            return False
        self._say(f"Saved in {self.choices.path}")
        return True

    def _analyse(self) -> None:
        if not self._reporting and self._save():
            settings = str(self.choices.path.resolve())
            self._reporting = Reporting(self._path, "--settings", settings, *self._reading)
            self._say(f"Analysing {self._path.name}")

    def _show_choices(self) -> None:
        choices = self.choices
        recording = self._recording
        self.region.setVisible(bool(choices.span))
        parts = [
            f"{recording.duration:.1f} s at {recording.rate:g} Hz",
            "span {:.2f} to {:.2f} s".format(*choices.span) if choices.span else "no span",
            f"{len(choices.rejected)} of {plural(recording.n_channels, 'channel')} rejected",
            plural(len(choices.markers), "marker"),
        ]
        if recording.origin.simulated:
            parts.append("simulated signal")
        if choices.span:
            self.region.setRegion(choices.span)
        self.status.setText(" | ".join(parts))
        self._show_states()

    def _show_states(self) -> None:
        states = [
            "excluded" if channel in self.choices.rejected else state
            for channel, state in enumerate(self._latest.get("state", ()))
        ]
        self.panels.electrodes.show_states(states, self.traces.selected)

    def _frame(self) -> None:
        start, stop = (round(seconds * self._recording.rate) for seconds in self.window_seconds)
        self.traces.draw(self._playback, start, stop, 0, _PATIENCE_S)
        self.traces.draw_markers([*self._events, *self.choices.markers], start, stop, 0)
        if self._measured != (self.moment, self.traces.selected):
            self._measured = self.moment, self.traces.selected
            self._latest = self._playback.metrics_at(*self._measured)
            self.panels.take(self._latest)
            self._show_states()
            if self._bar:
                self._bar.show(self._playback.force_at(self.moment))
        self.panels.draw_next()
        if self._reporting and (outcome := self._reporting.outcome()):
            self._reporting = None
            self._say(outcome)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        event.accept()
