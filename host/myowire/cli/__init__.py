"""The `myowire` command. Each subcommand is a module here with a function called `command`."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from myowire import __version__
from myowire.base.errors import MyowireError, MyowireWarning
from myowire.base.text import printable

COMMANDS = {
    "demo": "Stream, record and analyse a simulated fatigue trial.",
    "devices": "List serial ports and nearby BLE boards.",
    "info": "Describe a recording or a board.",
    "record": "Record from a board into a BDF+ file.",
    "merge": "Put the recordings of several boards on one time base.",
    "monitor": "Watch a board live.",
    "run": "Take a subject through a protocol.",
    "view": "Look through a recording, and choose what to analyse.",
    "analyse": "Compute the fatigue metrics of a recording, with a report.",
    "compare": "Compare two recordings: the network and the conventional measures.",
    "study": "Analyse a table of recordings, with group statistics.",
    "convert": "Write a recording in another format.",
    "simulate": "Write a simulated recording.",
    "emulate": "Serve an emulated board that runs the real firmware.",
    "check": "Test a board against the protocol, and measure it.",
    "impedance": "Measure each electrode's impedance.",
    "scenarios": "Run a folder of scenario files against the emulator.",
    "decode": "Print a wire capture as frames.",
    "flash": "Install the firmware on a MicroPython board.",
}
_ALIASES = {"analyze": "analyse"}


def main(argv: Sequence[str] | None = None) -> NoReturn:
    # Our own threads use the cores, and OpenBLAS's would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = list(sys.argv[1:] if argv is None else argv)
    first = arguments[0] if arguments else ""
    name = _ALIASES.get(first, first)
    if name in COMMANDS:
        sys.exit(_run(name, arguments[1:]))
    if first == "--version":
        print(f"myowire {__version__}")
    elif first in ("--help", "-h"):
        print(_overview())
    else:
        problem = f"Error: there is no command '{printable(first)}'.\n\n" if first else ""
        print(problem + _overview(), file=sys.stderr)
        sys.exit(2)
    sys.exit(0)


def _overview() -> str:
    # Plain text, so that the overview imports none of the commands.
    rows = "\n".join(f"  {name:<11}{summary}" for name, summary in COMMANDS.items())
    return (
        "Usage: myowire COMMAND [OPTIONS]\n\n"
        "Record surface EMG from a custom board, and analyse muscle fatigue.\n\n"
        f"Commands:\n{rows}\n\n"
        "'myowire COMMAND --help' lists a command's options; --version gives the version."
    )


def _run(name: str, arguments: list[str]) -> int:
    import typer

    from myowire.cli import terminal

    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    register = app.command(context_settings={"help_option_names": ["-h", "--help"]})
    register(import_module(f"myowire.cli.{name}").command)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", MyowireWarning)
            warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
            app(arguments, prog_name=f"myowire {name}")
    except MyowireError as error:
        terminal.fail(str(error))
        return error.exit_code
    except OSError as error:
        where = f": {error.filename}" if error.filename else ""
        terminal.fail(f"{error.strerror or error}{where}.")
        return 1
    return 0
