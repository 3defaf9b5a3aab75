"""Results go to standard output; progress and warnings go to standard error.

Markup is off and control characters are spelt out, so that outside text stays text.
"""

import json
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from myowire.base.text import printable

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(text: str) -> None:
    out.print(printable(text), soft_wrap=True)


def note(text: str) -> None:
    err.print(printable(text), soft_wrap=True)


def warn(text: str) -> None:
    err.print(f"Warning: {printable(text)}", style="yellow", soft_wrap=True)


def fail(text: str) -> None:
    err.print(f"Error: {printable(text)}", style="red", soft_wrap=True)


def say_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, pad_edge=False)
    for title in header:
        table.add_column(printable(title), overflow="fold")
    for row in rows:
        table.add_row(*(printable(str(cell)) for cell in row))
    out.print(table)


@contextmanager
def interrupts(act: Callable[[], None] = lambda: None) -> Iterator[threading.Event]:
    """Ctrl-C or a request to terminate calls `act` and sets the event. A second one aborts."""
    event = threading.Event()

    def handle(*_: object) -> None:
        if event.is_set():
            raise KeyboardInterrupt
        event.set()
        act()

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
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
        yield lambda what, done: bar.update(
            task, description=printable(what), completed=done, total=None if done is None else 1.001
        )
