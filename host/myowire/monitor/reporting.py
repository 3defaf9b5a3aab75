"""Analyses a file in another process, so that a window and its stream go on meanwhile."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices


def open_page(page: Path) -> None:
    """Show a report in the user's browser."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(page)))


class Reporting:
    """`myowire analyse` on `path` with `options`, into a folder beside it."""

    def __init__(self, path: Path, *options: str) -> None:
        folder = path.with_name(f"{path.stem}-report").resolve()
        self._page = folder / "report.html"
        # A file, since a pipe that nobody reads would fill with warnings and stop the process.
        self._messages = tempfile.TemporaryFile()  # noqa: SIM115
        command = [sys.executable, "-m", "myowire", "analyse", str(path.resolve()), *options]
        self._process = subprocess.Popen(
            [*command, "-o", str(folder)], stdout=subprocess.DEVNULL, stderr=self._messages
        )

    def outcome(self) -> str | None:
        """Return None while it runs. Then open the report, and return what to tell the user."""
        if self._process.poll() is None:
            return None
        with self._messages:
            self._messages.seek(0)
            lines = self._messages.read().decode(errors="replace").strip().splitlines()
        if self._process.returncode:
            return lines[-1] if lines else "The analysis was stopped."
        open_page(self._page)
        return f"Wrote {self._page}"
