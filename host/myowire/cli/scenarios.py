from pathlib import Path
from typing import Annotated

from typer import Argument

from myowire.cli import options, terminal
from myowire.cli.outcomes import conclude, junit_target, show_outcomes
from myowire.harness import scenarios


def command(
    folder: Annotated[Path, Argument(metavar="FOLDER|FILE.toml")],
    junit: options.Junit = None,
    force: options.Force = False,
) -> None:
    """Run scenario files against the emulator."""
    files = scenarios.files_in(folder)
    junit_target(junit, force)
    outcomes = []
    with terminal.progress() as show:
        for number, path in enumerate(files):
            show(path.name, number / len(files))
            outcomes.append(scenarios.run(path))
    show_outcomes(outcomes)
    conclude(outcomes, "myowire.scenarios", junit)
