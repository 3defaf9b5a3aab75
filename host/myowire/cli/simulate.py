from pathlib import Path
from typing import Annotated

from typer import Option

from myowire import simulate
from myowire.cli import _options as options
from myowire.cli import _terminal as terminal
from myowire.errors import InputError
from myowire.formats import write
from myowire.formats.layouts import parse_layout


def command(
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The file to write.")],
    layout: options.LayoutSpec = None,
    spacing: options.Spacing = None,
    duration: Annotated[float, Option(metavar="S", help="The length.")] = 30,
    rate: Annotated[float, Option(metavar="HZ", help="The sample rate.")] = 2048,
    seed: options.Seed = 0,
    level: Annotated[
        float, Option(metavar="PERCENT", min=1, max=100, help="Of maximum force.")
    ] = 40,
    rest: Annotated[float, Option(metavar="S", min=0, help="Rest at each end.")] = 0,
    steady: Annotated[bool, Option("--steady", help="A muscle that doesn't fatigue.")] = False,
    muscles: Annotated[
        bool, Option("--muscles", help="Fourteen leg muscles instead of a grid.")
    ] = False,
    drive: Annotated[
        float, Option(metavar="X", min=0, max=3, help="The muscles' common drive.")
    ] = 1,
    force: options.Force = False,
) -> None:
    """Write a simulated recording."""
    if muscles:
        recording = simulate.muscles(duration, rate, seed, drive)
    else:
        grid, *others = parse_layout(layout or "16x4", spacing)
        if others:
            raise InputError("The simulator has one grid. Give one layout.")
        muscle = (
            simulate.Muscle.steady(level=level / 100) if steady else simulate.Muscle(level / 100)
        )
        recording = simulate.grid(grid, duration, rate, seed, muscle, rest)
    write(recording, output, force=force)
    terminal.say(f"Wrote {output}, a simulated signal.")
