"""The first screen of the report on a trial, and the details of its verdict."""

import numpy as np

from myowire.analysis import Analysis
from myowire.analysis.methods.fatigue import REASONS, Fatigue
from myowire.analysis.screening.problems import KINDS
from myowire.base.text import plural
from myowire.report import palette
from myowire.report.channels import quartiles
from myowire.report.faults import faults, other_warnings
from myowire.report.figures import FULL_ROW, Plot, hover, interval
from myowire.report.methods import PARTS, title_of
from myowire.report.page import Badge, Section, Tone, signed, with_limits
from myowire.report.view import View

_TONES: dict[str, Tone] = {"fatigue": "fatigue", "none": "good", "unclear": "muted"}
_SYMBOLS = {"fatigue": "triangle-down", "none": "circle", "unclear": "diamond-open"}
_MEASURES = {
    "centre": "Centre frequency",
    "mdf": "Median frequency",
    "mnf": "Mean frequency",
    "rms": "RMS",
    "mobility": "Mobility",
    "sample_entropy": "Sample entropy",
}
_MOST_ROWS_OPEN = 8  # a longer table starts folded


def first_screen(view: View) -> Section:
    """Return the verdict, the trend that it rests on, the signal's faults and each method's say."""
    result = view.result
    signal = faults(view)
    _methods(signal, result)
    if "fatigue" in result.methods:
        found = result.fatigue
        section = Section("Did the muscle fatigue?")
        section.answer(found.summary, _TONES[found.overall])
        untold = [REASONS[code] for code in found.reasons if code not in KINDS]
        section.items(reason for reason in untold if reason not in found.summary)
        trend = _trend(view)
    else:
        section = Section("In short")
        reason = result.skipped.get("fatigue", "it wasn't among the methods asked for")
        section.answer(f"There is no verdict on fatigue: {reason}.", "muted")
        trend = Section("")
    if trend.parts:
        section.beside(trend, signal)
    else:
        section.beside(signal)
    if notes := other_warnings(result):
        section.heading("Notes on the analysis")
        section.items(notes, "aside")
    skipped = [(title_of(name), f"Skipped, as {why}.") for name, why in result.skipped.items()]
    section.table([], skipped, f"{plural(len(skipped), 'method')} didn't apply")
    return section


def _methods(section: Section, result: Analysis) -> None:
    ran = [part for name, part in PARTS.items() if name in result.methods]
    if ran:
        section.heading("What each method says")
        section.table([], [[part.title, part.finding(result)] for part in ran])
        section.text(
            "Changes run from the start to the end. One with no interval may be chance.", "aside"
        )


def _trend(view: View) -> Section:
    found = view.result.fatigue
    channels = view.channels
    section = Section("")
    caption = "The verdict is a myoelectric sign, not a diagnosis."
    if not np.isfinite(found.centre).any():
        section.text(f"No window could be judged, so there is no trend. {caption}", "aside")
        return section
    typical = view.typical
    plot = view.time_plot(channels.title("Centre frequency", typical), "Hz", height=330)
    time, centre = view.thinned(plot, found.time, found.centre)
    fit = view.thinned(plot, found.time, found.centre_fit)[1]
    pick = channels.selector.pick
    if not channels.few:
        low, _, high = quartiles(centre)
        plot.band(time, low, high, "middle half")
    plot.dots(time, pick(centre.T, typical), "windows", size=5)
    names = pick((f"fit, {signed(change)} %" for change in found.centre_change), typical)
    plot.line(time, pick(fit.T, typical), names, colour=palette.INK, width=2.5)
    told = ["The spectrum's centre falls as a muscle tires."]
    if len(channels) > 1:
        told.append("Until you select a channel, the one closest to the answer is shown.")
    if not channels.few:
        told.append("The band holds the middle half of the channels.")
    section.figure(" ".join([*told, caption]), plot)
    return section


def details(view: View) -> Section:
    """Return each channel's verdict, each bout's, and the other measures' trends."""
    found = view.result.fatigue
    settings = view.result.settings["fatigue"]
    section = Section("The verdict in detail")
    section.text(
        "Fatigue slows the muscle fibres, so the spectrum moves down. The verdict rests on its "
        "centre, the geometric mean frequency, over windows of like effort that are free of "
        f"artefacts. A fall counts from {settings['least_fall']:g} %, if other measures bear it "
        "out. A rise in amplitude alone doesn't count.",
        "aside",
    )
    confidence = f"{settings['confidence'] * 100:g} %"
    section.figure(
        f"A channel's change is that of the deciding bout, with its {confidence} interval; the "
        "dashed line is the least fall that counts. The two series show every active window, "
        "artefacts and all.",
        _changes(view, settings["least_fall"]),
        view.over_time("Median frequency at work", "Hz", found.time, found.mdf),
        view.over_time("RMS at work", view.unit, found.time, found.rms),
    )
    section.text(f"Changes are in per cent, with the {confidence} interval beneath.", "aside")
    _bouts(section, found)
    columns = [
        map(with_limits, *(getattr(found, f"{name}_{end}") for end in ("change", "low", "high")))
        for name in _MEASURES
    ]
    badges = [Badge(verdict, _TONES[verdict]) for verdict in found.verdict]
    section.table(
        ["Channel", "Verdict", *_MEASURES.values()],
        zip(view.channels.labels, badges, *columns, strict=True),
        "Each channel's changes" if len(view.channels) > _MOST_ROWS_OPEN else "",
        selector=view.channels.selector,
    )
    if found.reasons:
        rows = [[code, REASONS[code]] for code in found.reasons]
        section.table(["Code", "Meaning"], rows, "What limited or qualified the verdict")
    return section


def _changes(view: View, least_fall: float) -> Plot:
    found = view.result.fatigue
    plot = Plot("Each channel's verdict", y="Change in centre frequency (%)", height=260)
    if len(view.channels) > _MOST_ROWS_OPEN:
        plot.share = FULL_ROW
    for verdict, colour in palette.VERDICTS.items():
        if verdict in found.verdict:
            change = np.where(np.array(found.verdict) == verdict, found.centre_change, np.nan)
            view.channels.dots(
                plot,
                change,
                verdict,
                colour=colour,
                symbol=_SYMBOLS[verdict],
                size=9,
                error_y=interval(change, found.centre_low, found.centre_high),
                hovertemplate=hover("%{x}: %{y:+.1f} %, ", verdict),
            )
    plot.level(0, dash="solid")
    plot.level(-least_fall)
    view.channels.mark_column(plot)
    return plot


def _bouts(section: Section, found: Fatigue) -> None:
    rows = [
        [
            f"{bout.start:.1f}\xa0to\xa0{bout.stop:.1f}",
            plural(bout.repetitions, "repetition") if bout.repetitions else "sustained",
            Badge(bout.verdict, _TONES[bout.verdict]),
            with_limits(bout.change, bout.low, bout.high),
            signed(bout.entropy_change, 1),
            signed(bout.level_change, 1),
            f"above {bout.band_from:g}\xa0Hz",
        ]
        for bout in found.bouts
    ]
    header = ["Bout (s)", "Task", "Verdict", "Centre frequency", "Entropy", "Level", "Band"]
    folded = "Each bout" if len(rows) > _MOST_ROWS_OPEN else ""
    section.table(header, rows, folded)
