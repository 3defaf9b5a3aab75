import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myowire.base.errors import InputError
from myowire.cli import options, terminal
from myowire.harness import Emulator
from myowire.harness.source import USUAL_LAYOUT, source_from

_USUAL_LINK = "tcp" if sys.platform == "win32" else "pty"


@options.reads_files
def command(
    file: Annotated[
        Path | None, Argument(metavar="FILE", help="By default, a simulated muscle.")
    ] = None,
    link: Annotated[str, Option(metavar="pty|tcp", help="What to serve.")] = _USUAL_LINK,
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="For tcp; 0 picks a free one.")
    ] = 0,
    speed: Annotated[
        str, Option(metavar="X|max", help="Times real time, or as fast as the host reads.")
    ] = "1",
    loop: Annotated[bool, Option("--loop", help="Start the file again at its end.")] = False,
    fault: Annotated[
        list[str] | None, Option(metavar="SPEC", help="Such as drop:p=0.05. May be repeated.")
    ] = None,
    seed: options.Seed = 0,
    micropython: Annotated[
        str | None, Option(metavar="PROGRAM", help="Run the firmware in this interpreter.")
    ] = None,
    cyton: Annotated[bool, Option("--cyton", help="Act as an OpenBCI Cyton.")] = False,
    image: Annotated[
        Path | None, Option(metavar="FIRMWARE.elf", help="Run your own compiled firmware.")
    ] = None,
    mcu: Annotated[
        str | None,
        Option(metavar="NAME", help="For --image: uno, stm32f4, a Renode platform and others."),
    ] = None,
    text: Annotated[
        str | None,
        Option(
            metavar="STYLE", help="Print text: plain, plotter, teleplot, tuple, json or a template."
        ),
    ] = None,
    packet: options.Packet = None,
    board: Annotated[
        str | None, Option(metavar="NAME", help="Have this real board's buffer and link.")
    ] = None,
    *,
    reading: options.Reading,
) -> None:
    """Serve an emulated board that runs the real firmware. It prints its address first."""
    if link not in ("pty", "tcp"):
        raise InputError(f"--link is '{link}'; it must be pty or tcp.")
    source = None
    if file or reading != options.Reading():
        given = asdict(reading) | {"recording": file, "seed": seed}
        usual_layout = "8x1" if cyton or image else USUAL_LAYOUT
        if text or packet:
            usual_layout = "2x1"
        source = source_from(given, Path(), usual_layout=usual_layout)
        loop = loop or file is None
    with (
        terminal.interrupts() as interrupted,
        Emulator(
            source,
            link=link,
            port=port,
            faults=fault or (),
            speed=speed,
            loop=loop,
            seed=seed,
            micropython=micropython,
            cyton=cyton,
            text=text,
            packet=packet,
            board=board,
            keep_truth=False,
            image=image,
            mcu=mcu,
        ) as emulator,
    ):
        print(emulator.address, flush=True)
        terminal.note(f"Emulating {file or 'a simulated muscle'}. Ctrl-C stops it.")
        while not (interrupted.is_set() or emulator.error):
            time.sleep(0.1)
