"""Conduction velocity in the report on a trial."""

from myowire.analysis import Analysis
from myowire.report.page import Noted, Section, shown, signed, with_limits
from myowire.report.view import View


def finding(result: Analysis) -> Noted:
    """Return what the method found, over what that means."""
    found = result.velocity
    limits = f"95\xa0% interval {signed(found.change_low)} to {signed(found.change_high)}"
    told = f"{shown(found.median)}\xa0m/s, {signed(found.change)}\xa0% ({limits})"
    return Noted(told, "It falls in fatigue.")


def draw(section: Section, view: View) -> None:
    """Add the velocity over time, and its change."""
    found = view.result.velocity
    plot = view.time_plot("Conduction velocity", "m/s")
    time, velocity = view.thinned(plot, found.time, found.velocity[:, None])
    plot.line(time, velocity[:, 0], symbol="circle", size=4)
    section.figure(
        f"How fast potentials travel along the grid's {found.along}, from {found.pairs} pairs "
        "of neighbours. Fibres at an angle to the grid make it read too high.",
        plot,
    )
    values = {
        "Median (m/s)": found.median,
        "Change (%), with its 95 % interval": with_limits(
            found.change, found.change_low, found.change_high
        ),
        "Innervation zone (mm along the grid)": found.innervation_zone,
    }
    section.table(list(values), [list(values.values())])
