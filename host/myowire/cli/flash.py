import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myowire.acquire import flash
from myowire.base.errors import InputError
from myowire.base.files import make_folder
from myowire.cli import options, terminal
from myowire.model.grids import parse_layout


def command(
    port: Annotated[str, Argument(metavar="PORT")],
    board: Annotated[str, Option(metavar="NAME", help=" or ".join(flash.boards()))],
    config: Annotated[
        Path | None, Option(metavar="FILE.json", help="Pins and other settings.")
    ] = None,
    chips: Annotated[int | None, Option(metavar="N", help="How many ADS1299s.")] = None,
    link: Annotated[str | None, Option(metavar="usb|ble")] = None,
    layout: options.LayoutSpec = None,
    spacing: options.Spacing = None,
    stage: Annotated[
        Path | None, Option(metavar="DIR", help="Only write the files to this new folder.")
    ] = None,
) -> None:
    """Install the firmware on a MicroPython board. It replaces main.py and config.json there."""
    try:
        settings = dict(json.loads(config.read_bytes())) if config else {}
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"Can't read {config} as a JSON object: {error}.") from error
    if chips is not None:
        settings["chips"] = chips
    if link is not None:
        settings["link"] = link
    if layout:
        settings["grids"] = [asdict(grid) for grid in parse_layout(layout, spacing)]
    if stage:
        if any(make_folder(stage).iterdir()):
            raise InputError(f"{stage} isn't empty. Choose a new folder.")
        flash.stage(stage, board, settings)
        terminal.say(f"Wrote the board's files to {stage}")
    else:
        flash.flash(port, board, settings)
        terminal.say(f"Installed the firmware. Next: myowire check {port}")
