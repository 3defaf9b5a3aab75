"""Results go to standard output; progress and warnings go to standard error.

Markup is off and control characters are spelt out, so that outside text stays text.
"""

import json
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from myowire.base.text import printable

_JUST_OVER_ALL = 1.001  # Rich stops a task's clock once it is complete

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(text: str) -> None:
    """Print a line of the result."""
    out.print(printable(text), soft_wrap=True)


def note(text: str) -> None:
    """Print a line of progress."""
    err.print(printable(text), soft_wrap=True)


def warn(text: str) -> None:
    """Print a warning."""
    err.print(f"Warning: {printable(text)}", style="yellow", soft_wrap=True)


def fail(text: str) -> None:
    """Print an error."""
    err.print(f"Error: {printable(text)}", style="red", soft_wrap=True)


def say_json(value: Any) -> None:
    """Print a result as one line of JSON, in one write so that no line is ever cut."""
    print(json.dumps(value, allow_nan=False) + "\n", end="", flush=True)


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a result as columns."""
    table = Table(box=None, pad_edge=False)
    for title in header:
        table.add_column(printable(title), overflow="fold")
    for row in rows:
        table.add_row(*(printable(str(cell)) for cell in row))
    out.print(table)


@contextmanager
def interrupts(act: Callable[[], None] = lambda: None) -> Iterator[threading.Event]:
    """Ctrl-C, a request to terminate or a hang-up calls `act` and sets the event.

    A second Ctrl-C or request aborts. A second hang-up doesn't, since a closed terminal sends two.
    """
    event = threading.Event()

    def end(*_: object) -> None:
        event.set()
        act()

    def end_or_abort(*_: object) -> None:
        if event.is_set():
            raise KeyboardInterrupt
        end()

    handlers = {signal.SIGINT: end_or_abort, signal.SIGTERM: end_or_abort}
    if sys.platform == "win32":
        handlers[signal.SIGBREAK] = end
    elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup has it
        handlers[signal.SIGHUP] = end
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield event
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def progress() -> Iterator[Callable[[str, float | None], None]]:
    """Yield `show(what, fraction)`, which draws a bar when standard error is a terminal."""
    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=err, transient=True, redirect_stdout=False, disable=not err.is_terminal
    ) as bar:
        task = bar.add_task("", total=None)

        def show(what: str, done: float | None) -> None:
            total = None if done is None else _JUST_OVER_ALL
            bar.update(task, description=printable(what), completed=done, total=total)

        yield show
