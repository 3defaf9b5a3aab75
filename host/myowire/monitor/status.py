"""The line that says how the stream is going."""

from myowire.live import Feed

STATE_COLOURS = {
    "ok": "#009E73",
    "noisy": "#F0E442",
    "mains": "#56B4E9",
    "clipping": "#E69F00",
    "flat": "#9AA0A8",
    "lost": "#5C6370",
    "lead-off": "#D55E00",
}
_LINK = {"up": "Streaming", "stalled": "STALLED: no samples", "down": "LINK LOST: reconnecting"}


def status_line(feed: Feed) -> str:
    health, info, recorder = feed.board.health, feed.board.info, feed.recorder
    parts = [
        _LINK[health.link] if feed.running else f"Stopped: {feed.error or 'the stream ended'}",
        f"{health.samples / info.rate:.0f} s",
        f"lost {health.lost:,}",
        f"recovered {health.recovered:,}",
        f"{health.measured_rate:.2f} Hz" if health.measured_rate else f"{info.rate:g} Hz nominal",
    ]
    if health.battery_percent is not None:
        parts.append(f"battery {health.battery_percent} %")
    elif health.battery_mv:
        parts.append(f"battery {health.battery_mv} mV")
    if recorder:
        parts.append(f"RECORDING {recorder.path.name}, {recorder.samples / info.rate:.0f} s")
    return " | ".join(
        parts + ["simulated signal"] * info.simulated + ["emulated board"] * info.emulated
    )
