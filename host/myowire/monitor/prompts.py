"""An experiment without a display: cues in the terminal, and the operator's orders as lines."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from myowire.base.errors import warn
from myowire.base.text import printable
from myowire.experiment.conductor import Conductor
from myowire.experiment.cues import TARGET_PLACE, Cue, Order
from myowire.monitor.status import board_line

_BAR_LETTERS = 50
_KEYS = "Enter goes on. Before it, type p to pause, r to repeat, a to abandon or q to stop."
_REFRESH_S = 0.1


def render(conductor: Conductor, attended: bool) -> Group:
    """Return the cue, the bar and the state of the board as they are now."""
    cue = conductor.prompter.cue
    lines = [Text(_headline(cue, cue.countdown), "bold")]
    if cue.target:
        cells = ["█"] * round(cue.bar_share * _BAR_LETTERS) + ["·"] * _BAR_LETTERS
        cells[round(TARGET_PLACE * _BAR_LETTERS)] = "┃"
        lines.append(Text("".join(cells[:_BAR_LETTERS])))
    if conductor.number == 0 and conductor.stream.states:
        lines.append(Text(printable(conductor.stream.faults() or "Every electrode is good.")))
        lines.append(Text(printable(conductor.stream.contact())))
    lines.append(Text(printable(board_line(conductor.stream.board))))
    if attended:
        lines.append(Text(printable(cue.prompt or _KEYS)))
    return Group(*lines)


def _headline(cue: Cue, *more: str) -> str:
    return printable(" | ".join(filter(None, [cue.text, cue.detail, *more])))


@contextmanager
def showing(conductor: Conductor, console: Console, attended: bool) -> Iterator[None]:
    """Meanwhile show the cues on `console`, and if `attended` take orders from standard input."""
    if attended:
        threading.Thread(target=_read_orders, args=(conductor,), daemon=True).start()
    if console.is_terminal:
        with Live(
            console=console,
            get_renderable=lambda: render(conductor, attended),
            refresh_per_second=1 / _REFRESH_S,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ):
            yield
        return
    done = threading.Event()
    log = threading.Thread(target=_log_cues, args=(conductor, console, done))
    log.start()
    try:
        yield
    finally:
        done.set()
        log.join()


def _log_cues(conductor: Conductor, console: Console, done: threading.Event) -> None:
    told = ""
    while not done.wait(_REFRESH_S):
        cue = conductor.prompter.cue
        if (line := _headline(cue, cue.prompt)) != told:
            told = line
            console.print(line, soft_wrap=True)


def _read_orders(conductor: Conductor) -> None:
    keys = {order.value.lower(): order for order in Order if order is not Order.NEXT}
    # Unbuffered, so that the thread holds no lock when the program ends.
    with suppress(OSError, ValueError), open(os.dup(sys.stdin.fileno()), "rb", 0) as lines:
        for line in lines:
            text = line.decode(sys.stdin.encoding, errors="replace").strip()
            conductor.prompter.orders.put(keys.get(text.lower(), text or Order.NEXT))
    warn("Standard input has ended, so nobody can give orders. Pass --unattended to need none.")
    conductor.prompter.orders.put(Order.QUIT)
