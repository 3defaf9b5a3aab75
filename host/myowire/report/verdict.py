"""The first screen of the report on a trial, and the details of its verdict."""

import numpy as np

from myowire.analysis.methods.fatigue import REASONS, Fatigue
from myowire.analysis.screening.problems import KINDS
from myowire.base.text import plural
from myowire.report import palette
from myowire.report.channels import quartiles
from myowire.report.figures import Plot, hover, interval
from myowire.report.methods import PARTS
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
    methods = Section("What each method says")
    ran = [part for name, part in PARTS.items() if name in result.methods]
    methods.table([], [[part.title, part.finding(result)] for part in ran])
    notes = [f"{name}, as {reason}" for name, reason in result.skipped.items()]
    if ran:
        methods.text("A change with no interval is not tested, and may be chance.", "aside")
    if notes:
        methods.text(f"Skipped: {'; '.join(notes)}.", "aside")

    trend = Section("")
    if "fatigue" in result.methods:
        found = result.fatigue
        section = Section("Did the muscle fatigue?")
        section.answer(found.summary, _TONES[found.overall])
        _trend(trend, view)
    else:
        section = Section("In short")
        reason = result.skipped.get("fatigue", "it wasn't among the methods asked for")
        section.answer(f"There is no verdict on fatigue: {reason}.", "muted")
    trend.heading("The signal")
    for warning in result.warnings:
        trend.text(warning, "warning")
    if not result.warnings:
        trend.text(f"No fault was found in {plural(len(view.channels), 'channel')}.")
    section.beside(trend, methods)
    return section


def _trend(section: Section, view: View) -> None:
    found = view.result.fatigue
    channels = view.channels
    caption = "A myoelectric sign, not a diagnosis."
    if np.isfinite(found.centre).any():
        typical = view.typical
        plot = view.time_plot(channels.title("Centre frequency", typical), "Hz", height=250)
        time, centre = view.thinned(plot, found.time, found.centre)
        fit = view.thinned(plot, found.time, found.centre_fit)[1]
        if not channels.few:
            low, _, high = quartiles(centre)
            plot.band(time, low, high, "middle half of channels")
        pick = channels.selector.pick
        plot.dots(time, pick(centre.T, typical), "windows", size=5)
        plot.line(time, pick(fit.T, typical), "fit", colour=palette.INK, width=2.5)
        if len(channels) > 1:
            caption += " Until you select a channel, the one closest to the answer is shown."
        section.figure(caption, plot)
    else:
        section.text(f"No window could be judged, so there is no trend. {caption}", "aside")
    untold = [code for code in found.reasons if code not in KINDS]
    section.items(REASONS[code] for code in untold if REASONS[code] not in found.summary)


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
    _bouts(section, found)
    columns = [
        map(with_limits, *(getattr(found, f"{name}_{end}") for end in ("change", "low", "high")))
        for name in _MEASURES
    ]
    badges = [Badge(verdict, _TONES[verdict]) for verdict in found.verdict]
    section.table(
        ["Channel", "Verdict", *(f"{title} (%)" for title in _MEASURES.values())],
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
    plot = Plot("Each channel's verdict", y="Centre frequency (%)", height=260)
    for verdict, colour in palette.VERDICTS.items():
        if verdict in found.verdict:
            change = np.where(np.array(found.verdict) == verdict, found.centre_change, np.nan)
            view.channels.dots(
                plot,
                change,
                verdict,
                colour=colour,
                symbol=_SYMBOLS[verdict],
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
            f"{bout.start:.1f} to {bout.stop:.1f}",
            plural(bout.repetitions, "repetition") if bout.repetitions else "sustained",
            Badge(bout.verdict, _TONES[bout.verdict]),
            with_limits(bout.change, bout.low, bout.high),
            bout.band_from,
            signed(bout.entropy_change, 1),
            signed(bout.level_change, 1),
        ]
        for bout in found.bouts
    ]
    header = ["Bout (s)", "Task", "Verdict", "Centre frequency (%)", "Band from (Hz)"]
    folded = "Each bout" if len(rows) > _MOST_ROWS_OPEN else ""
    section.table([*header, "Entropy (%)", "Level (%)"], rows, folded)
