"""The conventional measures in the report on a trial."""

from myowire.analysis import Analysis
from myowire.report.channels import quartiles, unit_of
from myowire.report.page import Noted, Section, shown
from myowire.report.view import View


def finding(result: Analysis) -> Noted:
    """Return what the method found, over what that means."""
    found = result.spectral
    rms, mdf = (quartiles(values[None])[1, 0] for values in (found.trial_rms, found.trial_mdf))
    unit = unit_of(result.source.unit)
    told = f"RMS {shown(rms)}\xa0{unit}, median frequency {shown(mdf)}\xa0Hz"
    return Noted(told, "Over the whole span, rest included.")


def draw(section: Section, view: View) -> None:
    """Add each measure over time, and a table of the whole span's."""
    found = view.result.spectral
    section.figure(
        "The usual measures in every window, rest included.",
        view.over_time("RMS", view.unit, found.time, found.rms),
        view.over_time("Rectified mean", view.unit, found.time, found.arv),
    )
    section.figure(
        "At rest these two describe the noise, not the muscle.",
        view.over_time("Median frequency, every window", "Hz", found.time, found.mdf),
        view.over_time("Mean frequency, every window", "Hz", found.time, found.mnf),
    )
    columns = {
        "Channel": view.channels.names,
        f"RMS ({view.unit})": found.trial_rms,
        f"Rectified mean ({view.unit})": found.trial_arv,
        "Median frequency (Hz)": found.trial_mdf,
        "Mean frequency (Hz)": found.trial_mnf,
    }
    rows = zip(*columns.values(), strict=True)
    section.table(list(columns), rows, "Over the whole span", selector=view.channels.selector)
