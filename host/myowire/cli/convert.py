from pathlib import Path
from typing import Annotated

from typer import Argument

from myowire.cli import options, terminal
from myowire.formats import read, write


def command(
    source: Annotated[Path, Argument(metavar="IN")],
    target: Annotated[
        Path,
        Argument(
            metavar="OUT", help="A .bdf, .edf, .csv, .npz or .mat file, or a folder for EMG-BIDS."
        ),
    ],
    force: options.Force = False,
    rate: options.Rate = None,
    channels: options.Channels = None,
    layout: options.LayoutSpec = None,
    spacing: options.Spacing = None,
    variable: options.Variable = None,
) -> None:
    """Write a recording in another format."""
    write(
        read(
            source, rate=rate, channels=channels, layout=layout, spacing=spacing, variable=variable
        ),
        target,
        force=force,
    )
    terminal.say(f"Wrote {target}")
