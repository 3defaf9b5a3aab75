"""The report on a prototype against a reference amplifier."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from myowire.analysis.agreement.figures import Figures, Finding
from myowire.analysis.agreement.measures import NAMES
from myowire.analysis.agreement.wording import sentences
from myowire.base.text import listed
from myowire.model.recording import Samples
from myowire.report import palette
from myowire.report.channels import Channels, unit_of
from myowire.report.controls import Chosen, Selector
from myowire.report.figures import Plot, faint
from myowire.report.page import Badge, Section, labels_of, shown, signed, write_page

_MOST_DROPS = 200  # in the table; agreement.json has all
_MOST_POINTS = 1500  # in a Bland-Altman plot
_MOST_OPEN_ROWS = 16
_VERDICTS = {
    "fatigue": Badge("fatigue", "fatigue"),
    "none": Badge("no fatigue", "good"),
    "unclear": Badge("unclear", "muted"),
}
_SLASH = "\N{NO-BREAK SPACE}/\N{NO-BREAK SPACE}"
_POLARITIES = {1: "same", -1: "inverted"}


class _Pairs:
    """The paired channels, and the choice among them."""

    def __init__(self, figures: Figures) -> None:
        self.rows = [k for k, partner in enumerate(figures.partner) if partner is not None]
        self.channels = Channels([figures.names[k] for k in self.rows])
        self.selector: Selector | None = self.channels.selector if len(self.rows) > 1 else None

    def pick(self, values: Samples) -> Samples | Chosen:
        """The selected channel's row, or else the first's."""
        rows = values[self.rows]
        return self.selector.pick(rows, 0) if self.selector else np.asarray(rows[0])

    def title(self, text: str) -> str | Chosen:
        return self.channels.title(text, 0) if self.selector else text

    def table(self, section: Section, columns: dict[str, Sequence[object] | Samples]) -> None:
        rows = [
            [label, *(column[k] for column in columns.values())]
            for label, k in zip(self.channels.labels, self.rows, strict=True)
        ]
        folded = "Every channel" if len(rows) > _MOST_OPEN_ROWS else ""
        section.table(["Channel", *columns], rows, folded, selector=self.selector)


def write_report(figures: Figures, findings: Sequence[Finding], path: Path) -> None:
    """Write the page. Raises MyowireError if it can't be written."""
    pairs = _Pairs(figures)
    sections = [
        _answer(figures, findings, pairs),
        _timing(figures),
        _response(figures, pairs),
        _noise(figures, pairs),
        _conclusions(figures, pairs),
        _recordings(figures),
    ]
    own = figures.prototype
    other = figures.reference
    title = f"{own['file'] or 'A prototype'} against {other['file'] or 'a reference'}"
    write_page(path, title, labels_of([own, other]), sections)


def _answer(figures: Figures, findings: Sequence[Finding], pairs: _Pairs) -> Section:
    section = Section("How good is the prototype?")
    told = sentences(figures)
    if broken := [finding.name for finding in findings if not finding.passed]:
        section.answer(f"It fails on {listed(broken, 6)}.", "fault")
    elif findings:
        section.answer("It is within every limit.", "good")
    else:
        section.answer(told.pop(0))
    section.items(told)
    for warning in figures.warnings:
        section.text(warning, "warning")
    badges = {True: Badge("pass", "good"), False: Badge("FAIL", "fault")}
    rows = [[badges[each.passed], each.name, each.detail] for each in findings]
    section.table(["Result", "Limit", "Finding"], rows)
    unit = unit_of(figures.reference["unit"])
    times = np.linspace(*figures.overlap, figures.levels.shape[2])
    plots = [_both(pairs, Plot(pairs.title("Level"), "Time (s)", unit), times, figures.levels)]
    if figures.method == "waveform":
        close = Plot(pairs.title("Waveform"), "Time (s)", unit)
        plots.append(_both(pairs, close, pairs.pick(figures.trace_times), figures.traces))
    section.figure(
        "Both recordings after alignment, on the prototype's clock. The prototype's gain and "
        "polarity are taken out, so that the shapes can be compared.",
        *plots,
    )
    return section


def _both(pairs: _Pairs, plot: Plot, x: Samples | Chosen, rows: Samples) -> Plot:
    plot.line(x, pairs.pick(rows[:, 1]), "reference", colour=palette.SIGNAL_ON_DARK, width=3)
    plot.line(x, pairs.pick(rows[:, 0]), "prototype", colour=palette.SERIES[2], width=1)
    return plot


def _timing(figures: Figures) -> Section:
    section = Section("Timing")
    dropped = figures.dropped_samples
    section.table(
        ["", "Value", "Standard error"],
        [
            ["Delay (ms)", signed(1000 * figures.delay, 2), shown(1000 * figures.delay_error)],
            ["Drift (ppm)", signed(figures.drift_ppm, 1), shown(figures.drift_error_ppm)],
            ["Samples dropped or added unmarked", shown(dropped), ""],
        ],
    )
    timing = figures.timing
    if len(timing.times):
        plot = Plot("Lag", "Time (s)", "Lag beyond the delay (ms)")
        plot.dots(timing.times, 1000 * (timing.lags - timing.delay), "measured", size=5)
        edges = [drop.time + side for drop in timing.drops for side in (-1e-6, 1e-6)]
        times = np.sort([*figures.overlap, *edges])
        fitted = timing.reference_time(times) - times - timing.delay
        plot.line(times, 1000 * fitted, "fitted", colour=palette.INK, width=1)
        section.figure(
            f"How far the reference's time is ahead, measured on the {figures.method}s. A slope "
            "is the clocks' drift. A step up is a drop, and a step down is samples sent twice.",
            plot,
        )
    drops = [[f"{drop.time:.3f}", drop.samples] for drop in figures.drops[:_MOST_DROPS]]
    section.table(
        ["At (s)", "Samples dropped"],
        drops,
        "The first drops" if len(figures.drops) > _MOST_DROPS else "Each drop",
    )
    return section


def _response(figures: Figures, pairs: _Pairs) -> Section:
    section = Section("Gain and response")
    if np.isfinite(figures.response_db).any():
        response = Plot(pairs.title("Frequency response"), "Frequency (Hz)", "dB")
        response.line(figures.hz, pairs.pick(figures.response_db))
        response.level(0)
        response.y_axis(range=[-24, 12])
        coherence = Plot(pairs.title("Coherence"), "Frequency (Hz)")
        coherence.line(figures.hz, pairs.pick(figures.coherence_spectrum))
        coherence.y_axis(range=[0, 1.03])
        for plot in response, coherence:
            plot.x_axis(type="log", tickvals=[2, 5, 10, 20, 50, 100, 200, 400])
        section.figure(
            "The response is the prototype over the reference, with 0 dB at the channel's gain. "
            "Coherence is 1 where the prototype follows the reference exactly; where it is low, "
            "the response is uncertain.",
            response,
            coherence,
        )
    pairs.table(
        section,
        {
            "Partner": figures.partner,
            "Paired by": figures.paired_by,
            "Gain": figures.gain,
            "Polarity": [_POLARITIES.get(sign, "–") for sign in figures.polarity],
            "Coherence": figures.coherence,
            "Lag (ms)": np.round(1000 * figures.lag, 2),
        },
    )
    return section


def _noise(figures: Figures, pairs: _Pairs) -> Section:
    section = Section("Noise and artefacts")
    own, other = (unit_of(side["unit"]) for side in (figures.prototype, figures.reference))
    unit = own if own == other else f"{own} / {other}"

    def beside(key: str, factor: float = 1) -> list[str]:
        both = zip(getattr(figures, key), getattr(figures, f"reference_{key}"), strict=True)
        return [
            f"{shown(factor * first)}{_SLASH}{shown(factor * second)}" for first, second in both
        ]

    pairs.table(
        section,
        {
            f"Noise at rest ({unit})": beside("noise"),
            "SNR (dB)": beside("snr_db"),
            f"Mains ({unit})": beside("mains"),
            f"Motion ({unit})": beside("motion"),
            "Clipped (%)": beside("clipped", 100),
            "Lost (%)": beside("lost", 100),
            f"Added noise ({own})": figures.added_noise,
        },
    )
    section.text(
        "Each cell is prototype / reference, and levels are RMS. Noise and SNR need a rest in the "
        "recording. Motion is all from 2 to 20 Hz. Added noise is the part of the prototype's "
        "signal that the reference doesn't explain.",
        "aside",
    )
    return section


def _conclusions(figures: Figures, pairs: _Pairs) -> Section:
    section = Section("Would the conclusions be the same?")
    verdicts = [[role.capitalize(), _VERDICTS[word]] for role, word in figures.verdicts.items()]
    section.table(["", "Fatigue verdict"], verdicts)
    unit = unit_of(figures.reference["unit"])
    units = {"rms": unit, "mdf": "Hz"} if figures.output == "raw" else {"arv": unit}
    plots = [_bland_altman(figures, key, unit) for key, unit in units.items()]
    section.figure(
        "Bland-Altman plots. Each dot is the prototype less the reference, in one second of "
        "contraction on one channel. The solid line is the bias, and 95 % of the differences are "
        "expected between the dashed ones.",
        *plots,
    )
    header = ["Seconds", "Reference", "Bias", "Limits from", "to", "ICC", "ICC, consistency"]
    section.table(
        ["Measure", *header],
        [[NAMES[key], *vars(each.pooled).values()] for key, each in figures.measures.items()],
    )
    section.text(
        "All channels are pooled, and both devices are filtered to the band that they share. ICC "
        "is ICC(2,1), for absolute agreement; consistency is ICC(3,1), which forgives a constant "
        "bias. Both are low for a measure that hardly varies, however small the differences.",
        "aside",
    )
    if pairs.selector:
        rows = [
            [NAMES[key], label, *vars(measure.channels[k]).values()]
            for key, measure in figures.measures.items()
            for label, k in zip(pairs.channels.labels, pairs.rows, strict=True)
        ]
        section.table(["Measure", "Channel", *header], rows, "Channel by channel")
    return section


def _bland_altman(figures: Figures, key: str, unit: str) -> Plot:
    measure = figures.measures[key]
    plot = Plot(NAMES[key], f"Mean of both ({unit})", f"Difference ({unit})")
    both = np.isfinite(measure.prototype) & np.isfinite(measure.reference)
    step = math.ceil(both.sum() / _MOST_POINTS) or 1
    own, other = (side[both][::step] for side in (measure.prototype, measure.reference))
    plot.dots((own + other) / 2, own - other, size=5, colour=faint(palette.SIGNAL, 0.7))
    plot.level(measure.pooled.bias, colour=palette.INK, dash="solid")
    plot.level(measure.pooled.low)
    plot.level(measure.pooled.high)
    return plot


def _recordings(figures: Figures) -> Section:
    section = Section("The recordings")
    keys = "file", "rate", "duration", "channels", "unit"
    sides = {"Prototype": figures.prototype, "Reference": figures.reference}
    rows = [[role, *(side[key] or "" for key in keys)] for role, side in sides.items()]
    section.table(["", "File", "Rate (Hz)", "Length (s)", "Channels", "Unit"], rows)
    start, stop = figures.overlap
    low, high = figures.band
    section.text(
        f"They overlap from {start:.1f} to {stop:.1f} s of the prototype, and are compared from "
        f"{low:.0f} to {high:.0f} Hz.",
        "aside",
    )
    return section
