"""Options that several commands share."""

from typing import Annotated

from typer import Argument, Option

Address = Annotated[
    str,
    Argument(
        metavar="ADDRESS",
        help="A serial port or pyserial URL, ble:NAME, emu:, emu:FILE, cyton:PORT, text:PORT "
        "or lsl:NAME.",
    ),
]
Rate = Annotated[
    float | None, Option("--rate", metavar="HZ", help="The sample rate, if the file lacks it.")
]
Channels = Annotated[
    str | None,
    Option("--channels", metavar="LIST", help="EMG channels: names, or numbers and ranges from 1."),
]
LayoutSpec = Annotated[
    str | None,
    Option(
        "--layout", metavar="L", help="ROWSxCOLUMNS, a known grid's name, or a CSV of the grid."
    ),
]
Spacing = Annotated[
    float | None, Option("--spacing", metavar="MM", help="The distance between electrodes.")
]
Variable = Annotated[
    str | None,
    Option(
        "--variable",
        metavar="NAME",
        help="Which variable, sheet, stream or block to read, if the file has several.",
    ),
]
Force = Annotated[bool, Option("--force", help="Overwrite an existing file.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
Jobs = Annotated[
    int | None, Option("--jobs", metavar="N", min=1, help="Cores to use; all by default.")
]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="Seed for all that is random.")]
