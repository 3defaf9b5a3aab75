"""The toolbar that says how the traces are shown: view, time base, channels and scale."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QToolBar

from myowire.base.errors import InputError
from myowire.formats import pick
from myowire.monitor.columns import View
from myowire.monitor.style import add_choice, add_command
from myowire.monitor.traces import PAGE, Traces


class TraceControls(QToolBar):
    """Changes `traces`, and calls `on_select` with a newly selected channel.

    `say` gets the reason when a typed list of channels is wrong.
    """

    def __init__(
        self,
        traces: Traces,
        names: Sequence[str],
        on_select: Callable[[int], None],
        say: Callable[[str], None],
    ) -> None:
        super().__init__("Traces")
        self._traces = traces
        self._names = names
        self._on_select = on_select
        self._say = say
        self.setMovable(False)
        self.view = add_choice(self, {view.value: view for view in View}, self._set_view)
        self.view.setCurrentText(traces.view.value)
        add_command(self, "Next view", "V", self._next_view)
        add_command(self, "Larger", "+", lambda: self._zoom(2))
        add_command(self, "Smaller", "-", lambda: self._zoom(0.5))
        self.box = QLineEdit(placeholderText="Channels, such as 1-8,12, or all")
        self.box.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.box.setMaximumWidth(240)
        self.box.returnPressed.connect(self._take_list)
        if len(names) > 1:
            add_command(self, "Previous channel", "Up", lambda: self.select(traces.selected - 1))
            add_command(self, "Next channel", "Down", lambda: self.select(traces.selected + 1))
            self.addWidget(self.box)
        if len(names) > PAGE:
            add_command(self, "Previous page", "PgUp", lambda: self._turn(-1))
            add_command(self, "Next page", "PgDown", lambda: self._turn(1))

    def select(self, channel: int) -> None:
        """Select a channel, and turn to its page if it isn't shown."""
        channel %= len(self._names)
        if channel not in self._traces.channels:
            self._show_page(channel // PAGE)
        self._traces.selected = channel
        self._on_select(channel)

    def _turn(self, pages: int) -> None:
        count = (len(self._names) + PAGE - 1) // PAGE
        self._show_page((self._traces.channels[0] // PAGE + pages) % count)
        self.select(self._traces.channels[0])

    def _show_page(self, page: int) -> None:
        self._traces.channels = list(range(len(self._names))[page * PAGE :][:PAGE])
        self.box.clear()

    def _take_list(self) -> None:
        text = self.box.text().strip()
        try:
            if text.lower() == "all":
                self._traces.channels = list(range(len(self._names)))
            elif text:
                self._traces.channels = pick(text, self._names)
            else:
                self._show_page(0)
        except InputError as error:
            self._say(str(error))
            return
        if self._traces.selected not in self._traces.channels:
            self.select(self._traces.channels[0])
        self.box.clearFocus()

    def _set_view(self, view: View) -> None:
        self._traces.view = view
        self.view.setCurrentText(view.value)

    def _next_view(self) -> None:
        views = list(View)
        self._set_view(views[(views.index(self._traces.view) + 1) % len(views)])

    def _zoom(self, factor: float) -> None:
        self._traces.zoom *= factor
