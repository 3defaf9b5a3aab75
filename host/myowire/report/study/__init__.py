"""The report on a study: its findings in words, then each method's figures and tests."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from myowire.base.text import plural
from myowire.report.channels import Channels, unit_of
from myowire.report.page import Section, labels_of, shown, write_page
from myowire.report.study.given import Group, Study, Test
from myowire.report.study.labels import EACH_MUSCLE, METHODS, label_of
from myowire.report.study.methods import DRAW, Source

_SYMBOLS = {
    "Cohen's dz": "dz",
    "Cohen's d": "d",
    "rank-biserial r": "r",
    "partial eta squared": "ηp²",
}
_SMALLEST_P = 1e-12  # the distributions' tails are not computed more exactly
_MOST_TESTS_OPEN = 12  # a longer table starts folded
_MINOR_TESTS = EACH_MUSCLE, "Kolmogorov-Smirnov", "Shapiro-Wilk", "Tukey, each phase"


def write_report(
    study: Study,
    groups: Sequence[Group],
    results: Sequence[Mapping[str, Any]],
    subjects: int,
    path: Path,
) -> None:
    """Write the page. `results` are those of each file, as in results.json."""
    recordings = [each["recording"] for each in results]
    conditions = {condition for group in groups for condition in group.conditions}
    about = Section("Findings")
    if study.findings:
        about.answer(study.findings[0])
    about.items(study.findings[1:])
    for warning in study.warnings:
        if warning not in study.findings:
            about.text(warning, "warning")
    about.text(
        "A finding needs p below 0.05 after Holm's correction, which runs over the tests of one "
        "kind on one measure; Tukey's test has its own. No clear difference doesn't mean that "
        "there is none. A change in per cent is the median of the subjects. A subject's repeats "
        "are averaged, and so are channels unless a test names one.",
        "aside",
    )
    notes = [(each["recording"]["file"], text) for each in results for text in each["warnings"]]
    about.table(["File", "Warning"], notes, "Warnings on single files")

    unit = " or ".join(dict.fromkeys(unit_of(each["unit"]) for each in recordings))
    names = dict.fromkeys(name for each in recordings for name in each["names"])
    channels = Channels(list(names))
    sections = [about]
    for group in groups:
        for method in METHODS:
            if group.measures(method):
                tests = [t for t in study.tests if (t.group, t.method) == (group.name, method)]
                sections.append(_method(study, Source(group, method, unit, channels, tests)))
    facts = [
        plural(len(results), "recording"),
        plural(subjects, "subject"),
        plural(len(conditions), "condition"),
    ]
    write_page(path, "Study report", labels_of(recordings), sections, facts)


def _method(study: Study, source: Source) -> Section:
    group = source.group.name
    title = METHODS[source.method]
    section = Section(f"{title} ({group})" if group else title)
    DRAW[source.method](section, source)
    if source.method == "topomap":
        header = ["Condition", "Region", "Course", "Changing (s)", "Plateau (s)"]
        if timings := [timing[1:] for timing in study.timings if timing[0] == group]:
            section.text("How long each region's area changed, and then held its plateau.", "aside")
            section.table(header, timings)
    main = [test for test in source.tests if not _is_minor(test)]
    _tests(section, main, "The tests" if len(main) > _MOST_TESTS_OPEN else "")
    _tests(section, [test for test in source.tests if _is_minor(test)], "Further tests")
    return section


def _is_minor(test: Test) -> bool:
    of_regions = test.measure in ("hot", "warm", "cool")
    return test.test in _MINOR_TESTS or (of_regions and test.test == "Tukey")


def _tests(section: Section, tests: list[Test], folded: str) -> None:
    header = ["Measure", "Test", "Contrast", "n", "Statistic", "df", "p", "p (Holm)", "Effect"]
    section.table([*header, "Note"], map(_row, tests), folded)


def _row(test: Test) -> list[str | float | None]:
    freedom = ",\xa0".join(shown(df) for df in (test.df1, test.df2) if math.isfinite(df))
    chances = ["<\xa01e−12" if p < _SMALLEST_P else shown(p) for p in (test.p, test.p_holm)]
    effect = f"{_SYMBOLS[test.effect_size]}\xa0{shown(test.effect)}" if test.effect_size else ""
    return [
        label_of(test.method, test.measure).named,
        test.test,
        test.contrast,
        test.n or None,
        test.statistic,
        freedom,
        *chances,
        effect,
        test.note,
    ]
