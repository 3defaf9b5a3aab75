"""What `record` and `monitor` share at the terminal: events, markers and Ctrl-C."""

import os
import stat
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Annotated

from typer import Option

from myowire.acquire.board import Board
from myowire.acquire.markers import Markable, listen_for_markers
from myowire.cli import terminal
from myowire.cli.shelter import sheltered
from myowire.model.recording import Marker

Markers = Annotated[
    list[str] | None,
    Option(
        "--markers",
        metavar="-|tcp:PORT|lsl:NAME",
        help="Take a marker from each line of standard input or of a loopback port, or from an "
        "LSL stream. May be repeated.",
    ),
]

_CALM_KINDS = "marker", "note", "lead-on", "battery"
_LOOK_S = 0.2


@contextmanager
def attended(
    board: Board, markers: Sequence[str] | None = None, *, recording: bool = False
) -> Iterator[threading.Event]:
    """Show a board's events, take its markers, and stop it on Ctrl-C, which sets the event.

    While `recording`, a closed or paused standard output is ignored, as standard error always is.
    """
    with sheltered(output=recording), terminal.interrupts(board.stop) as interrupted:
        show_events(board)
        with taking_markers(board, markers):
            yield interrupted


def show_events(board: Board, prefix: str = "") -> None:
    """Print the board's caveats now, and each of its markers as it comes."""

    def tell(marker: Marker) -> None:
        text = f"{prefix}{marker.sample / board.info.rate:.1f} s, {marker.kind}: {marker.text}"
        if marker.kind in _CALM_KINDS and not marker.text.endswith("(low)"):
            terminal.note(text)
        else:
            terminal.warn(text)

    for caveat in board.info.caveats:
        terminal.warn(prefix + caveat)
    board.on_event = tell


@contextmanager
def taking_markers(target: Markable, sources: Sequence[str] | None) -> Iterator[None]:
    """Listen to these sources, and to the keyboard if there is one."""
    wanted = list(dict.fromkeys(sources or []))
    with ExitStack() as stack:
        for source in wanted:
            listener = stack.enter_context(listen_for_markers(source, target))
            terminal.note(f"Taking markers from {listener.address}.")
        if "-" not in wanted:
            if sys.stdin and sys.stdin.isatty():
                stack.enter_context(listen_for_markers("-", target))
            else:
                stack.enter_context(_watching_for_unread_input())
        yield


@contextmanager
def _watching_for_unread_input() -> Iterator[None]:
    """A pipe may be a script's own input, so it is left unread, but not in silence."""
    done = threading.Event()

    def watch() -> None:
        while not _has_unread_input():
            if done.wait(_LOOK_S):
                return
        terminal.warn("Standard input has text, which sets no marker unless you give --markers -.")

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _has_unread_input() -> bool:
    with suppress(AttributeError, OSError, ValueError):
        descriptor = sys.stdin.fileno()
        if stat.S_ISCHR(os.fstat(descriptor).st_mode):
            return False
        if sys.platform == "win32":
            import _winapi
            import msvcrt

            if stat.S_ISREG(os.fstat(descriptor).st_mode):
                return os.fstat(descriptor).st_size > 0
            return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0])
        import fcntl
        import termios

        return any(fcntl.ioctl(descriptor, termios.FIONREAD, bytes(4)))
    return False
