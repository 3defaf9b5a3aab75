"""The group report."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from myowire.analysis.methods.bispectral import FEATURES
from myowire.base.text import plural, short_names
from myowire.report.old_page import COLOURS, GREY, Section, labels_of, shown, write_page
from myowire.report.plots import unit_of
from myowire.study.group import Group
from myowire.study.statistics import Test
from myowire.study.values import COMPLEXITY, REGIONS

if TYPE_CHECKING:
    from myowire.study import Study

# Each method's title, what its parts are called, and the measures to draw.
_METHODS = {
    "fatigue": ("Fatigue", "", ("mdf_change", "fatigued")),
    "nmi": ("Mutual information", "Segment", ("total", "slope")),
    "network": ("Network", "", ("degree", "clustering", "global_efficiency")),
    "complexity": ("Complexity", "Zone", COMPLEXITY),
    "topomap": ("Maps", "Phase", ("relative_intensity", *REGIONS)),
    "bispectral": ("Bispectrum", "Stage", FEATURES),
    "spectral": ("Conventional measures", "", ("rms", "mdf", "envelope_rms")),
}
_SYMBOLS = {
    "Cohen's dz": "dz",
    "Cohen's d": "d",
    "rank-biserial r": "r",
    "partial eta squared": "ηp²",
}
_LABELS = {
    "mdf_change": "Change in median frequency (%)",
    "fatigued": "Share of channels fatigued",
    "total": "Total NMI, M(k)",
    "slope": "Slope of M(k), per segment",
    "activity": "Activity ({}²)",
    "rms": "RMS ({})",
    "mdf": "Median frequency (Hz)",
    "envelope_rms": "Normalised envelope RMS",
    "f1": "f1 (bins)",
    "f2": "f2 (bins)",
    "nbe": "NBE",
    "nbse": "NBSE",
} | {region: f"Relative {region} area" for region in REGIONS}


def _draw(axes: Any, group: Group, method: str, measure: str, axis: str) -> None:
    parts, names = group.parts(method, measure), short_names(group.conditions)
    if parts == [""]:
        axes.plot(
            group.table(method, measure, [(c, "") for c in group.conditions]).T,
            color=GREY,
            linewidth=0.5,
        )
        axes.set_xticks(range(len(names)), names)
        axes.set_xlim(-0.4, len(names) - 0.6)
    else:
        axes.set_xticks(range(len(parts)), short_names(parts), rotation=20 * (axis == "Stage"))
        axes.set_xlabel(axis)
    for k, condition in enumerate(group.conditions):
        cells, colour = (
            [group.table(method, measure, [(condition, p)])[:, 0] for p in parts],
            COLOURS[k % len(COLOURS)],
        )
        if parts == [""]:
            axes.plot([k] * len(cells[0]), cells[0], "o", color=colour, markersize=4)
            continue
        means = [cell.mean() if len(cell) else np.nan for cell in cells]
        errors = [cell.std(ddof=1) / len(cell) ** 0.5 if len(cell) > 1 else 0 for cell in cells]
        axes.errorbar(
            range(len(parts)),
            means,
            errors,
            marker="os^vD"[k % 5],
            markersize=3,
            color=colour,
            label=f" {names[k]}",
        )


def _tests(section: Section, tests: list[Test], folded: str) -> None:
    def row(test: Test) -> list[Any]:
        freedom = ", ".join(shown(df) for df in (test.df1, test.df2) if np.isfinite(df))
        chances = ["< 1e−12" if p < 1e-12 else shown(p) for p in (test.p, test.p_holm)]
        effect = test.effect_size and f"{_SYMBOLS[test.effect_size]}\xa0{shown(test.effect)}"
        mark = f" [{notes.setdefault(test.note, len(notes) + 1)}]" if test.note else ""
        measure = test.measure.replace("_", " ")
        return [
            measure,
            test.test + mark,
            test.contrast,
            test.n or None,
            test.statistic,
            freedom,
            *chances,
            effect,
        ]

    notes: dict[str, int] = {}
    header = ["Measure", "Test", "Contrast", "n", "Statistic", "df", "p", "p (Holm)", "Effect"]
    section.table(header, [row(test) for test in tests], folded)
    if notes:
        section.text(" ".join(f"[{number}] {note}." for note, number in notes.items()), "aside")


def write_report(study: "Study", results: list[dict[str, Any]], path: Path) -> None:
    about = Section("The study")
    subjects, conditions = ({trial[k] for trial in study.trials} for k in (1, 2))
    counts = (
        plural(len(results), "recording"),
        plural(len(subjects), "subject"),
        plural(len(conditions), "condition"),
    )
    about.text("{} analysed, of {} in {}.".format(*counts), "answer")
    about.text(
        "A subject's repeats are averaged, and so are channels unless a test names one. Holm's "
        "correction runs over the tests of one kind on one measure; Tukey's test has its own.",
        "aside",
    )
    for warning in study.warnings:
        about.text(warning, "warning")
    notes = [(r["recording"]["file"], text) for r in results for text in r["warnings"]]
    about.table(["File", "Warning"], notes, "Warnings on single files")
    sections, unit = [about], unit_of(results[0]["recording"]["unit"])
    for factors in dict.fromkeys(value.trial.factors for value in study.values):
        group = Group([value for value in study.values if value.trial.factors == factors])
        for method, (title, axis, measures) in _METHODS.items():
            if not (drawn := [measure for measure in measures if group.parts(method, measure)]):
                continue
            sections.append(section := Section(f"{title} ({group.name})" if group.name else title))
            caption = "Lines with bars are the mean of subjects and its standard error. " * bool(
                axis
            )
            caption += "Each dot is one subject." * (not axis or method == "nmi")
            with section.figure(2.8, caption) as figure:
                panels = figure.subplots(1, len(drawn), squeeze=False)[0]
                for axes, measure in zip(panels, drawn, strict=True):
                    _draw(axes, group, method, measure, axis)
                    axes.set_ylabel(
                        _LABELS.get(measure, measure.replace("_", " ").capitalize()).format(unit)
                    )
                if axis:
                    figure.legend(
                        *panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=6
                    )
            own = [
                test for test in study.tests if (test.group, test.method) == (group.name, method)
            ]
            minor = [
                t
                for t in own
                if t.test.endswith(("each muscle", "Smirnov"))
                or (t.method == "topomap" and t.measure != "intensity")
            ]
            _tests(section, [test for test in own if test not in minor], "")
            _tests(section, minor, "Further tests")
            if method == "topomap":
                header = ["Condition", "Region", "Course", "Changing (s)", "Plateau (s)"]
                section.table(
                    header, [timing[1:] for timing in study.timings if timing.group == group.name]
                )
    write_page(
        path, "Study report", labels_of([result["recording"] for result in results]), sections
    )
