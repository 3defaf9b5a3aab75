import os
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from myowire.acquire.addresses import connect
from myowire.analysis.fields import to_json
from myowire.cli import options, terminal
from myowire.cli.streaming import attended
from myowire.live import Feed
from myowire.live.metrics import brief
from myowire.monitor import dashboard


def command(
    address: options.Address,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE.bdf", help="Record from the start.")
    ] = None,
    duration: options.Duration = None,
    rate: options.BoardRate = None,
    gain: options.Gain = None,
    settings: options.Set = None,
    mains: Annotated[
        str, Option(metavar="50|60|off", help="Which hum to notch in the view.")
    ] = "off",
    target: Annotated[
        float | None, Option(metavar="FORCE", help="Where the force bar's line starts.")
    ] = None,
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
    """Watch a board live."""
    windowed = not (text or json) and _can_show_window()
    board = connect(address, patience=float("inf"), **options.board_settings(rate, gain, settings))

    def tell(metrics: dict[str, Any]) -> None:
        if json:
            terminal.say_json(
                to_json(brief(metrics))
                | {"lost": board.health.lost, "simulated": board.info.simulated}
            )

    with board, attended(board) as interrupted:
        feed = Feed(
            board,
            output=output,
            force=force,
            duration=duration,
            mains=mains,
            lsl=lsl,
            on_metrics=tell,
        )
        try:
            if windowed:
                from myowire.monitor import window

                folder = output.parent if output else Path()
                window.show(
                    feed,
                    folder,
                    target,
                    lambda: interrupted.is_set() or bool(duration and not feed.running),
                )
            elif not json:
                dashboard.show(feed, terminal.out, target)
            while feed.running:
                time.sleep(0.1)
        finally:
            feed.close()
    if feed.recorded:
        terminal.note(f"Wrote {feed.recorded}")
    if feed.error:
        raise feed.error


def _can_show_window() -> bool:
    if sys.platform == "linux" and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ):
        return False
    if not (find_spec("PySide6") and find_spec("pyqtgraph")):
        terminal.warn("The window needs myowire's 'gui' extra, so this is the terminal dashboard.")
        return False
    return True
