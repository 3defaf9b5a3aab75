"""The repetitions in the report on a trial."""

import math

import numpy as np

from myowire.analysis import Analysis
from myowire.base.text import plural
from myowire.report.channels import quartiles
from myowire.report.figures import Plot, hover
from myowire.report.page import Noted, Section, shown, signed, with_limits
from myowire.report.view import View

_MEASURES = {
    "rms": "RMS",
    "mdf": "Median frequency",
    "mnf": "Mean frequency",
    "sample_entropy": "Sample entropy",
}
_MOST_ROWS_OPEN = 8  # a longer table starts folded


def finding(result: Analysis) -> Noted:
    """Return what the method found, over what that means."""
    found = result.repetitions
    counts = found.count[found.count > 0]
    count = plural(int(counts.max()), "repetition")
    if counts.max() > counts.min():
        count = f"{shown(counts.min())} to {count}"
    if math.isfinite(found.period):
        count += f", one every {found.period:.2g}\xa0s"
    mdf, rms = quartiles(np.array([found.mdf_change, found.rms_change]))[1]
    if not math.isfinite(mdf):
        return Noted(count, "")
    return Noted(f"Median frequency {signed(mdf)}\xa0%, RMS {signed(rms)}\xa0%", f"Over {count}.")


def draw(section: Section, view: View) -> None:
    """Add each repetition's measures, and each channel's changes."""
    found = view.result.repetitions
    channels = view.channels
    level = ("RMS", view.unit, found.rms)
    if found.mvc_percent is not None:
        level = ("Level", "% MVC", found.mvc_percent)
    series = [
        level,
        ("Median frequency", "Hz", found.mdf),
        ("Mean frequency", "Hz", found.mnf),
        ("Sample entropy", "Nats", found.sample_entropy),
        ("Length", "s", found.offset - found.onset),
    ]
    numbers = np.arange(1, len(found.rms) + 1, dtype=np.float64)
    plots = [_bursts(view)]
    for title, unit, values in series:
        plot = Plot(f"{title} of each repetition", "Repetition", unit, height=220)
        channels.lines(plot, *view.thinned(plot, numbers, values))
        plots.append(plot)
    section.figure(
        "Each channel counts its own repetitions. At a constant load, fatigue lowers the "
        "frequencies and tends to raise the level. The table gives each change from the first "
        "repetition to the last in per cent, with its interval beneath.",
        *plots,
    )
    changes = [
        map(with_limits, *(getattr(found, f"{name}_{end}") for end in ("change", "low", "high")))
        for name in _MEASURES
    ]
    section.table(
        ["Channel", "Repetitions", *_MEASURES.values()],
        zip(channels.labels, found.count, *changes, strict=True),
        "Each channel's changes" if len(channels) > _MOST_ROWS_OPEN else "",
        selector=channels.selector,
    )


def _bursts(view: View) -> Plot:
    """One channel's bursts in time, each at the height of its RMS."""
    found = view.result.repetitions
    shown_first = view.typical if found.count[view.typical] > 0 else int(np.nanargmax(found.count))
    plot = view.time_plot(view.channels.title("Repetitions", shown_first), f"RMS ({view.unit})")
    every = view.thinning(*found.rms.shape)
    if every > 1:
        plot.x_axis(title={"text": f"Time (s); one repetition in {every}"})
    breaks = np.full_like(found.rms, np.nan)
    x, y = (
        np.stack([*ends, breaks], axis=1)[::every].reshape(-1, len(view.channels)).T
        for ends in ((found.onset, found.offset), (found.rms, found.rms))
    )
    pick = view.channels.selector.pick
    told = hover("%{x:.2f} s: %{y:.4~g} ", view.unit)
    plot.line(pick(x, shown_first), pick(y, shown_first), width=4, hovertemplate=told)
    plot.y_axis(rangemode="tozero")
    return plot
