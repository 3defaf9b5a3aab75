"""The whole recording at a glance: every channel's activity, its faults, and what was analysed."""

from enum import IntEnum

import numpy as np

from myowire.analysis import Analysis
from myowire.base.text import plural
from myowire.model.recording import Samples
from myowire.report import palette
from myowire.report.figures import FULL_ROW, Plot, faint, hover, selects, steps_of
from myowire.report.impedance import draw_impedance
from myowire.report.outline import FRAME_S, Outline, outline_of
from myowire.report.page import Badge, Section, Tone
from myowire.report.timeline import MOST_MARKERS, timeline
from myowire.report.view import View

_TONES: dict[str, Tone] = {
    palette.GOOD: "good",
    palette.WARNING: "warning",
    palette.FAULT: "fault",
    palette.MUTED: "muted",
}
_LEFT_OUT = "flat", "lost", "excluded"
_NO_FAULT = "rest", "outside", "unused", "force"  # why the verdict may leave a clean window out
_STRONG = 98  # the percentile of a channel's RMS that is drawn brightest; a spike lies above it
_KEYS_IN_A_LINE = 2  # of a legend, on a phone
_AT_TIME = "%{x:.2f} s: %{y:.4~g} "
_MARGIN = {"l": 100, "r": 12, "t": 6, "b": 24, "autoexpand": False}  # so that the time axes line up


class _Fate(IntEnum):
    """What became of a stretch of one channel."""

    UNUSED = 0
    ANALYSED = 1
    JUDGED = 2
    ARTEFACT = 3
    LOST = 4


_FATES = {
    "left out": palette.MUTED,
    "analysed": faint(palette.SIGNAL, 0.25),
    "judged": palette.SIGNAL,
    "artefact": palette.WARNING,
    "lost": palette.FAULT,
}


def overview(view: View) -> Section:
    """Return the section on the recording."""
    section = Section("The recording")
    _facts(section, view)
    outline = outline_of(view.result.source)
    plots = [
        _signal(view, outline),
        _activity(view, outline),
        _fates(view, outline),
        timeline(view),
    ]
    for plot in plots:
        plot.share = FULL_ROW
        plot.layout["margin"] = _MARGIN | plot.layout.get("margin", {})
        plot.layout.get("coloraxis", {})["showscale"] = False
        plot.x_axis(title={"text": ""}, ticksuffix=" s")
    section.figure(
        f"The signal is drawn from its least to its greatest value in each {outline.edges[1]:.2g} "
        f"s, unfiltered but for the mean of each {FRAME_S * 1000:g} ms. The verdict rests on the "
        "judged windows. The other methods take all that is analysed, artefacts too, within the "
        "seconds that their lanes show.",
        *plots,
    )
    draw_impedance(section, view)
    _tables(section, view)
    return section


def _facts(section: Section, view: View) -> None:
    result = view.result
    source = result.source
    rate = f"{source.rate:g} Hz"
    if source.origin.measured_rate:
        rate += f" (measured: {source.origin.measured_rate:.2f} Hz)"
    facts = [f"{plural(source.n_channels, 'channel')} in {view.unit} at {rate}"]
    if layout := source.layout:
        spacing = f", {layout.spacing:g} mm apart" if layout.spacing else ""
        facts.append("a grid of {} × {}".format(*layout.shape) + spacing)
    if lost := result.recording["lost"]:
        facts.append(f"{plural(lost, 'sample')} lost in {plural(len(source.gaps), 'gap')}")
    else:
        facts.append("no sample lost")
    notches = ", ".join(f"{hz:g}" for hz in result.settings["notches"])
    facts.append(f"mains notched at {notches} Hz" if notches else "no mains notch")
    start, stop = result.settings["span"]
    section.text(
        f"{'; '.join(facts)}. The span given to the methods is {start:.1f} to {stop:.1f} s of "
        f"{source.duration:.1f} s."
    )


def _rows(view: View, title: str, most_pixels: int, key_pixels: int) -> Plot:
    """An empty plot with a row for each channel, and room for its key on top."""
    rows = min(22 * len(view.channels), most_pixels)
    plot = view.time_plot(title, height=key_pixels + rows + _MARGIN["b"])
    plot.layout["margin"] = {"t": key_pixels}
    plot.y_axis(**view.channels.ticks())
    return plot


def _activity(view: View, outline: Outline) -> Plot:
    plot = _rows(view, "Activity: bright is a channel's strongest", 260, 6)
    strong = np.percentile(np.nan_to_num(outline.rms), _STRONG, axis=1, keepdims=True)
    plot.heatmap(
        outline.edges,
        view.channels.labels,
        outline.rms / np.where(strong > 0, strong, 1),
        "",
        (0, 1),
        customdata=outline.rms,
        hovertemplate=hover("%{y} at %{x:.2f} s<br>RMS %{customdata:.3~g} ", view.unit),
        **selects(view.channels.selector, "row"),
    )
    view.channels.mark_row(plot)
    return plot


def _fates(view: View, outline: Outline) -> Plot:
    fates = fate_of_each(view.result, outline)
    there = [pair for k, pair in enumerate(_FATES.items()) if (fates == k).any()]
    plot = _rows(view, "What was analysed", 180, 24 if len(there) <= _KEYS_IN_A_LINE else 44)
    plot.layout["shapes"].clear()
    plot.heatmap(
        outline.edges,
        view.channels.labels,
        fates,
        "",
        (-0.5, len(_FATES) - 0.5),
        scale=steps_of(list(_FATES.values())),
        meanings=dict(enumerate(_FATES)),
        hovertemplate=hover("%{y} at %{x:.2f} s: %{text}"),
        **selects(view.channels.selector, "row"),
    )
    plot.layout["legend"] = {"itemclick": False, "itemdoubleclick": False}
    for name, colour in there:
        plot.dots([np.nan], [np.nan], name, colour=colour, symbol="square", size=11)
    view.channels.mark_row(plot)
    return plot


def fate_of_each(result: Analysis, outline: Outline) -> Samples:
    """Return what became of each channel in each column. The gravest fate in a column shows."""
    time = outline.time
    start, stop = result.settings["span"]
    used = np.array([state not in _LEFT_OUT for state in result.quality.state])
    inside = used[:, None] & (time >= start) & (time <= stop)
    fates = np.where(inside, _Fate.ANALYSED, _Fate.UNUSED).astype(np.float64)
    if "fatigue" in result.methods:
        windows = result.fatigue.time
        half = (windows[1] - windows[0]) / 2
        nearest = np.minimum(np.searchsorted(windows + half, time), len(windows) - 1)
        why = result.fatigue.left_out[nearest].T.astype(str)
        covered = inside & (time <= windows[-1] + half)
        fates[covered & (why == "")] = _Fate.JUDGED
        fates[covered & ~np.isin(why, ["", "gap", *_NO_FAULT])] = _Fate.ARTEFACT
    for problem in result.quality.problems:
        for span in problem.times:
            fates[problem.channel, outline.columns(*span)] = _Fate.ARTEFACT
    fates[outline.lost > 0] = _Fate.LOST
    return fates


def _signal(view: View, outline: Outline) -> Plot:
    plot = view.time_plot(view.channels.title("Signal", view.typical), view.unit, height=150)
    low, high = (view.channels.selector.pick(v, view.typical) for v in (outline.low, outline.high))
    plot.band(outline.time, low, high, opacity=1)
    for extreme in low, high:
        plot.line(outline.time, extreme, width=0.6, hovertemplate=hover(_AT_TIME, view.unit))
    return plot


def _tables(section: Section, view: View) -> None:
    quality = view.result.quality
    source = view.result.source
    problems = [[each.name, each.describe(), each.remedy] for each in quality.problems]
    section.table(["Channel", "Problem", "Remedy"], problems, "Each problem, and its remedy")
    columns = {
        "": range(1, source.n_channels + 1),
        "Channel": source.names,
        "State": [Badge(state, _TONES[palette.of_state(state)]) for state in quality.state],
        f"RMS, 20–450 Hz ({view.unit})": quality.rms,
        "Lost (%)": 100 * quality.lost,
        "Clipped (%)": 100 * quality.clipped,
        "Mains (% of power)": 100 * quality.mains,
    }
    rows = zip(*columns.values(), strict=True)
    section.table(list(columns), rows, "Each channel's quality", selector=view.channels.selector)
    title = "Markers and events"
    if len(source.markers) > MOST_MARKERS:
        title += f": the first {MOST_MARKERS:,} of {len(source.markers):,}, here and above"
    marks = [
        (
            f"{marker.sample / source.rate:.3f}",
            f"{marker.length / source.rate:.3f}" if marker.length else "",
            marker.kind,
            marker.text,
        )
        for marker in source.markers[:MOST_MARKERS]
    ]
    section.table(["Time (s)", "Length (s)", "Kind", "Text"], marks, title)
