"""The monitor's window. It only draws; the feed's thread streams and records."""

from collections.abc import Callable
from concurrent.futures import Future
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QMainWindow, QVBoxLayout

from myowire.acquire.impedance import why_no_impedance
from myowire.base.text import printable
from myowire.live import Feed
from myowire.live.history import History
from myowire.monitor import style
from myowire.monitor.controls import TraceControls
from myowire.monitor.panels import FeedbackBar, Metrics, Panels
from myowire.monitor.reporting import Reporting
from myowire.monitor.status import problems_line, status_line, verdict_line
from myowire.monitor.traces import Traces
from myowire.report import palette

_TIME_BASES = 0.5, 1, 2, 4, 10, 30
_USUAL_TIME_BASE = 4
_PATIENCE_S = 0.008  # of a frame, for working out new columns
_TEND_EVERY = 8  # frames


class Window(QMainWindow):
    """Recordings that are started here go into `folder`, named by the time."""

    def __init__(self, feed: Feed, folder: Path) -> None:
        super().__init__()
        self.feed = feed
        self.frames = 0
        self._folder = folder
        self._seconds: float = _USUAL_TIME_BASE
        self._frozen: History | None = None
        self._shown: Metrics = {}
        self._pending: list[Future[None]] = []
        self._reporting: Reporting | None = None
        self._markers_told = 0
        self.setWindowTitle(printable(f"myowire monitor: {feed.board.info.name}"))
        self._build_panels()
        self._build_recording_controls()
        self._build_trace_controls()
        self.resize(1440, 860)
        self._timer = QTimer(self, interval=style.FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._frame)
        self._timer.start()

    def _build_panels(self) -> None:
        info = self.feed.board.info
        self.traces = Traces(info.names, info.unit, info.rate)
        self.controls = TraceControls(self.traces, info.names, self._on_select, self._say)
        self.panels = Panels(info, self.controls.select, trends=True)
        name, unit = self.feed.feedback
        self.bar = FeedbackBar("Feedback", f"{name} ({unit})", self.feed.target)
        self.bar.line.sigPositionChangeFinished.connect(self._on_target)
        self.verdict = style.plain_label()
        self.problems = style.plain_label()
        self.verdict.setWordWrap(True)
        self.problems.setWordWrap(True)
        self.problems.setStyleSheet(f"color: {palette.WARNING}")
        row = QHBoxLayout()
        row.addWidget(self.traces.widget, 6)
        row.addWidget(self.panels.widget, 3 * self.panels.columns)
        row.addWidget(self.bar.widget)
        body = style.dark_panel()
        column = QVBoxLayout(body)
        column.addWidget(self.verdict)
        column.addWidget(self.problems)
        column.addLayout(row, 1)
        self.setCentralWidget(body)
        self.status = style.plain_label()
        self.message = style.plain_label()
        self.statusBar().addWidget(self.status, 3)
        self.statusBar().addWidget(self.message, 2)

    def _build_recording_controls(self) -> None:
        bar = self.addToolBar("Recording")
        bar.setMovable(False)
        commands: dict[str, tuple[str, Callable[[], None]]] = {
            "Record": ("R", self._record),
            "Stop": ("S", lambda: self._pending.append(self.feed.finish_recording())),
            "Report": ("O", self._report),
            "Impedance": ("Z", self._measure_impedance),
            "Mark": ("M", self._mark),
        }
        self.commands = {
            name: style.add_command(bar, name, key, act) for name, (key, act) in commands.items()
        }
        self.label = QLineEdit(placeholderText="Marker text")
        self.label.setMaximumWidth(160)
        self.label.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.label.returnPressed.connect(self._mark)
        bar.addWidget(self.label)
        gains = {f"Gain {gain}": gain for gain in self.feed.board.info.choices.get("gain", ())}
        self.gain = style.add_choice(bar, gains, self._set_gain) if gains else None

    def _build_trace_controls(self) -> None:
        self.addToolBarBreak()
        self.addToolBar(self.controls)
        self.commands["Pause"] = style.add_command(self.controls, "Pause", "Space", self._pause)
        self.commands["Pause"].setCheckable(True)
        held = self.feed.history.size / self.feed.board.info.rate
        bases = {f"{seconds:g} s": seconds for seconds in _TIME_BASES if seconds <= held + 0.01}
        self.time_base = style.add_choice(self.controls, bases, self._set_time_base)
        style.add_command(self.controls, "Shorter", "[", lambda: self._step_time_base(-1))
        style.add_command(self.controls, "Longer", "]", lambda: self._step_time_base(1))
        self._set_time_base(min(_USUAL_TIME_BASE, max(bases.values(), default=held)))

    def _say(self, text: str) -> None:
        self.message.setText(printable(text))

    def _on_select(self, channel: int) -> None:
        self.feed.metrics.selected = channel
        self.panels.electrodes.show_states(self._shown.get("state", ()), channel)

    def _on_target(self) -> None:
        self.feed.target = float(self.bar.line.value())

    def _set_gain(self, gain: int) -> None:
        self._pending.append(self.feed.configure(gain=gain))

    def _set_time_base(self, seconds: float) -> None:
        self._seconds = seconds
        self.time_base.setCurrentText(f"{seconds:g} s")
        self.traces.widget.setXRange(-seconds, 0, padding=0)

    def _step_time_base(self, steps: int) -> None:
        if seconds := self.time_base.itemData(self.time_base.currentIndex() + steps):
            self._set_time_base(seconds)

    def _pause(self) -> None:
        """Only the picture stops; the stream and the recording go on."""
        self._frozen = None if self._frozen else self.feed.history.frozen()

    def _record(self) -> None:
        path = self._folder / f"myowire-{datetime.now():%Y%m%d-%H%M%S}.bdf"
        self._pending.append(self.feed.record(path))

    def _measure_impedance(self) -> None:
        if reason := why_no_impedance(self.feed.board.info):
            self._say(reason)
        else:
            self._say("Measuring impedance. Relax, and keep still.")
            self._pending.append(self.feed.measure_impedance())

    def _mark(self) -> None:
        count = sum(marker.kind == "marker" for marker in self.feed.board.markers)
        self.feed.board.mark(self.label.text() or f"Marker {count + 1}")
        self.label.clearFocus()

    def _report(self) -> None:
        if path := self.feed.recorded:
            self._reporting = Reporting(path)
            self._say(f"Analysing {path.name}")

    def _frame(self) -> None:
        self.frames += 1
        history = self._frozen or self.feed.history
        end = history.end
        start = end - round(self._seconds * self.feed.board.info.rate)
        self.traces.draw(history, start, end, end, _PATIENCE_S)
        self.traces.draw_markers(self.feed.board.markers, start, end, end)
        if self.frames % 2:
            self.bar.show(self.feed.feedback_now())
        if self.panels.busy:
            self.panels.draw_next()
        elif self.feed.latest is not self._shown and self.feed.latest and not self._frozen:
            self._take_metrics(self.feed.latest)
        if self.frames % _TEND_EVERY == 1:
            self._show_health()
            self._show_news()

    def _take_metrics(self, latest: Metrics) -> None:
        self._shown = latest
        self.panels.take(latest, list(self.feed.trend))
        self.panels.electrodes.show_states(latest["state"], self.traces.selected)
        self.verdict.setText(printable(verdict_line(latest)))
        colour = palette.VERDICTS[latest["fatigue"]["overall"]]
        style.restyle(self.verdict, f"color: {colour}; font-size: 11pt; font-weight: bold")
        self.problems.setText(printable(problems_line(latest)))

    def _show_health(self) -> None:
        feed = self.feed
        healthy = feed.running and feed.board.health.link == "up"
        paused = "PAUSED, only the picture | " if self._frozen else ""
        self.status.setText(paused + printable(status_line(feed)))
        style.restyle(self.status, "" if healthy else style.FAULT)
        idle = feed.running and not feed.recorder
        self.commands["Record"].setEnabled(idle)
        self.commands["Impedance"].setEnabled(idle and not self._pending)
        self.panels.electrodes.show_impedances(feed.impedances)
        self.commands["Stop"].setEnabled(bool(feed.recorder))
        self.commands["Report"].setEnabled(bool(feed.recorded) and not self._reporting)
        if self.gain:
            self.gain.setEnabled(idle)
            if not (self._pending or self.gain.view().isVisible()):
                self.gain.setCurrentIndex(self.gain.findData(feed.board.info.settings.get("gain")))

    def _show_news(self) -> None:
        markers = self.feed.board.markers
        if markers and len(markers) != self._markers_told:
            self._markers_told = len(markers)
            self._say(f"{markers[-1].kind}: {markers[-1].text}")
        for future in [future for future in self._pending if future.done()]:
            self._pending.remove(future)
            self._say(str(future.exception() or ""))
        if self._reporting and (outcome := self._reporting.outcome()):
            self._reporting = None
            self._say(outcome)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self.feed.close()
        event.accept()


def show(feed: Feed, folder: Path, leave: Callable[[], bool]) -> None:
    """Show the monitor until it is closed, or `leave()` is true."""
    style.application()
    style.show_until(Window(feed, folder), leave)
