"""The lines that say how the stream is going, for the windows and the terminal alike."""

import math
from typing import Any

from myowire.acquire.board import Board
from myowire.analysis.screening.problems import Problem, in_words
from myowire.live import Feed

_LINK = {"up": "Streaming", "stalled": "STALLED: no samples", "down": "LINK LOST: reconnecting"}


def board_line(board: Board, ended: str = "") -> str:
    """Return the link's state, or why it has `ended`, with the counts of the stream."""
    health = board.health
    info = board.info
    parts = [
        ended or _LINK[health.link],
        f"{health.samples / info.rate:.0f} s",
        f"lost {health.lost:,}",
        f"recovered {health.recovered:,}",
        f"{health.measured_rate:.2f} Hz" if health.measured_rate else f"{info.rate:g} Hz nominal",
    ]
    if health.battery_percent is not None:
        parts.append(f"battery {health.battery_percent} %")
    elif health.battery_mv:
        parts.append(f"battery {health.battery_mv} mV")
    if info.simulated:
        parts.append("simulated signal")
    if info.emulated:
        parts.append("emulated board")
    return " | ".join(parts)


def status_line(feed: Feed) -> str:
    """Return `board_line`, after the name of any file that is being recorded."""
    ended = "" if feed.running else f"Stopped: {feed.error or 'the stream ended'}"
    line = board_line(feed.board, ended)
    if recorder := feed.recorder:
        seconds = recorder.samples / feed.board.info.rate
        return f"RECORDING {recorder.path.name}, {seconds:.0f} s | {line}"
    return line


def kohm_text(kohm: float) -> str:
    """Return an impedance in a few letters, or nothing if it is unknown."""
    if math.isnan(kohm):
        return ""
    return "open" if math.isinf(kohm) else f"{kohm:.0f} kΩ"


def verdict_line(latest: dict[str, Any]) -> str:
    """Return the running verdict in words."""
    return f"So far | {latest['fatigue']['summary']}"


def problems_line(latest: dict[str, Any]) -> str:
    """Return what is wrong with the signal lately, and on which channels, with the remedies."""
    return " ".join(in_words([Problem(**problem) for problem in latest["problems"]]))
