from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myowire.acquire.merging import merge
from myowire.base.errors import InputError
from myowire.base.files import check_target
from myowire.base.text import plural
from myowire.cli import options, terminal
from myowire.formats import write


def command(
    files: Annotated[
        list[Path], Argument(metavar="FILE", help="Two or more recordings made at the same time.")
    ],
    output: Annotated[
        Path,
        Option("-o", "--output", metavar="FILE", help="In any format that 'convert' writes."),
    ],
    whole: Annotated[
        bool, Option("--whole", help="Also keep the time that only some boards have.")
    ] = False,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Put the recordings of several boards on one time base, by resampling all but one."""
    if any(file.exists() and output.exists() and file.samefile(output) for file in files):
        raise InputError(f"{output} is one of the recordings to merge. Choose another name.")
    if output.suffix:
        check_target(output, force=force)
    merged = merge(files, whole=whole)
    write(merged, output, force=force)
    parts = merged.origin.details["merged"]
    if json:
        about = {"file": str(output), "rate": merged.rate, "channels": merged.n_channels}
        simulated = merged.origin.simulated
        terminal.say_json(
            about | {"samples": merged.n_samples, "simulated": simulated, "merged": parts}
        )
        return
    label = " of simulated signal" if merged.origin.simulated else ""
    terminal.say(
        f"Wrote {output}: {plural(merged.n_channels, 'channel')} at {merged.rate:g} Hz, "
        f"{merged.duration:.1f} s{label}."
    )
    for part in sorted(parts, key=lambda part: part["resampled"]):
        if part["resampled"]:
            terminal.say(
                f"{part['file']} was resampled; by that clock it ran at {part['rate']:.4f} Hz."
            )
        else:
            terminal.say(f"{part['file']} gives the clock, and keeps its samples.")
