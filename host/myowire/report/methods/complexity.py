"""The complexity features in the report on a trial."""

import numpy as np

from myowire.analysis import Analysis
from myowire.report.figures import Plot
from myowire.report.page import Noted, Section
from myowire.report.view import View, coverage, numbered, per_cent_change


def finding(result: Analysis) -> Noted:
    """Return what the method found, over what that means."""
    found = result.complexity
    mobility = per_cent_change(found.mobility[0], found.mobility[-1])
    entropy = per_cent_change(found.sample_entropy[0], found.sample_entropy[-1])
    told = f"Mobility {mobility}, sample entropy {entropy}"
    return Noted(told, "Its paper saw both fall in fatigue.")


def draw(section: Section, view: View) -> None:
    """Add each feature by zone: as box plots of the channels, or as lines if there are few."""
    found = view.result.complexity
    channels = view.channels
    features = [
        ("Activity", f"{view.unit}²", found.activity),
        ("Mobility", "Per sample", found.mobility),
        ("Complexity", "Ratio; 1 for a sine", found.complexity),
        ("Complexity, as a difference", "Per sample", found.complexity_difference),
        ("Sample entropy", "Nats", found.sample_entropy),
        ("Spectral entropy", "0 to 1", found.spectral_entropy),
    ]
    zones = numbered(len(found.start))
    plots = []
    for title, unit, values in features:
        plot = Plot(title, "Zone", unit, height=220)
        if channels.few:
            channels.lines(plot, zones, values)
        else:
            plot.boxes(np.repeat(zones, len(channels)).tolist(), values.ravel())
            channels.selected_line(plot, zones, values)
        plots.append(plot)
    caption = (
        "In fatigue the signal tends to grow larger, slower and more regular: activity rises, "
        "while mobility and both entropies fall."
    )
    if not channels.few:
        caption += " A box holds the middle half of the channels, with a line at their median."
    section.text(coverage("zones", found.start, found.stop), "aside")
    section.figure(caption, *plots)
