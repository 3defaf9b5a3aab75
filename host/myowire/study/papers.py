"""Which test runs on which values: those of each paper, and those of the fatigue measures."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from myowire.analysis.methods.bispectral import WHOLE
from myowire.model.recording import Samples
from myowire.report.study.labels import ALPHA, EACH_MUSCLE
from myowire.study import statistics as st
from myowire.study.group import Cell, Group
from myowire.study.statistics import Test
from myowire.study.values import REGIONS


class Timing(NamedTuple):
    """The plateau is the run of phases that Tukey's test can't tell from the extreme one."""

    group: str
    condition: str
    region: str
    course: str
    changing_seconds: float
    plateau_seconds: float


class Claim(NamedTuple):
    """A test that the findings tell. `scope` says in words what it compares.

    `change` is the subjects' median change in per cent, where there is one. A test of several
    levels doesn't say how they differ, so it may have a `remark` that does.
    """

    scope: str
    test: Test
    change: float = math.nan
    remark: str = ""


class Outcome(NamedTuple):
    """All that was tested in one group."""

    tests: list[Test]
    timings: list[Timing]
    claims: list[Claim]


def run_tests(group: Group) -> Outcome:
    """Return every test that the group's methods call for, with Holm's correction."""
    outcome = Outcome([], [], [])
    for method, plan in _PLANS.items():
        for measure in group.measures(method):
            plan(_Measure(group, method, measure, outcome))
    families = defaultdict(list)
    for test in outcome.tests:
        if math.isfinite(test.p) and math.isnan(test.p_holm):
            families[test.method, test.measure, test.test].append(test)
    for family in families.values():
        for test, p in zip(family, st.holm([test.p for test in family]), strict=True):
            test.p_holm = p
    return outcome


class _Measure:
    """One measure of one group, and the place where its tests go."""

    def __init__(self, group: Group, method: str, name: str, outcome: Outcome) -> None:
        self.group = group
        self.method = method
        self.name = name
        self.outcome = outcome
        self.conditions = group.conditions
        self.parts = group.parts(method, name)

    def table(self, cells: Sequence[Cell], channel: str = "") -> Samples:
        return self.group.table(self.method, self.name, cells, channel)

    def values(self, condition: str, part: str = "") -> Samples:
        return self.table([(condition, part)])[:, 0]

    def changes(self, first: Cell, second: Cell, channel: str = "") -> Samples:
        return np.diff(self.table([first, second], channel))[:, 0]

    def per_cent(self, first: Cell, second: Cell) -> float:
        return _median_change(self.table([first, second]))

    def add(
        self,
        kind: str,
        contrast: str,
        test: Callable[..., list[Test]],
        *given: Any,
        claim: str = "",
        change: float = math.nan,
    ) -> list[Test]:
        """Run `test(*given)`, or note why it can't be. With a `claim`, the findings tell it."""
        try:
            found = test(*given)
        except st.Untestable as reason:
            found = [Test(note=f"Not tested; {reason}")]
        for each in found:
            each.group = self.group.name
            each.method = self.method
            each.measure = self.name
            each.test = each.test or kind
            each.contrast = ": ".join(filter(None, [contrast, each.contrast]))
        self.outcome.tests.extend(found)
        if claim:
            self.outcome.claims.append(Claim(claim, found[0], change))
        return found

    def within(self, condition: str, scope: str) -> str:
        """`scope`, with the condition if the study has others."""
        return f"{scope} in {condition}" if len(self.conditions) > 1 else scope


def _median_change(pairs: Samples) -> float:
    """In per cent, from the first column to the second."""
    if not len(pairs) or (pairs[:, 0] <= 0).any():
        return math.nan
    return 100 * float(np.median(pairs[:, 1] / pairs[:, 0] - 1))


def _against_zero(measure: _Measure) -> None:
    for condition in measure.conditions:
        values = measure.values(condition)
        in_per_cent = measure.name.endswith("change") and len(values) > 0
        change = float(np.median(values)) if in_per_cent else math.nan
        claim = measure.within(condition, "over the trial")
        measure.add("t-test against 0", condition, st.t_test, values, claim=claim, change=change)


def _fatigue(measure: _Measure) -> None:
    if not measure.name.endswith("change"):
        return  # verdicts are counted, not tested
    _against_zero(measure)
    for a, b in combinations(measure.conditions, 2):
        measure.add("Paired t-test", f"{b} - {a}", st.t_test, measure.changes((a, ""), (b, "")))


def _nmi(measure: _Measure) -> None:
    if measure.name == "slope":
        _against_zero(measure)
        return
    ends = measure.parts[0], measure.parts[-1]
    cells = [measure.table([(c, k) for k in ends]).T for c in measure.conditions]
    for condition, pair in zip(measure.conditions, cells, strict=True):
        for k, values in zip(ends, pair, strict=True):
            measure.add("Shapiro-Wilk", f"{condition}, segment {k}", st.shapiro, values)
    for test in measure.add("Two-way ANOVA", "", st.anova, cells, ["level", "fatigue"]):
        if test.contrast == "level":
            measure.outcome.claims.append(Claim("between conditions", test))
        elif test.contrast == "fatigue":
            change = _median_change(np.hstack(cells).T)
            measure.outcome.claims.append(Claim("from the first segment to the last", test, change))


def _two_conditions_needed() -> list[Test]:
    raise st.Untestable("it needs two conditions")


def _signed_ranks(measure: _Measure) -> None:
    if len(measure.conditions) < 2 and measure.name in ("degree", "rms"):  # once for each method
        measure.add("Wilcoxon", "", _two_conditions_needed)
    for a, b in combinations(measure.conditions, 2):
        cells = (a, ""), (b, "")
        changes = measure.changes(*cells)
        claim = "" if measure.name.startswith("subnetwork") else f"from {a} to {b}"
        measure.add("Kolmogorov-Smirnov", f"{b} - {a}", st.kolmogorov, changes)
        change = measure.per_cent(*cells)
        measure.add("Wilcoxon", f"{b} - {a}", st.wilcoxon, changes, claim=claim, change=change)
        for channel in measure.group.channels(measure.method, measure.name):
            own = measure.changes(*cells, channel)
            measure.add(EACH_MUSCLE, f"{b} - {a}, {channel}", st.wilcoxon, own)


def _zones(measure: _Measure) -> None:
    first = measure.parts[0]
    last = measure.parts[-1]
    for condition in measure.conditions:
        for a, b in pairwise(measure.parts):
            changes = measure.changes((condition, a), (condition, b))
            measure.add("Paired t-test", f"{condition}: {b} - {a}", st.t_test, changes)
        measure.add(
            "Paired t-test, first to last",
            f"{condition}: {last} - {first}",
            st.t_test,
            measure.changes((condition, first), (condition, last)),
            claim=measure.within(condition, "from the first zone to the last"),
            change=measure.per_cent((condition, first), (condition, last)),
        )


def _stages(measure: _Measure) -> None:
    for condition in measure.conditions:
        own = [part for part in measure.parts if len(measure.values(condition, part))]
        for a, b in pairwise(part for part in own if part != WHOLE):
            cells = (condition, a), (condition, b)
            measure.add(
                "Paired t-test",
                f"{condition}: {b} - {a}",
                st.t_test,
                measure.changes(*cells),
                claim=measure.within(condition, f"from {a} to {b}"),
                change=measure.per_cent(*cells),
            )


def _between_levels(measure: _Measure) -> None:
    if len(measure.conditions) < 2:
        return
    each = {condition: measure.values(condition) for condition in measure.conditions}
    (test,) = measure.add("One-way ANOVA", "", st.one_way, each, "level")
    if math.isfinite(test.p):
        highest = max(each, key=lambda condition: each[condition].mean())
        remark = f"was highest in {highest}"
        measure.outcome.claims.append(Claim("between conditions", test, remark=remark))
    measure.add("Tukey", "", st.tukey, each)


def _maps(measure: _Measure) -> None:
    if measure.name in ("mean_intensity", "relative_slope"):
        if measure.name == "relative_slope":
            _against_zero(measure)
        _between_levels(measure)
    elif measure.name == "mean_area":
        _repeated(measure, "region")
        _levels_in_each_part(measure, "Tukey")
    elif measure.name == "intensity":
        each = _repeated(measure, "phase")
        if len(each) > 1:
            measure.add("Tukey", "", st.tukey, {c: v.mean(axis=1) for c, v in each.items()})
    elif measure.name in REGIONS:
        for condition, areas in _repeated(measure, "phase").items():
            if len(areas):
                _timing(measure, condition, dict(zip(measure.parts, areas.T, strict=True)))
        # Every area is 1 in the first part, which the others are divided by.
        _levels_in_each_part(measure, "Tukey, each phase", skip=1)


def _levels_in_each_part(measure: _Measure, kind: str, skip: int = 0) -> None:
    if len(measure.conditions) > 1:
        for part in measure.parts[skip:]:
            each = {condition: measure.values(condition, part) for condition in measure.conditions}
            measure.add(kind, part, st.tukey, each)


def _repeated(measure: _Measure, parts_are: str) -> dict[str, Samples]:
    """The ANOVA of condition by part. Returns each condition's values (subjects, parts)."""
    conditions = measure.conditions
    each = {c: measure.table([(c, k) for k in measure.parts]) for c in conditions}
    whole = measure.table([(c, k) for c in conditions for k in measure.parts])
    values = whole.reshape(-1, len(conditions), len(measure.parts))
    names = ["level", parts_are]
    found = measure.add("Repeated-measures ANOVA", "", st.repeated_anova, values, names)
    unbalanced = max(map(len, each.values())) > len(whole)
    for test in found:
        if unbalanced:
            notes = [test.note, "unbalanced: only subjects with every level count"]
            test.note = "; ".join(filter(None, notes))
        if measure.name in REGIONS and (test.test, test.contrast) == (st.CORRECTED, "phase"):
            first, *_, last = values.mean(axis=(0, 1))
            remark = "ended larger" if last > first else "ended smaller"
            measure.outcome.claims.append(Claim("between phases", test, remark=remark))
    return each


def _timing(measure: _Measure, condition: str, areas: dict[str, Samples]) -> None:
    means = np.array([values.mean() for values in areas.values()])
    rising = means[-1] >= means[0]
    peak = int(np.argmax(means if rising else -means))
    found = measure.add("Tukey", condition, st.tukey, areas, list(areas)[peak])
    if not found or math.isnan(found[0].p):
        return
    differs = [test.p < ALPHA for test in found]
    differs.insert(peak, False)
    first = max((k + 1 for k in range(peak) if differs[k]), default=0)
    last = next((k for k in range(peak, len(differs)) if differs[k]), len(differs))
    seconds = float(measure.group.table("topomap", "phase_seconds", [(condition, "")]).mean())
    course = "steady"
    if first:
        course = "rising" if rising else "falling"
    times = first * seconds, (last - first) * seconds
    measure.outcome.timings.append(
        Timing(measure.group.name, condition, measure.name, course, *times)
    )


def _force(measure: _Measure) -> None:
    if measure.name != "mean":  # which is what the conditions are meant to differ in
        _between_levels(measure)


_PLANS: dict[str, Callable[[_Measure], None]] = {
    "nmi": _nmi,
    "network": _signed_ranks,
    "spectral": _signed_ranks,
    "complexity": _zones,
    "bispectral": _stages,
    "topomap": _maps,
    "fatigue": _fatigue,
    "velocity": _fatigue,
    "force": _force,
}
