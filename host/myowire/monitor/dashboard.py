"""The monitor without a display."""

import time

import numpy as np
from rich.columns import Columns
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from myowire.analysis.series import mean_of
from myowire.base.text import printable, short_names
from myowire.live import Feed
from myowire.monitor.status import STATE_COLOURS, status_line

_BARS = "▁▂▃▄▅▆▇█"
_MEANS = {
    "nmi": "NMI",
    "mdf": "median Hz",
    "global_efficiency": "efficiency",
    "mobility": "mobility",
    "sample_entropy": "sample entropy",
}


def _number(value: float) -> str:
    return f"{value:.4g}" if np.isfinite(value) else "-"


def _sparkline(values: list[float]) -> str:
    there = [value for value in values if np.isfinite(value)] or [0]
    low, span = min(there), max(there) - min(there) or 1
    return "".join(_BARS[int(7 * (v - low) / span)] if np.isfinite(v) else " " for v in values)


def render(feed: Feed, target: float | None = None) -> Group:
    latest, info, lines = feed.latest, feed.board.info, [Text(printable(status_line(feed)), "bold")]
    if not latest:
        return Group(*lines)
    means = [
        f"{label} {_number(float(mean_of(latest[key], None)))}" for key, label in _MEANS.items()
    ]
    lines.append(
        Text("  ".join([*means, f"bispectral entropy {_number(latest['bispectral']['nbe'])}"]))
    )
    trend = list(feed.trend)[-60:]
    lines += [
        Text(f"{name:<10}{_sparkline([p[k] for p in trend])}")
        for k, name in ((1, "NMI"), (2, "median Hz"))
    ]
    if track := feed.metrics.force_track:
        goal = "" if target is None else f" (target {target:g})"
        lines.append(
            Text(printable(f"{track.name} {_number(feed.metrics.force)} {track.unit}{goal}"))
        )
    tiles = [
        Text(f"{name} {_number(rms)} {state}", STATE_COLOURS[state])
        for name, rms, state in zip(
            short_names(info.names, 8), latest["rms"], latest["state"], strict=True
        )
    ]
    return Group(
        *lines,
        Text(f"RMS in {info.unit}. Enter sets a marker; Ctrl-C ends."),
        Columns(tiles, equal=True),
    )


def show(feed: Feed, console: Console, target: float | None) -> None:
    with Live(render(feed, target), console=console, auto_refresh=False) as live:
        while feed.running:
            time.sleep(0.25)
            live.update(render(feed, target), refresh=True)
    if not console.is_terminal:
        console.line()  # rich ends the last line only on a terminal
