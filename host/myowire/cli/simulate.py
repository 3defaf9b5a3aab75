from pathlib import Path
from typing import Annotated

from typer import Option

from myowire import simulate
from myowire.cli import options, terminal
from myowire.formats import write
from myowire.model.grids import parse_layout


def command(
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The file to write.")],
    layout: options.LayoutSpec = None,
    spacing: options.Spacing = None,
    duration: Annotated[float, Option(metavar="S", help="The length.")] = 30,
    rate: Annotated[
        float | None, Option(metavar="HZ", help="2048 by default; 1259.26 with --muscles.")
    ] = None,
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
    timing = {"duration": duration}
    if rate is not None:
        timing["rate"] = rate
    if muscles:
        recording = simulate.muscles(**timing, seed=seed, drive=drive)
    else:
        muscle = simulate.Muscle.steady(level=level) if steady else simulate.Muscle(level)
        grids = parse_layout(layout or "16x4", spacing)
        recording = simulate.grid(grids, **timing, seed=seed, muscle=muscle, rest=rest)
    write(recording, output, force=force)
    terminal.say(f"Wrote {output}, a simulated signal.")
