from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myowire.base.errors import InputError, require
from myowire.cli import options, terminal
from myowire.cli.screen import has_display


@options.reads_files
def command(
    file: Annotated[Path, Argument(metavar="FILE")],
    settings: Annotated[
        Path | None,
        Option(metavar="FILE.toml", help="Where the choices are kept; FILE.settings.toml if not."),
    ] = None,
    mains: options.LiveMains = "off",
    force: options.Force = False,
    *,
    reading: options.Reading,
) -> None:
    """Look through a recording, and choose what to analyse. The file is never changed."""
    recording = reading.read(file)
    for module in "PySide6", "pyqtgraph", "tomli_w":
        require(module, "gui", "view")
    if not has_display():
        raise InputError("view needs a display. 'myowire analyse' draws a report without one.")
    from myowire.monitor import style
    from myowire.monitor.choices import Choices
    from myowire.monitor.viewer import Viewer

    place = file.resolve()
    choices = Choices(recording, settings or place.with_name(f"{place.stem}.settings.toml"), force)
    given = [f"--{name}={value}" for name, value in asdict(reading).items() if value is not None]
    style.application()
    with terminal.interrupts() as interrupted:
        style.show_until(Viewer(recording, choices, given, mains), interrupted.is_set)
    if choices.path.exists():
        terminal.say(f"The choices are in {choices.path}. Give it to analyse as --settings.")
