import time
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from myowire.acquire.addresses import connect
from myowire.analysis.fields import to_json
from myowire.base.errors import InputError
from myowire.cli import options, terminal
from myowire.cli.screen import can_show_window
from myowire.cli.streaming import Markers, attended
from myowire.live import Feed
from myowire.live.metrics import brief
from myowire.monitor import dashboard


def command(
    address: options.OptionalAddress = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE.bdf", help="Record from the start.")
    ] = None,
    duration: options.Duration = None,
    rate: options.BoardRate = None,
    gain: options.Gain = None,
    settings: options.Set = None,
    packet: options.Packet = None,
    markers: Markers = None,
    mains: options.LiveMains = "off",
    target: Annotated[
        float | None,
        Option(metavar="LEVEL", help="The force to aim for, or without a force, the EMG's RMS."),
    ] = None,
    impedance: Annotated[
        bool, Option("--impedance", help="Measure the electrodes first; recordings keep it.")
    ] = False,
    lsl: Annotated[
        str | None, Option(metavar="NAME", help="Publish on LSL, to the local network.")
    ] = None,
    text: Annotated[
        bool, Option("--terminal", help="A dashboard here, in place of the window.")
    ] = False,
    json: Annotated[
        bool, Option("--json", help="Print the live metrics as JSON lines instead.")
    ] = False,
    force: options.Force = False,
) -> None:
    """Watch a board live. Without an address, the window offers the boards that it finds."""
    if address and Path(address).is_file():
        raise InputError(
            f"{address} is a file. 'myowire view {address}' shows it, and "
            f"'myowire monitor emu:{address}' replays it as a board."
        )
    windowed = not (text or json) and can_show_window()
    if windowed and address is None:
        address = _chosen_address()
    chosen = options.board_settings(rate, gain, settings)
    board = connect(address, patience=float("inf"), packet=packet, **chosen)

    def tell(metrics: dict[str, Any]) -> None:
        if json:
            terminal.say_json(
                to_json(brief(metrics))
                | {"lost": board.health.lost, "simulated": board.info.simulated}
            )

    with board, attended(board, markers, recording=output is not None) as interrupted:
        feed = Feed(
            board,
            output=output,
            force=force,
            duration=duration,
            mains=mains,
            lsl=lsl,
            on_metrics=tell,
            target=target,
            impedance=impedance,
        )

        def leave() -> bool:
            return interrupted.is_set() or bool(duration and not feed.running)

        try:
            if windowed:
                from myowire.monitor import window

                window.show(feed, output.parent if output else Path(), leave)
            elif not json:
                dashboard.show(feed, terminal.out)
            while feed.running:
                time.sleep(0.1)
        finally:
            feed.close()
    if feed.recorded:
        terminal.note(f"Wrote {feed.recorded}")
    if feed.error:
        raise feed.error


def _chosen_address() -> str:
    from myowire.monitor import chooser

    address = chooser.ask()
    if address is None:
        raise Exit
    return address
