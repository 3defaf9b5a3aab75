"""Whether a command can open a window."""

import os
import sys
from importlib.util import find_spec

from myowire.cli import terminal


def has_display() -> bool:
    """False on Linux without a graphical session."""
    variables = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"
    return sys.platform != "linux" or any(os.environ.get(name) for name in variables)


def can_show_window() -> bool:
    """Whether there is a display and the `gui` extra. Warns if only the extra is missing."""
    if not has_display():
        return False
    if not (find_spec("PySide6") and find_spec("pyqtgraph")):
        terminal.warn("The window needs myowire's 'gui' extra, so this runs in the terminal.")
        return False
    return True
