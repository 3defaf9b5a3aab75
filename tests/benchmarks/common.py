"""What the benchmarks share: timing, memory, and the rows of the tables."""

import platform
import re
import time
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    """A line of a table in docs/performance.md, which knows it by its first cell."""

    table: str
    cells: tuple[str, ...]

    def __str__(self):
        return f"| {' | '.join(self.cells)} |".replace("|  |", "| |")


HEADS = {
    "peers": ("Work", "Peer", "Peer's time", "myowire's time", "Times as fast", "Target"),
    "limits": ("Kernel", "Least time for its arithmetic", "For its memory", "Share of the limit"),
    "resources": ("Work", "Result", "Target"),
}


def against(work, peer, their_seconds, our_seconds, target=None):
    ratio = their_seconds / our_seconds
    times = in_words(their_seconds), in_words(our_seconds)
    shown = f"{ratio:.0f}" if ratio >= 20 else f"{ratio:.1f}" if ratio >= 2 else f"{ratio:.2f}"
    return Row("peers", (work, peer, *times, shown, aim(target, target and ratio >= target)))


def resource(work, result, target=None, met=True):
    return Row("resources", (work, result, aim(target, met)))


def aim(target, met):
    if target is None:
        return ""
    return str(target) if met else f"{target}, missed"


def in_words(seconds):
    value, unit = (seconds, "s") if seconds >= 0.5 else (seconds * 1000, "ms")
    return f"{value:.0f} {unit}" if value >= 20 else f"{value:.{1 if value >= 2 else 2}f} {unit}"


def processor():
    info = Path("/proc/cpuinfo")
    text = info.read_text(encoding="utf-8") if info.exists() else ""
    found = re.search(r"model name\s*: (.*)", text)
    return found[1] if found else platform.processor()


def best(work, seconds=1.5, clock=time.perf_counter):
    """The shortest time of as many runs as fit, and the result."""
    times = []
    while not times or sum(times) < seconds:
        start = clock()
        result = work()
        times.append(clock() - start)
    return min(times), result


def resident_mb():
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1000
