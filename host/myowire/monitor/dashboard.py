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
from myowire.monitor.status import kohm_text, problems_line, status_line, verdict_line
from myowire.report import palette

_BARS = "▁▂▃▄▅▆▇█"
_TREND_POINTS = 60
_REFRESH_S = 0.25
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
    low = min(there)
    step = (max(there) - low) / (len(_BARS) - 1) or 1
    return "".join(_BARS[round((v - low) / step)] if np.isfinite(v) else " " for v in values)


def render(feed: Feed) -> Group:
    """Return the dashboard as it is now."""
    latest = feed.latest
    info = feed.board.info
    lines = [Text(printable(status_line(feed)), "bold")]
    if not latest:
        return Group(*lines)
    lines.append(
        Text(printable(verdict_line(latest)), palette.VERDICTS[latest["fatigue"]["overall"]])
    )
    if problems := problems_line(latest):
        lines.append(Text(printable(problems), "yellow"))
    means = [f"{name} {_number(float(mean_of(latest[key], None)))}" for key, name in _MEANS.items()]
    means.append(f"bispectral entropy {_number(latest['bispectral']['nbe'])}")
    lines.append(Text("  ".join(means)))
    trend = list(feed.trend)[-_TREND_POINTS:]
    for place, name in (1, "NMI"), (2, "median Hz"):
        lines.append(Text(f"{name:<10}{_sparkline([point[place] for point in trend])}"))
    name, unit = feed.feedback
    goal = "" if feed.target is None else f" (target {feed.target:g})"
    lines.append(Text(printable(f"{name} {_number(feed.feedback_now())} {unit}{goal}")))
    lines.append(Text(printable(f"RMS in {info.unit}. Enter sets a marker; Ctrl-C ends.")))
    tiles = []
    for channel, name in enumerate(short_names(info.names, 8)):
        state = latest["state"][channel]
        parts = [name, _number(latest["rms"][channel]), state]
        if feed.impedances:
            parts.append(kohm_text(feed.impedances.kohm[channel]))
        tiles.append(Text(" ".join(parts), palette.of_state(state)))
    return Group(*lines, Columns(tiles, equal=True))


def show(feed: Feed, console: Console) -> None:
    """Draw the dashboard on `console` until the feed ends."""
    with Live(render(feed), console=console, auto_refresh=False) as live:
        while feed.running:
            time.sleep(_REFRESH_S)
            live.update(render(feed), refresh=True)
    if not console.is_terminal:
        console.line()  # rich ends the last line only on a terminal
