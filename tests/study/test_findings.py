"""Which trials are tested together, the tests that the papers add, and the findings in words."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import myowire
from myowire import Layout, simulate, study
from myowire.study.design import Trial
from myowire.study.grouping import grouping_of

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
SUBJECTS = range(6)
LEVELS = 20, 60


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    lines = ["file,subject,condition,age,sex"]
    for subject in SUBJECTS:
        for level in LEVELS:
            muscle = simulate.Muscle(level, (4.6, 3.2), units=20)
            trial = simulate.grid(Layout.regular(2, 2), 11, 1000, 2 * subject + level, muscle)
            myowire.write(trial, folder / f"{subject}-{level}.npz")
            sex = "fm"[subject % 2]
            lines.append(f"{subject}-{level}.npz,S{subject},{level},{20 + subject},{sex}")
    (folder / "study.csv").write_text("\n".join(lines))
    methods = "fatigue,topomap,force,spectral,bispectral"
    return folder, study.run(folder / "study.csv", folder / "out", methods=methods, mains="off")


def only(result, method, measure, kind, contrast):
    wanted = "", method, measure, kind, contrast
    (test,) = [
        t for t in result.tests if (t.group, t.method, t.measure, t.test, t.contrast) == wanted
    ]
    return test


def values(result, method, measure, level, part=""):
    wanted = method, measure, part, "", str(level)
    return [v.value for v in result.values if (*v[1:5], v.trial.condition) == wanted]


def test_a_column_that_describes_subjects_keeps_the_statistics(cohort):
    folder, result = cohort
    test = only(result, "spectral", "rms", "Wilcoxon", "60 - 20")
    assert (test.n, test.p) == (6, pytest.approx(2 / 2**6))
    assert {test.group for test in result.tests} == {"", "sex f", "sex m"}
    assert any("pool over age, sex" in warning for warning in result.warnings)
    header = (folder / "out" / "values.csv").read_text().partition("\n")[0]
    assert header == "file,subject,condition,age,sex,method,measure,part,channel,value"


def test_the_fatigue_measures_are_tested_and_told(cohort):
    folder, result = cohort
    changes = values(result, "fatigue", "mdf_change", 60)
    test = only(result, "fatigue", "mdf_change", "t-test against 0", "60")
    assert test.p == pytest.approx(stats.ttest_1samp(changes, 0).pvalue)
    assert result.findings[0].startswith("All subjects: Signs of fatigue in ")
    (told,) = [
        finding
        for finding in result.findings
        if finding.startswith("All subjects: Fatigue measures, over the trial in 60")
    ]
    assert f"median frequency fell by {-np.median(changes):.2g} % (p " in told
    page = (folder / "out" / "report.html").read_text(encoding="utf-8")
    assert 0 < page.index("median frequency fell") < page.index("<figure>")


def test_the_maps_papers_anovas(cohort):
    _, result = cohort
    for method, measure in ("topomap", "relative_slope"), ("force", "variation"):
        each = [values(result, method, measure, level) for level in LEVELS]
        test = only(result, method, measure, "One-way ANOVA", "level")
        assert test.p == pytest.approx(stats.f_oneway(*each).pvalue)
    course = [values(result, "topomap", "relative_intensity", 20, str(k))[0] for k in range(1, 10)]
    slope = values(result, "topomap", "relative_slope", 20)[0]
    assert slope == pytest.approx(np.polyfit(range(9), course, 1)[0])
    hot = [values(result, "topomap", "hot", 20, str(k))[0] for k in range(2, 10)]
    assert values(result, "topomap", "mean_area", 20, "hot")[0] == pytest.approx(np.mean(hot))
    test = only(result, "topomap", "mean_area", "Repeated-measures ANOVA", "level x region")
    assert (test.df1, test.df2) == (2, 10)


def test_a_difference_between_levels_says_which_is_highest(cohort):
    assert any("mean intensity differed and was highest in 60" in f for f in cohort[1].findings)


def test_a_phase_lasts_as_long_as_its_windows(cohort):
    """Of 11 s, nine phases take one each; they aren't a ninth of the span."""
    assert values(cohort[1], "topomap", "phase_seconds", 20) == [1] * 6


def test_unmarked_trials_are_tested_from_start_to_middle_to_end(cohort):
    own = [t for t in cohort[1].tests if (t.group, t.method, t.measure) == ("", "bispectral", "f1")]
    assert [test.contrast for test in own[:2]] == ["20: middle - start", "20: end - middle"]


@pytest.mark.parametrize(
    ("method", "reason"),
    [("nmi", "it needs 3 subjects, and has 1"), ("force", "only between conditions")],
)
def test_a_study_with_no_test_says_why(cohort, tmp_path, cli, method, reason):
    (tmp_path / "t.csv").write_text(f"file,subject,condition\n{cohort[0] / '0-20.npz'},S1,a")
    outcome = cli("study", tmp_path / "t.csv", "-o", tmp_path / "out", "--methods", method)
    assert (outcome.code, "No test could be run" in outcome.err) == (0, True)
    assert reason in " ".join(outcome.out.split())
    with (tmp_path / "out" / "tests.csv").open(encoding="utf-8") as file:
        assert any(reason in row["note"] for row in csv.DictReader(file))


def trials(column, *rows):
    """Each row is a condition, and what gives a subject's value in the column."""
    return [
        Trial("", f"S{subject}", condition, ((column, str(level(subject))),), Path(), {}, {})
        for subject in range(8)
        for condition, level in rows
    ]


@pytest.mark.parametrize(
    ("rows", "is_factor", "groups"),
    [
        ([("pre", lambda s: 20 + s), ("post", lambda s: 20 + s)], False, [()]),
        ([("pre", lambda s: 70 + s), ("post", lambda s: 69 + s)], False, [()]),
        ([("pre", lambda s: f"day {s}"), ("pre", lambda s: f"day {s + 9}")], False, [()]),
        ([("pre", lambda s: "ab"[s % 2])], False, [(), ("a",), ("b",)]),
        ([("pre", lambda s: "ab"[s > 5])], False, [(), ("a",)]),
        ([("pre", lambda s: "left"), ("pre", lambda s: "right")], True, [("left",), ("right",)]),
        ([("pre", lambda s: "biceps")], True, [("biceps",)]),
    ],
    ids=["age", "weight", "date of a repeat", "arm", "small arm", "side", "constant"],
)
def test_only_what_sets_a_subjects_recordings_apart_is_never_pooled(rows, is_factor, groups):
    found = grouping_of(trials("column", *rows))
    assert bool(found.factors) == is_factor
    assert [tuple(level for _, level in group) for group in found.groups] == groups
