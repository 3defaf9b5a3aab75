"""What `record` and `monitor` share at the terminal: events, typed markers and Ctrl-C."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from myowire.acquire.board import Board
from myowire.cli import terminal
from myowire.model.recording import Marker


@contextmanager
def attended(board: Board) -> Iterator[threading.Event]:
    def tell(marker: Marker) -> None:
        calm = (
            marker.kind in ("marker", "note", "lead-on", "battery") and "(low)" not in marker.text
        )
        text = f"{marker.sample / board.info.rate:.1f} s, {marker.kind}: {marker.text}"
        (terminal.note if calm else terminal.warn)(text)

    def mark_lines() -> None:
        count = 0
        with suppress(OSError):
            while line := os.read(
                sys.stdin.fileno(), 500
            ):  # unbuffered, so it holds no lock at exit
                count += 1
                board.mark(line.decode(errors="replace").strip() or f"Marker {count}")

    for caveat in board.info.caveats:
        terminal.warn(caveat)
    board.on_event = tell
    if _has_keyboard():
        threading.Thread(target=mark_lines, daemon=True).start()
    with terminal.interrupts(board.stop) as interrupted:
        yield interrupted


def _has_keyboard() -> bool:
    """A job in the background would be suspended for reading it."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    if sys.platform != "win32":
        with suppress(OSError):
            return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return True
