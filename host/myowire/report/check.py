"""The page that is filed with a board: its rules, its noise and its channels."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from myowire.base.text import listed, plural
from myowire.report import palette
from myowire.report.channels import Channels, quartiles, unit_of
from myowire.report.figures import Plot
from myowire.report.page import Badge, Section, labels_of, write_page

_BADGES = {
    "pass": Badge("pass", "good"),
    "fail": Badge("FAIL", "fault"),
    "skip": Badge("skip", "muted"),
}
_COLUMNS = {
    "bits": "Bits",
    "mean": "Mean ({unit})",
    "rms": "RMS ({unit})",
    "levels": "Different counts",
    "clipped_percent": "Clipped (%)",
    "noise_uv": "Noise, shorted (µV)",
    "gain_error_percent": "Gain error (%)",
}


class Inspected(Protocol):
    """What the page needs of an `Inspection`, which lives on a higher floor."""

    @property
    def address(self) -> str: ...
    @property
    def time(self) -> str: ...
    @property
    def limits(self) -> Any: ...
    @property
    def outcomes(self) -> Sequence[Any]: ...
    @property
    def board(self) -> Mapping[str, Any]: ...
    @property
    def channels(self) -> Sequence[Mapping[str, Any]]: ...
    @property
    def spectrum(self) -> Any: ...


def write_report(found: Inspected, path: Path) -> None:
    """Write the page. Raises MyowireError if it can't be written."""
    sections = [_answer(found), _rules(found)]
    if found.channels:
        channels = Channels([row["name"] for row in found.channels])
        sections += [_noise(found, channels), _measurements(found, channels)]
    name = " ".join(filter(None, [found.board.get("name"), found.board.get("serial")]))
    labels = labels_of([found.board]) if found.board else []
    write_page(path, f"Board check: {name or found.address}", labels, sections)


def _answer(found: Inspected) -> Section:
    section = Section("Does the board pass?")
    statuses = [outcome.status for outcome in found.outcomes]
    failed = [outcome for outcome in found.outcomes if outcome.status == "fail"]
    counts = f"{statuses.count('pass')} passed and {statuses.count('skip')} were skipped"
    if failed:
        names = listed([outcome.name for outcome in failed], 3)
        section.answer(f"No. It fails {plural(len(failed), 'rule')}: {names}.", "fault")
        section.text(f"Of the others, {counts}.")
    else:
        section.answer(f"Yes. No rule failed; {counts}.", "good")
    section.items(f"{each.name}: {each.detail}. {each.hint}" for each in failed)
    board = found.board
    facts = [
        ("Board", board.get("name")),
        ("Serial number", board.get("serial")),
        ("Firmware", board.get("firmware")),
        ("Stream", board and f"{plural(len(found.channels), 'channel')} at {board['rate']:g} Hz"),
        ("Address", found.address),
        ("Checked", found.time.replace("T", " ").replace("+00:00", " UTC")),
    ]
    limits = found.limits
    allowed = [
        ("Length of the run", f"{limits.duration:g} s"),
        ("Rate error", f"{limits.max_rate_error:g} %"),
        ("Latency", f"{limits.max_latency:g} ms"),
        ("Noise", f"{limits.max_noise:g} µV RMS"),
        ("Gain error", f"{limits.max_gain_error:g} %"),
    ]
    columns = Section("What was checked"), Section("The limits")
    columns[0].table([], [row for row in facts if row[1]])
    columns[1].table([], allowed)
    section.beside(*columns)
    return section


def _rules(found: Inspected) -> Section:
    section = Section("Each rule")
    section.table(
        ["Result", "Rule", "Finding"],
        [
            [_BADGES[each.status], f"{each.section} {each.name}", each.detail]
            for each in found.outcomes
        ],
    )
    section.text(
        "A number is a section of the protocol's specification. A skip is no pass: the board "
        "lacks the ability, or this run couldn't tell.",
        "aside",
    )
    bases = [[each.name, each.basis] for each in found.outcomes]
    section.table(["Rule", "Rests on"], bases, "What each rule rests on")
    return section


def _noise(found: Inspected, channels: Channels) -> Section:
    spectrum = found.spectrum
    section = Section("Noise spectrum")
    if spectrum is None:
        section.text("No stretch without a gap was long enough for a spectrum.")
        return section
    title = "With the inputs shorted"
    if not spectrum.shorted:
        title = "With the inputs as they were"
        section.text(
            "The board didn't short its own inputs, so this includes whatever they carried. "
            "Short them with a wire to see the board's own noise.",
            "warning",
        )
    unit = unit_of(found.board["unit"])
    plot = Plot(title, "Frequency (Hz)", f"{unit}/√Hz", height=320)
    density = np.where(spectrum.density > 0, spectrum.density, np.nan)
    caption = "Hum shows as a line at 50 or 60 Hz."
    if len(channels) == 1:
        plot.line(spectrum.hz, density[0])
    else:
        loudest = int(np.nan_to_num(density**2).sum(axis=1).argmax())
        low, median, high = quartiles(density.T)
        plot.band(spectrum.hz, low, high, "middle half")
        plot.line(spectrum.hz, median, "median")
        pick = channels.selector.pick
        name = pick(channels.labels, loudest)
        plot.line(spectrum.hz, pick(density, loudest), name, colour=palette.INK, width=1)
        caption += " The dark line is the selected channel, or else the noisiest."
    plot.y_axis(type="log", dtick="D2", tickformat="~g", minorloglabels="complete")
    section.figure(caption, plot)
    return section


def _measurements(found: Inspected, channels: Channels) -> Section:
    section = Section("Each channel")
    keys = [key for key in _COLUMNS if key in found.channels[0]]
    gain_limit = found.limits.max_gain_error
    guides = {"noise_uv": [found.limits.max_noise], "gain_error_percent": [-gain_limit, gain_limit]}
    plots = []
    for key in (key for key in guides if key in keys):
        plot = Plot(_COLUMNS[key])
        channels.dots(plot, np.array([row.get(key, np.nan) for row in found.channels]))
        channels.mark_column(plot)
        plot.y_axis(rangemode="tozero")
        for limit in guides[key]:
            plot.level(limit)
        plots.append(plot)
    if plots:
        section.figure("Dashed lines are the limits.", *plots)
    unit = unit_of(found.board["unit"])
    header = ["Channel", *(_COLUMNS[key].format(unit=unit) for key in keys)]
    rows = [
        [row["name"], *(round(row.get(key, np.nan), 3) for key in keys)] for row in found.channels
    ]
    section.table(header, rows, selector=channels.selector)
    section.text("The mean, RMS, counts and clipping are of the main run.", "aside")
    return section
