"""The report on two recordings."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from myowire.model.recording import Samples
from myowire.report import graphs, palette
from myowire.report.channels import Channels, unit_of, without_diagonal
from myowire.report.figures import CHANGE_SCALE, Plot, hover, interval, limits_of
from myowire.report.methods.network import EDGE, SUBNETWORKS
from myowire.report.page import Section, labels_of, shown, signed, write_page

_COLUMNS = "Before", "After", "Change", "Lower 95 %", "Upper 95 %"
_MOST_TOLD = 2  # channels; the changes of more are counted, not told one by one
_OF_NODES = {
    "degree": "Degree",
    "clustering": "Clustering",
    "clustering_unscaled": "Unscaled clustering",
}


class Change(Protocol):
    """A measure in both recordings, and its change with the limits of the interval."""

    before: Samples
    after: Samples
    change: Samples
    low: Samples
    high: Samples


class Compared(Protocol):
    """What the page needs of a `Comparison`, which lives on a higher floor."""

    names: list[str]
    warnings: list[str]

    @property
    def network(self) -> Mapping[str, Change]: ...
    @property
    def subnetworks(self) -> Mapping[str, Change]: ...
    @property
    def conventional(self) -> Mapping[str, Change]: ...
    @property
    def recordings(self) -> Sequence[Mapping[str, Any]]: ...
    @property
    def settings(self) -> Mapping[str, Any]: ...


def findings(result: Compared) -> list[str]:
    """Return what changed, in sentences. The first is the headline."""
    told = list(_of_measure(result, "mdf", "median frequency", "Hz"))
    units = {unit_of(each["unit"]) for each in result.recordings}
    if len(units) == 1:
        told += _of_measure(result, "rms", "RMS", units.pop())
    if "global_efficiency" in result.network:
        told.insert(0, _of_network(result.subnetworks["all"], "network", "the mean edge"))
    elif result.network:
        told.append(_of_network(result.subnetworks["all"], "coupling", "the edge"))
    return told


def _course(low: float, high: float, down: str, up: str) -> str:
    if high < 0:
        return down
    return up if low > 0 else "didn't clearly change"


def _of_network(whole: Change, subject: str, measure: str) -> str:
    means = f"{measure} went from {whole.before:.3f} to {whole.after:.3f}"
    low = float(whole.low)
    high = float(whole.high)
    if np.isnan(low):
        return f"The recordings are too short for an interval; {means}."
    limits = f"95 % interval of the change: {signed(low, 3)} to {signed(high, 3)}"
    return f"The {subject} {_course(low, high, 'weakened', 'strengthened')}: {means} ({limits})."


def _of_measure(result: Compared, key: str, measure: str, unit: str) -> Iterator[str]:
    found = result.conventional[key]
    count = len(result.names)
    if count > _MOST_TOLD:
        if np.isfinite(found.low).any():
            fell = int((found.high < 0).sum())
            rose = int((found.low > 0).sum())
            yield (
                f"The {measure} clearly fell on {fell or 'none'} of {count} channels, and rose on "
                f"{rose or 'none'}."
            )
        return
    for k, name in enumerate(result.names):
        subject = f"The {measure} of {name}" if count > 1 else f"The {measure}"
        values = f"{shown(found.before[k])} to {shown(found.after[k])} {unit}"
        if np.isnan(found.low[k]):
            yield f"{subject} went from {values}; the recordings are too short for an interval."
        else:
            course = _course(found.low[k], found.high[k], "fell", "rose")
            limits = f"{shown(found.low[k])} to {shown(found.high[k])}"
            yield f"{subject} {course}: from {values} (95 % interval of the change: {limits})."


def write_report(result: Compared, path: Path) -> None:
    """Write the page. Raises MyowireError if it can't be written."""
    channels = Channels(result.names)
    headline, *others = findings(result)
    answer = Section("What changed?")
    answer.answer(headline)
    answer.items(others)
    for warning in result.warnings:
        answer.text(warning, "warning")
    answer.text(
        "At the same effort, fatigue lowers the median frequency and tends to raise the RMS; one "
        "paper also saw the network weaken. A change of effort or of electrodes can do the same. "
        "The intervals describe these two recordings, not the person's variation from day to "
        "day, and aren't corrected for the number of channels or edges.",
        "aside",
    )
    sections = [answer]
    if "global_efficiency" in result.network:
        _network(answer, result, channels)
        sections.append(_nodes(result, channels))
    sections += [_conventional(result, channels), _recordings(result)]
    facts = [
        f"{label}: {each['file'] or 'a recording'}, {a:.1f} to {b:.1f} s"
        for label, each, (a, b) in zip(
            _COLUMNS, result.recordings, result.settings["spans"], strict=False
        )
    ]
    write_page(path, "Before and after", labels_of(result.recordings), sections, facts)


def _fields(found: Change) -> list[Samples]:
    return [found.before, found.after, found.change, found.low, found.high]


def _cells(found: Change) -> list[float]:
    return [float(value) for value in _fields(found)]


def _network(section: Section, result: Compared, channels: Channels) -> None:
    edge = result.network["edge"]
    strongest = limits_of([edge.before, edge.after])[1] or 1
    parts = Plot("Each sub-network", "Change in mean edge", height=340)
    _, _, change, low, high = np.array([_cells(each) for each in result.subnetworks.values()]).T
    names = [SUBNETWORKS[name] for name in result.subnetworks]
    parts.dots(change, names, error_x=interval(change, low, high), size=9)
    parts.moment(0, colour=palette.MUTED, dash="solid")
    parts.y_axis(range=[len(names) - 0.5, -0.5])
    section.figure(
        f"Both networks on one scale. {graphs.caption_for(channels)} Bars are 95 % intervals.",
        graphs.ring("The network before", channels, edge.before, strongest),
        graphs.ring("The network after", channels, edge.after, strongest),
        parts,
    )
    reach = limits_of(np.abs(edge.change))[1] or 1
    changes = channels.matrix(
        "Change in each edge", without_diagonal(edge.change), EDGE, (-reach, reach), CHANGE_SCALE
    )
    rows, columns = np.nonzero((edge.low > 0) | (edge.high < 0))
    if len(rows):
        x, y = ([channels.labels[k] for k in places] for places in (columns, rows))
        size = min(60 / len(channels), 6)
        marker = {
            "color": palette.PAPER,
            "size": size,
            "line": {"color": palette.INK, "width": 0.5},
        }
        changes.dots(x, y, marker=marker, hoverinfo="skip")
    section.figure(
        "A dot marks a change whose interval excludes 0.",
        channels.matrix("Edges before", without_diagonal(edge.before), EDGE, (0, strongest)),
        channels.matrix("Edges after", without_diagonal(edge.after), EDGE, (0, strongest)),
        changes,
    )
    wholes = {"Global efficiency": result.network["global_efficiency"]}
    wholes |= {f"Mean edge, {SUBNETWORKS[k]}": each for k, each in result.subnetworks.items()}
    section.table(["", *_COLUMNS], [[name, *_cells(each)] for name, each in wholes.items()])


def _nodes(result: Compared, channels: Channels) -> Section:
    section = Section("Each muscle in the network")
    _by_channel(section, channels, {title: result.network[k] for k, title in _OF_NODES.items()})
    return section


def _conventional(result: Compared, channels: Channels) -> Section:
    unit = " or ".join(dict.fromkeys(unit_of(each["unit"]) for each in result.recordings))
    titles = {
        "mdf": "Median frequency (Hz)",
        "mnf": "Mean frequency (Hz)",
        "psd_median": f"Median power density ({unit}²/Hz)",
        "rms": f"RMS ({unit})",
        "arv": f"Rectified mean ({unit})",
        "envelope_rms": "Normalised envelope RMS",
    }
    section = Section("Conventional measures")
    _by_channel(section, channels, {title: result.conventional[k] for k, title in titles.items()})
    return section


def _by_channel(section: Section, channels: Channels, measures: dict[str, Change]) -> None:
    plots = []
    rows = []
    for title, found in measures.items():
        plot = Plot(title, y="After less before")
        channels.dots(
            plot,
            found.change,
            error_y=interval(found.change, found.low, found.high),
            customdata=np.column_stack(_fields(found)),
            hovertemplate=hover(
                "%{x}: %{customdata[0]:.4~g} to %{customdata[1]:.4~g}<br>"
                "change %{y:.3~g} (%{customdata[3]:.3~g} to %{customdata[4]:.3~g})"
            ),
        )
        plot.level(0, dash="solid")
        channels.mark_column(plot)
        plots.append(plot)
        rows += [[title, *row] for row in zip(channels.names, *_fields(found), strict=True)]
    header = ["Measure", "Channel", *_COLUMNS]
    if channels.few:
        section.table(header, rows)
    section.figure("Each channel's change, with its 95 % interval.", *plots)
    if not channels.few:
        section.table(header, rows, "Every value")


def _recordings(result: Compared) -> Section:
    section = Section("The recordings")
    settings = result.settings
    described = zip(("Before", "After"), result.recordings, settings["spans"], strict=True)
    rows = [
        [label, each["file"] or "", each["rate"], each["duration"], f"{a:.1f} to {b:.1f}"]
        for label, each, (a, b) in described
    ]
    section.table(["", "File", "Rate (Hz)", "Length (s)", "Span (s)"], rows)
    notches = ", ".join(f"{hz:g} Hz" for hz in settings["notches"]) or "none"
    section.text(f"Mains notches, in both: {notches}.", "aside")
    if result.network:
        trim = settings["network"]["trim"]
        section.text(f"The network leaves out {trim:g} s at each end of a span.", "aside")
    return section
