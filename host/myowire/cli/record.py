from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from myowire.acquire.addresses import connect
from myowire.acquire.recorder import record
from myowire.base.files import check_target
from myowire.cli import options, terminal
from myowire.cli.streaming import attended
from myowire.sources.model import Health


def command(
    address: options.Address,
    output: Annotated[
        Path, Option("-o", "--output", metavar="FILE.bdf", help="The file to write.")
    ],
    duration: options.Duration = None,
    rate: options.BoardRate = None,
    gain: options.Gain = None,
    settings: options.Set = None,
    compress: Annotated[
        bool | None, Option("--compress/--no-compress", help="By default, only on a slow link.")
    ] = None,
    capture: Annotated[Path | None, Option(metavar="FILE", help="Save the raw bytes too.")] = None,
    patience: Annotated[
        float, Option(metavar="S", min=2, help="Give up after this long without a sample.")
    ] = 30,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Record from a board into a BDF+ file. Enter sets a marker, and Ctrl-C ends the recording."""
    check_target(output, force=force, suffix=".bdf")
    chosen = options.board_settings(rate, gain, settings)
    board = connect(
        address, capture=capture, compress=compress, patience=patience, force=force, **chosen
    )
    with board, attended(board), terminal.progress() as show:
        info = board.info

        def progress(health: Health) -> None:
            seconds = health.samples / info.rate
            show(
                f"{seconds:.1f} s, {health.lost:,} lost, link {health.link}",
                duration and seconds / duration,
            )

        terminal.note(
            f"Recording {len(info.names)} channels at {info.rate:g} Hz from {info.name or address}."
        )
        health = record(board, output, duration, force=force, progress=progress)
    if json:
        facts = {
            key: value for key, value in asdict(health).items() if key not in ("link", "leads_off")
        }
        about = {"file": str(output), "rate": info.rate, "channels": len(info.names)}
        terminal.say_json(about | {"simulated": info.simulated, "emulated": info.emulated} | facts)
    else:
        label = " of simulated signal" * info.simulated
        terminal.say(
            f"Wrote {output}: {health.samples / info.rate:.1f} s{label}, "
            f"{health.samples:,} samples, {health.lost:,} lost, {health.recovered:,} recovered."
        )
