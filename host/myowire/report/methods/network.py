"""The network in the report on a trial."""

from myowire.analysis import Analysis
from myowire.analysis.series import mean_of
from myowire.report import graphs
from myowire.report.channels import without_diagonal
from myowire.report.figures import Plot, limits_of
from myowire.report.page import Noted, Section, shown
from myowire.report.view import View

EDGE = "|Spearman ρ|"
SUBNETWORKS = {
    "all": "all muscles",
    "exercised": "among the exercised",
    "exercised_to_all": "exercised to all",
    "rest": "among the rest",
}


def finding(result: Analysis) -> Noted:
    """Return what the method found, over what that means."""
    efficiency = shown(result.network.global_efficiency)
    return Noted(f"Global efficiency {efficiency}", "It needs a second recording to compare with.")


def draw(section: Section, view: View) -> None:
    """Add the network as a ring and as a matrix, and its measures."""
    found = view.result.network
    channels = view.channels
    section.text(f"The network covers {found.start:.1f} to {found.stop:.1f} s.", "aside")
    strongest = limits_of(found.adjacency)[1] or 1
    degree = Plot("Each channel's degree", y="Mean of its edges", height=340)
    channels.dots(degree, found.degree)
    channels.mark_column(degree)
    degree.y_axis(rangemode="tozero")
    caption = (
        "An edge is strong when two channels' power rises and falls together, and a channel's "
        "degree is the mean of its edges."
    )
    if view.grid and len(channels) > graphs.MOST_NAMED:
        # The ring of a large grid would only show that neighbours are alike.
        degrees = view.result.source.grids[0].arrange(found.degree)
        picture = view.grid.one("Degree over the grid", degrees, "Degree", limits_of(degrees))
    else:
        picture = graphs.ring("The network", channels, found.adjacency, strongest)
        caption += f" {graphs.caption_for(channels)}"
    edges = channels.matrix("Every edge", without_diagonal(found.adjacency), EDGE, (0, strongest))
    section.figure(caption, picture, edges, degree)
    measures = {
        "Global efficiency": found.global_efficiency,
        "Mean degree": float(mean_of(found.degree)),
        "Mean clustering": float(mean_of(found.clustering)),
        "Unscaled clustering": float(mean_of(found.clustering_unscaled)),
    }
    for name, value in found.subnetworks.items():
        if name != "all":
            measures[f"Mean edge, {SUBNETWORKS[name]}"] = value
    section.table(list(measures), [list(measures.values())])
