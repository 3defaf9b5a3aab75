"""The operator's window during an experiment. The conductor works in a thread of its own."""

import math
import queue
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QKeySequence
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QListWidget, QMainWindow, QVBoxLayout, QWidget

from myowire.base.text import printable
from myowire.experiment.conductor import Conductor
from myowire.experiment.cues import Order
from myowire.monitor import style
from myowire.monitor.electrodes import Electrodes
from myowire.monitor.participant import ParticipantDisplay
from myowire.monitor.status import board_line

_COMMANDS = {
    Order.NEXT: "Go on",
    Order.PAUSE: "Pause",
    Order.REPEAT: "Repeat step",
    Order.ABANDON: "Abandon step",
    Order.QUIT: "Stop for now",
}


class Operator(QMainWindow):
    """Starts the run, and opens the participant's `display`. `finished` is the run's future."""

    def __init__(self, conductor: Conductor, tell: Callable[[str], None]) -> None:
        super().__init__()
        self._conductor = conductor
        self._orders = conductor.prompter.orders
        self._news: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._listed: tuple[int, int] | None = None
        self.display = ParticipantDisplay()
        self.setWindowTitle(f"myowire run: {conductor.journal.subject}")
        self._build()
        self.resize(1000, 640)
        self.display.show()
        pool = ThreadPoolExecutor(1)
        self.finished = pool.submit(conductor.run, tell)
        pool.shutdown(wait=False)
        self._timer = QTimer(self, interval=style.FRAME_MS)
        self._timer.timeout.connect(self._frame)
        self._timer.start()

    def _build(self) -> None:
        bar = self.addToolBar("Orders")
        bar.setMovable(False)
        self.commands = {}
        for order, name in _COMMANDS.items():
            action = style.add_command(bar, name, order.value, partial(self._give, order))
            if order is Order.NEXT:
                action.setShortcuts([QKeySequence("Return"), QKeySequence("Enter")])
            self.display.addAction(action)  # the keys work whichever window has the focus
            self.commands[order] = action
        self.steps = QListWidget()
        self.steps.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.steps.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.steps.setWordWrap(True)
        self.now = style.plain_label()
        self.now.setStyleSheet("font-size: 16pt; font-weight: bold")
        self.prompt = style.plain_label()
        self.warning = style.plain_label()
        for label in self.now, self.prompt, self.warning:
            label.setWordWrap(True)
        self.answer = QLineEdit(placeholderText="The answer")
        self.answer.hide()
        self.electrodes = Electrodes(self._conductor.stream.board.info)
        left = QVBoxLayout()
        for widget in self.now, self.prompt, self.answer, self.warning:
            left.addWidget(widget)
        left.addWidget(self.steps, 1)
        body = QWidget()
        row = QHBoxLayout(body)
        row.addLayout(left, 3)
        row.addWidget(self.electrodes, 2)
        self.setCentralWidget(body)
        self.status = style.plain_label()
        self.statusBar().addWidget(self.status, 1)

    def warn(self, text: str) -> None:
        """Show a warning, from any thread."""
        self._news.put(text)

    def _give(self, order: Order) -> None:
        if order is Order.NEXT and self.answer.isVisible():
            self._orders.put(self.answer.text())
            self.answer.clear()
        else:
            self._orders.put(order)

    def _frame(self) -> None:
        conductor = self._conductor
        cue = conductor.prompter.cue
        board = conductor.stream.board
        self.display.show_cue(cue)
        parts = [cue.text, cue.detail, cue.countdown]
        if cue.effort and not math.isnan(cue.level):
            parts.append(f"effort {max(cue.level, 0):.0f} %")
        self.now.setText(" | ".join(filter(None, parts)))
        self.prompt.setText(printable(cue.prompt))
        if cue.asking != self.answer.isVisible():
            self.answer.setVisible(cue.asking)
            # A hidden box that kept the focus would swallow the keys.
            (self.answer if cue.asking else self).setFocus()
        if not self._news.empty():
            self.warning.setText(printable(self._news.get()))
            style.restyle(self.warning, style.WARNING)
        self.electrodes.show_states(conductor.stream.states)
        self.electrodes.show_impedances(conductor.stream.impedances)
        self.status.setText(printable(board_line(board)))
        style.restyle(self.status, "" if board.health.link == "up" else style.FAULT)
        self._list_steps()
        if self.finished.done():
            self.close()

    def _list_steps(self) -> None:
        conductor = self._conductor
        entries = list(conductor.journal.entries)
        if self._listed == (conductor.number, len(entries)):
            return
        self._listed = conductor.number, len(entries)
        self.steps.clear()
        for number, step in enumerate(conductor.steps, 1):
            text = f"{number}. {step.describe()}"
            if number <= len(entries):
                text += f": {entries[number - 1].summary}"
            self.steps.addItem(printable(f"▶ {text}" if number == conductor.number else text))
        self.steps.scrollToItem(self.steps.item(min(conductor.number, self.steps.count() - 1)))

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self._orders.put(Order.QUIT)
        self.display.close()
        event.accept()
