import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myowire.base.errors import MyowireError
from myowire.base.text import plural
from myowire.cli import options, terminal
from myowire.cli.screen import can_show_window
from myowire.cli.shelter import sheltered
from myowire.cli.streaming import show_events
from myowire.experiment import conducting
from myowire.experiment.conductor import Conductor
from myowire.experiment.cues import Order
from myowire.experiment.protocol import built_in_names
from myowire.experiment.tables import STUDY
from myowire.monitor import prompts


def command(
    protocol: Annotated[
        str, Argument(metavar="PROTOCOL", help=f"A file, or {', '.join(built_in_names())}.")
    ],
    address: options.OptionalAddress = None,
    *,
    subject: Annotated[str, Option(metavar="ID", help="The subject's code, such as S01.")],
    output: Annotated[
        Path, Option("-o", "--output", metavar="DIR", help="The experiment's folder.")
    ],
    text: Annotated[bool, Option("--terminal", help="Cues here, in place of the windows.")] = False,
    unattended: Annotated[
        bool, Option("--unattended", help="Wait for no operator, and leave questions open.")
    ] = False,
    fast: Annotated[
        bool, Option("--fast", help="With emu: and --unattended, don't wait for real time.")
    ] = False,
    seed: Annotated[
        int | None, Option(metavar="N", min=0, help="Orders shuffled trials; random by default.")
    ] = None,
    rate: options.BoardRate = None,
    gain: options.Gain = None,
    settings: options.Set = None,
    packet: options.Packet = None,
) -> None:
    """Take a subject through a protocol. The same command goes on where a run stopped."""
    windowed = not text and can_show_window()
    chosen = options.board_settings(rate, gain, settings) | {"packet": packet}
    attended = not unattended
    with (
        sheltered(output=True),
        conducting(protocol, address, subject, output, seed, fast, attended, chosen) as conductor,
        terminal.interrupts(lambda: conductor.prompter.orders.put(Order.QUIT)) as interrupted,
    ):
        show_events(conductor.stream.board)
        if 0 < (done := len(conductor.journal.entries)) < len(conductor.steps):
            terminal.note(f"{subject} goes on at step {done + 1} of {len(conductor.steps)}.")
        if windowed:
            finished = _in_windows(conductor, interrupted.is_set)
        else:
            with prompts.showing(conductor, terminal.err, attended):
                finished = conductor.run(terminal.note)
        if not finished:
            step = len(conductor.journal.entries) + 1
            raise MyowireError(f"Stopped before step {step} was done. The same command goes on.")
        trials = [entry for entry in conductor.journal.entries if entry.condition and entry.file]
        label = " of simulated signal" if conductor.stream.board.info.simulated else ""
        terminal.say(f"{subject} has {plural(len(trials), 'trial')}{label} in {output / STUDY}")


def _in_windows(conductor: Conductor, leave: Callable[[], bool]) -> bool:
    from myowire.monitor import style
    from myowire.monitor.operator import Operator

    style.application()
    window = Operator(conductor, terminal.note)

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        terminal.warn(str(message))
        window.warn(str(message))

    warnings.showwarning = show_warning  # the command line puts its own back
    style.show_until(window, leave)
    return window.finished.result()
