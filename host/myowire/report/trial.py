"""The report on one trial: the answer, what was recorded, then each method."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from myowire.analysis import Analysis
from myowire.analysis.fields import columns_by_axes
from myowire.base.text import plural
from myowire.report import plots
from myowire.report.methods import SECTIONS
from myowire.report.old_page import BLUE, GREY, ORANGE, RED, Section, labels_of, write_page


def write_report(grids: Sequence[Analysis], path: Path) -> None:
    sections = []
    for number, result in enumerate(grids, 1):
        own = []
        for name, (title, draw) in SECTIONS.items():
            if name in result.methods:
                own.append(Section(title))
                draw(own[-1], result)
        own += [_plain(name, result) for name in result.methods if name not in SECTIONS]
        own.insert("fatigue" in result.methods, _recording(result))
        own.append(_settings(result))
        for section in own if len(grids) > 1 else ():
            section.title = f"Grid {number}: {section.title}"
        sections += own
    name = grids[0].recording["file"]
    title = f"Fatigue report: {name}" if name else "Fatigue report"
    write_page(path, title, labels_of([grids[0].recording]), sections)


def _plain(name: str, result: Analysis) -> Section:
    """A method with no figures of its own: its single values, and those for each channel."""
    section, found = Section(name.capitalize()), result.methods[name]
    tables = columns_by_axes(found)
    if single := tables.get(()):
        section.table(list(single), [[value.item() for value in single.values()]])
    if each := tables.get(("channel",)):
        section.table(["Channel", *each], zip(result.source.names, *each.values(), strict=True))
    section.text(f"results.json has all of its values, under {name}.", "aside")
    return section


def _recording(result: Analysis) -> Section:
    section, source, quality = Section("Recording"), result.source, result.quality
    unit, lost, layout = plots.unit_of(source.unit), result.recording["lost"], source.layout
    measured = (
        f" (measured: {source.origin.measured_rate:.2f} Hz)" if source.origin.measured_rate else ""
    )
    spacing = f", {layout.spacing:g} mm apart" if layout and layout.spacing else ""
    facts = [
        ("Signal", f"{plural(source.n_channels, 'channel')} in {unit}, {source.duration:.1f} s"),
        ("Rate", f"{source.rate:g} Hz{measured}"),
        ("Grid", "{} × {}".format(*layout.shape) + spacing if layout else "none"),
        (
            "Lost",
            f"{plural(lost, 'sample')} in {plural(len(source.gaps), 'gap')}" if lost else "nothing",
        ),
        ("Analysed", "{:.1f} to {:.1f} s".format(*result.settings["span"])),
        ("Mains notches", ", ".join(f"{hz:g} Hz" for hz in result.settings["notches"]) or "none"),
    ]
    section.table([], facts)
    for warning in result.warnings:
        section.text(warning, "warning")
    states = np.array(quality.state)
    typical = int(
        np.argsort(np.where(states == "ok", quality.rms, np.inf))[(states == "ok").sum() // 2]
    )
    caption = (
        "Left: one typical channel, with lost samples in orange and what wasn't analysed in grey. "
        "Right: each channel's level; a flagged channel is marked with a cross."
    )
    with section.figure(2.6, caption) as figure:
        left, right = figure.subplots(1, 2, width_ratios=[3, 2])
        row, size = source.read(channels=[typical])[0], max(source.n_samples // 1500, 1)
        bins, times = (
            row[: len(row) // size * size].reshape(-1, size),
            np.arange(len(row) // size) * size,
        )
        left.fill_between(
            times / source.rate, bins.min(axis=1), bins.max(axis=1), color=BLUE, linewidth=0.4
        )
        gaps = [(gap.start / source.rate, gap.length / source.rate) for gap in source.gaps[:2000]]
        start, stop = result.settings["span"]
        rest = [(0, start), (stop, source.duration - stop)]
        bottom, top = left.get_ylim()
        for spans, colour, line in (gaps, ORANGE, 0.8), (rest, GREY, 0):
            left.broken_barh(spans, (bottom, top - bottom), color=colour, alpha=0.4, lw=line)
        left.set(
            xlabel="Time (s)", ylabel=f"Channel {typical + 1} ({unit})", xlim=(0, source.duration)
        )
        numbers, flagged = np.arange(1, source.n_channels + 1), states != "ok"
        right.bar(numbers, quality.rms, color=np.where(flagged, RED, BLUE))
        right.plot(
            numbers[flagged],
            np.nan_to_num(quality.rms[flagged]),
            "kx",
            clip_on=False,
            in_layout=False,
        )
        right.set_ylabel(f"RMS, 20–450 Hz ({unit})")
        plots.channel_axis(right.xaxis, source.names)
    shares = 100 * np.array([quality.lost, quality.clipped, quality.mains])
    section.table(
        ["", "Channel", "State", f"RMS ({unit})", "Lost (%)", "Clipped (%)", "Mains (% of power)"],
        zip(numbers, source.names, quality.state, quality.rms, *shares, strict=True),
        "Each channel's quality",
    )
    marks = [
        (marker.sample / source.rate, marker.kind, marker.text) for marker in source.markers[:1000]
    ]
    section.table(["Time (s)", "Kind", "Text"], marks, "Markers and events")
    return section


def _settings(result: Analysis) -> Section:
    section = Section("Settings")
    for name, reason in result.skipped.items():
        section.text(f"{name} was skipped: {reason}.", "aside")
    rows = [
        (
            key,
            ", ".join(f"{k} = {v}" for k, v in value.items())
            if isinstance(value, dict)
            else str(value),
        )
        for key, value in result.settings.items()
    ]
    section.table([], rows, "Every setting used")
    return section
