"""Mutual information in the report on a trial."""

import numpy as np

from myowire.analysis import Analysis
from myowire.report.channels import series_style, without_diagonal
from myowire.report.controls import Slider
from myowire.report.figures import Plot, hover, limits_of
from myowire.report.page import Noted, Section, shown
from myowire.report.view import View, coverage, numbered, per_cent_change, spans_named


def finding(result: Analysis) -> Noted:
    """Return what the method found, over what that means."""
    total = result.nmi.total
    change = per_cent_change(total[0], total[-1])
    return Noted(f"Total NMI {change}", "Its paper saw it rise in fatigue.")


def draw(section: Section, view: View) -> None:
    """Add M(k), the pairs, each electrode's total, and one electrode's NMI with the others."""
    found = view.result.nmi
    segments = numbered(len(found.total))
    names = spans_named("segment", found.start, found.stop)
    section.text(coverage("segments", found.start, found.stop), "aside")

    total = Plot("Total NMI", "Segment k", "M(k)", height=340)
    told = hover("%{text}<br>M(k) = %{y:.6~g}")
    total.line(segments, found.total, symbol="circle", text=names, hovertemplate=told)
    slider = Slider("Step through the segments", names)
    pairs = without_diagonal(found.matrix)
    title = slider.pick(f"Each pair in segment {k}" for k in segments)
    section.figure(
        "M(k) sums how much every channel tells about every other, and rises as the signals grow "
        f"more alike. Its slope here is {shown(found.slope)} a segment.",
        total,
        view.channels.matrix(title, slider.pick(pairs), "NMI", limits_of(pairs)),
    )
    if view.grid:
        maps = view.result.source.grids[0].arrange(found.per_channel)
        title_of_all = "Each electrode's total NMI, by segment"
        section.figure(
            "Brighter electrodes share more with the rest. The paper calls this map D.",
            view.grid.several(title_of_all, list(maps), segments, "Total NMI", limits_of(maps)),
        )
    _one_with_the_others(section, view)


def _one_with_the_others(section: Section, view: View) -> None:
    channels = view.channels
    pick = channels.selector.pick
    ends = view.result.nmi.matrix[[0, -1]]
    names = ["first", "last"]
    fallback = view.grid.middle if view.grid else 0
    usable = np.isfinite(view.result.nmi.per_channel).sum(axis=0) > 0
    if not usable[fallback]:
        fallback = int(np.argmax(usable))
    dots = Plot(channels.title("NMI with each channel", fallback), y="NMI", height=280)
    for number, (name, matrix) in enumerate(zip(names, ends, strict=True)):
        style = series_style(number)
        del style["dash"]
        others = pick(without_diagonal(matrix), fallback)
        channels.dots(dots, others, f"{name} segment", size=6, **style)
    channels.mark_column(dots)
    plots = [dots]
    if view.grid:
        layout = view.result.source.grids[0]
        maps = [pick(layout.arrange(matrix), fallback) for matrix in ends]
        title = channels.title("NMI over the grid", fallback)
        plots.append(view.grid.several(title, maps, names, "NMI", (0, 1)))
    section.figure(
        "One electrode's NMI with all others, in the first segment and the last. With itself "
        "it is 1. Click another to see its own.",
        *plots,
    )
