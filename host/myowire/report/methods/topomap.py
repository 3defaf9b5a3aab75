"""The maps in the report on a trial."""

import numpy as np

from myowire.analysis import Analysis
from myowire.analysis.methods.topomap import COOL, HOT, WARM, Topomap
from myowire.report import palette
from myowire.report.channels import series_style
from myowire.report.controls import Slider
from myowire.report.figures import CHANGE_SCALE, Plot, hover, limits_of, steps_of
from myowire.report.grids import Grid
from myowire.report.page import Noted, Section
from myowire.report.view import View, coverage, numbered, per_cent_change, spans_named

_REGIONS = {COOL: "cool", WARM: "warm", HOT: "hot"}
_THREE_STEPS = steps_of([palette.FALL, palette.STEADY, palette.RISE])


def finding(result: Analysis) -> Noted:
    """Return what the method found, over what that means."""
    found = result.topomap
    intensity = per_cent_change(found.intensity[0], found.intensity[-1])
    hot = per_cent_change(found.hot[0], found.hot[-1])
    return Noted(f"Intensity {intensity}, hot area {hot}", "Its paper saw both rise in fatigue.")


def draw(section: Section, view: View) -> None:
    """Add the maps, their changes, their regions, and the course of each."""
    found = view.result.topomap
    grid = Grid(view.result.source.grids[0], view.channels)
    phases = numbered(len(found.maps))
    section.text(coverage("phases", found.start, found.stop), "aside")
    maps = grid.thinned(found.maps)
    changes = maps - maps[0]
    level = f"RMS ({view.unit})"
    change = f"Change ({view.unit})"
    reach = limits_of(np.abs(changes))[1] or 1

    slider = Slider("Step through the phases", spans_named("phase", found.start, found.stop))
    titles = slider.pick(f"The map of phase {k}" for k in phases)
    change_titles = slider.pick(f"Phase {k} less phase 1" for k in phases)
    each = Plot("Each channel by phase", "Phase", level, height=340)
    view.channels.lines(each, phases, found.rms)
    section.figure(
        "Where under the grid the muscle is most active. Values between electrodes, and at one "
        "that was left out, are interpolated.",
        grid.one(titles, slider.pick(maps), level, limits_of(maps)),
        grid.one(change_titles, slider.pick(changes), change, (-reach, reach), CHANGE_SCALE),
        each,
    )
    section.figure(
        "All phases on one scale.",
        grid.several("The map of each phase", list(maps), phases, level, limits_of(maps)),
    )
    limits = -reach, reach
    section.figure(
        "Each later map less the first.",
        grid.several(
            "Change from phase 1", list(changes[1:]), phases[1:], change, limits, CHANGE_SCALE
        ),
    )
    section.figure(
        "A pixel is hot if its change reaches the upper quartile of phase 2's changes, and cool "
        "if it is at most the lower one. Spreading hot means rising activity.",
        _regions(grid, found),
    )
    intensity = Plot("Intensity", "Phase", "Relative to phase 1")
    intensity.line(phases, found.relative_intensity, symbol="circle")
    plots = [_areas(found), intensity]
    if np.isfinite(found.centre_x).any():
        centre = Plot("Shift of the centre of gravity", "Phase", "mm")
        centre.line(phases, found.centre_x - found.centre_x[0], "across", **series_style(0))
        centre.line(phases, found.centre_y - found.centre_y[0], "along", **series_style(1))
        plots.append(centre)
    section.figure("An area counts a region's pixels, and the intensity sums a map's.", *plots)


def _regions(grid: Grid, found: Topomap) -> Plot:
    regions = list(grid.thinned(found.regions))
    names = numbered(len(regions), 2)
    limits = COOL - 0.5, HOT + 0.5
    plot = grid.several("Hot, warm and cool regions", regions, names, "", limits, _THREE_STEPS)
    ticks = {"tickvals": list(_REGIONS), "ticktext": list(_REGIONS.values())}
    plot.layout["coloraxis"]["colorbar"].update(ticks)
    for trace in plot.traces:
        if trace["type"] == "heatmap":
            trace["hovertemplate"] = hover("At channel %{customdata}: %{text}")
            trace["meanings"] = _REGIONS
    return plot


def _areas(found: Topomap) -> Plot:
    plot = Plot("The regions' areas", "Phase", "Relative to phase 2")
    phases = numbered(len(found.hot), 2)
    plot.line(phases, found.hot, "hot", colour=palette.RISE, symbol="triangle-up", size=9)
    plot.line(phases, found.warm, "warm", colour=palette.MUTED, symbol="circle")
    plot.line(phases, found.cool, "cool", colour=palette.FALL, symbol="triangle-down", size=9)
    return plot
