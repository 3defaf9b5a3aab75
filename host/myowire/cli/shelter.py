"""Keeps a recording going when its terminal is closed, paused or gone."""

import io
import os
import queue
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import TextIO, cast

_MOST_WAITING = 10_000  # writes; later ones are dropped until the terminal takes some
_DRAIN_S = 2.0


class _Outlet(io.TextIOBase):
    """Passes text on from a thread of its own, so that `write` neither waits nor fails."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._waiting = queue.SimpleQueue[str | None]()
        self._thread = threading.Thread(target=self._pass_on, daemon=True)
        self._thread.start()

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding or "utf-8"

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()

    def write(self, text: str) -> int:
        if self._waiting.qsize() < _MOST_WAITING:
            self._waiting.put(text)
        return len(text)

    def drain(self) -> None:
        self._waiting.put(None)
        self._thread.join(_DRAIN_S)

    def _pass_on(self) -> None:
        while (text := self._waiting.get()) is not None:
            with suppress(OSError, ValueError):
                self._send(text)

    def _send(self, text: str) -> None:
        if self._stream not in (sys.__stdout__, sys.__stderr__) or self._is_windows_console():
            self._stream.write(text)
            self._stream.flush()
            return
        # Past Python's buffer, whose lock and leftovers would spoil the exit.
        data = text.replace("\n", os.linesep).encode(self.encoding, "backslashreplace")
        while data:
            data = data[os.write(self.fileno(), data) :]

    def _is_windows_console(self) -> bool:
        return os.name == "nt" and self.isatty()


@contextmanager
def sheltered(*, output: bool) -> Iterator[None]:
    """Within this, standard error can't block or fail; nor, with `output`, can standard output."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            # These would suspend a job in the background that touches its terminal.
            for number in signal.SIGTTIN, signal.SIGTTOU:
                stack.callback(signal.signal, number, signal.signal(number, signal.SIG_IGN))
        if sys.stderr:
            stack.enter_context(redirect_stderr(_outlet(sys.stderr, stack)))
        if sys.stdout and output:
            stack.enter_context(redirect_stdout(_outlet(sys.stdout, stack)))
        yield


def _outlet(stream: TextIO, stack: ExitStack) -> TextIO:
    outlet = _Outlet(stream)
    stack.callback(outlet.drain)
    return cast(TextIO, outlet)
