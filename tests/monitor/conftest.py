import time

import pytest


class Screen:
    """Real clicks and keys for windows that are drawn offscreen."""

    def __init__(self, application):
        from PySide6.QtTest import QTest

        self._application = application
        self._test = QTest

    def show(self, window):
        window.show()
        window.activateWindow()
        self.until(window.isActiveWindow)

    def until(self, condition):
        """Run the windows until it holds. Only a hang reaches the test's time limit."""
        self._application.processEvents()
        while not condition():
            time.sleep(0.005)
            self._application.processEvents()

    def press(self, window, name):
        from PySide6.QtGui import QKeySequence

        self._test.keyClick(window.focusWidget() or window, QKeySequence(name)[0].key())

    def type(self, box, text):
        self.click(box)
        self._test.keyClicks(box, text)

    def click(self, widget, point=None):
        from PySide6.QtCore import Qt

        where = widget.rect().center() if point is None else point
        self._test.mouseClick(widget, Qt.MouseButton.LeftButton, pos=where)

    def click_command(self, action):
        from PySide6.QtWidgets import QToolButton

        self.until(action.isEnabled)
        self.click(next(w for w in action.associatedObjects() if isinstance(w, QToolButton)))


@pytest.fixture
def screen(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
    pytest.importorskip("pyqtgraph")
    from myowire.monitor import style

    errors = []
    monkeypatch.setattr("sys.excepthook", lambda *error: errors.append(error))
    application = style.application()
    yield Screen(application)
    application.closeAllWindows()
    assert errors == []


@pytest.fixture
def opened(screen, monkeypatch):
    """The reports that would have gone to the browser."""
    pages = []
    monkeypatch.setattr("myowire.monitor.reporting.open_page", pages.append)
    return pages
