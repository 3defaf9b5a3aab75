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
from myowire.cli.overview import COMMANDS, overview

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
        print(overview())
    else:
        problem = f"Error: there is no command '{printable(first)}'.\n\n" if first else ""
        print(problem + overview(), file=sys.stderr)
        sys.exit(2)
    sys.exit(0)


def _run(name: str, arguments: list[str]) -> int:
    import typer

    from myowire.cli import terminal

    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    register = app.command(
        context_settings={"help_option_names": ["-h", "--help"]},
        epilog=f"\b\nExample:\n  myowire {name} {COMMANDS[name].example}",  # \b: don't rewrap
    )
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
