"""The force in the report on a trial."""

import math

from myowire.analysis import Analysis
from myowire.report import palette
from myowire.report.page import Noted, Section, shown
from myowire.report.view import View


def finding(result: Analysis) -> Noted:
    """Return what the method found, over what that means."""
    found = result.force
    told = f"Held at {shown(found.mean)}\xa0{found.unit}, varying by {shown(found.variation)}\xa0%"
    if math.isfinite(found.endurance_time):
        return Noted(told, f"It dropped below its target after {found.endurance_time:.1f}\xa0s.")
    return Noted(told, "")


def draw(section: Section, view: View) -> None:
    """Add the force over time, and how it was held."""
    found = view.result.force
    plot = view.time_plot("Force", found.unit)
    time, level = view.thinned(plot, found.time, found.level[:, None])
    plot.line(time, level[:, 0])
    plot.level(found.target, colour=palette.INK)
    plot.moment(found.endurance_limit, dash="dot")
    caption = "The force, with the level to be held dashed."
    if math.isfinite(found.endurance_limit):
        caption += (
            " The dotted line is where it dropped for good: the endurance limit, if the person "
            "was holding on for as long as possible."
        )
    section.figure(caption, plot)
    values = {
        "Channel": found.channel,
        f"Mean ({found.unit})": found.mean,
        "Coefficient of variation (%)": found.variation,
        "Endurance time (s)": found.endurance_time,
    }
    section.table(list(values), [list(values.values())])
