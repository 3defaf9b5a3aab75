from pathlib import Path
from typing import Annotated

from typer import Argument

from myowire import scenarios
from myowire.cli import _options as options
from myowire.cli import _terminal as terminal
from myowire.cli._outcomes import conclude, show_outcomes


def command(
    folder: Annotated[Path, Argument(metavar="FOLDER|FILE.toml")], junit: options.Junit = None
) -> None:
    """Run a folder of scenario files against the emulator."""
    files, outcomes = scenarios.files_in(folder), []
    with terminal.progress() as show:
        for number, path in enumerate(files):
            show(path.name, number / len(files))
            outcomes.append(scenarios.run(path))
    show_outcomes(outcomes)
    conclude(outcomes, "myowire.scenarios", junit)
