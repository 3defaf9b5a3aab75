"""Which test each paper runs on which values."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from myowire.analysis.methods.bispectral import FEATURES
from myowire.model.recording import Samples
from myowire.study import statistics as st
from myowire.study.values import COMPLEXITY, REGIONS, Value

_ALPHA = 0.05


class Timing(NamedTuple):
    """The plateau is the run of phases that Tukey's test can't tell from the extreme one."""

    group: str
    condition: str
    region: str
    course: str
    changing_seconds: float
    plateau_seconds: float


class Group:
    """The trials that share every further factor. A subject's repeats are averaged."""

    def __init__(self, values: Sequence[Value]) -> None:
        self.name = (
            ", ".join(f"{name} {level}" for name, level in values[0].trial.factors)
            if values
            else ""
        )
        self.conditions = list(dict.fromkeys(value.trial.condition for value in values))
        self.timings: list[Timing] = []
        self._tests: list[st.Test] = []
        self._cells: dict[tuple[str, ...], dict[str, list[float]]] = defaultdict(
            lambda: defaultdict(list)
        )
        self._parts, self._channels = defaultdict[Any, Any](dict), defaultdict[Any, Any](dict)
        for trial, method, measure, part, channel, value in values:
            self._parts[method, measure][part] = self._channels[method, measure][channel] = None
            if math.isfinite(value):
                self._cells[method, measure, trial.condition, part, channel][trial.subject].append(
                    value
                )

    def parts(self, method: str, measure: str) -> list[str]:
        return list(self._parts.get((method, measure), ()))

    def table(
        self, method: str, measure: str, cells: Sequence[tuple[str, str]], channel: str = ""
    ) -> Samples:
        """(subjects, cells) for the subjects who have every (condition, part)."""
        columns = [self._cells.get((method, measure, *cell, channel), {}) for cell in cells]
        whole = [subject for subject in columns[0] if all(subject in column for column in columns)]
        return np.array([[np.mean(column[s]) for column in columns] for s in whole]).reshape(
            -1, len(cells)
        )

    def _add(
        self,
        method: str,
        measure: str,
        kind: str,
        contrast: str,
        test: Callable[..., list[st.Test]],
        *given: Any,
    ) -> list[st.Test]:
        try:
            found = test(*given)
        except st.Untestable as reason:
            found = [st.Test(note=f"Not tested; {reason}")]
        for each in found:
            each.group, each.method, each.measure, each.test = (
                self.name,
                method,
                measure,
                each.test or kind,
            )
            each.contrast = ": ".join(filter(None, [contrast, each.contrast]))
        self._tests += found
        return found

    def tests(self) -> list[st.Test]:
        self._nmi()
        self._network()
        for method, measures in ("complexity", COMPLEXITY), ("bispectral", FEATURES):
            for measure in measures:
                self._adjacent(method, measure)
        self._maps()
        families = defaultdict(list)
        for test in self._tests:
            if math.isfinite(test.p) and math.isnan(test.p_holm):
                families[test.method, test.measure, test.test].append(test)
        for family in families.values():
            for test, p in zip(family, st.holm([test.p for test in family]), strict=True):
                test.p_holm = p
        return self._tests

    def _nmi(self) -> None:
        if not (parts := self.parts("nmi", "total")):
            return
        ends = parts[0], parts[-1]
        cells = [self.table("nmi", "total", [(c, k) for k in ends]).T for c in self.conditions]
        for condition, pair in zip(self.conditions, cells, strict=True):
            for k, values in zip(ends, pair, strict=True):
                self._add(
                    "nmi", "total", "Shapiro-Wilk", f"{condition}, segment {k}", st.shapiro, values
                )
        self._add("nmi", "total", "Two-way ANOVA", "", st.anova, cells, ["level", "fatigue"])
        for condition in self.conditions:
            slopes = self.table("nmi", "slope", [(condition, "")])[:, 0]
            self._add("nmi", "slope", "t-test against 0", condition, st.t_test, slopes)

    def _network(self) -> None:
        if not self.parts("network", "degree"):
            return
        if len(self.conditions) < 2:
            note = "Not tested; it needs two conditions"
            self._tests.append(st.Test(self.name, "network", "degree", "Wilcoxon", note=note))
        for method, measure in [key for key in self._channels if key[0] in ("network", "spectral")]:
            for a, b in combinations(self.conditions, 2):
                for channel in self._channels[method, measure]:
                    change = np.diff(self.table(method, measure, [(a, ""), (b, "")], channel))[:, 0]
                    if channel:
                        self._add(
                            method,
                            measure,
                            "Wilcoxon, each muscle",
                            f"{b} - {a}, {channel}",
                            st.wilcoxon,
                            change,
                        )
                    else:
                        self._add(
                            method,
                            measure,
                            "Kolmogorov-Smirnov",
                            f"{b} - {a}",
                            st.kolmogorov,
                            change,
                        )
                        self._add(method, measure, "Wilcoxon", f"{b} - {a}", st.wilcoxon, change)

    def _adjacent(self, method: str, measure: str) -> None:
        for condition in self.conditions:
            for a, b in pairwise(self.parts(method, measure)):
                change = np.diff(self.table(method, measure, [(condition, a), (condition, b)]))[
                    :, 0
                ]
                self._add(
                    method, measure, "Paired t-test", f"{condition}: {b} - {a}", st.t_test, change
                )

    def _maps(self) -> None:
        for measure in ("intensity", *REGIONS) if self.parts("topomap", "intensity") else ():
            phases = self.parts("topomap", measure)
            each = {
                c: self.table("topomap", measure, [(c, k) for k in phases]) for c in self.conditions
            }
            whole = self.table(
                "topomap", measure, [(c, k) for c in self.conditions for k in phases]
            )
            values = whole.reshape(-1, len(self.conditions), len(phases))
            found = self._add(
                "topomap",
                measure,
                "Repeated-measures ANOVA",
                "",
                st.repeated_anova,
                values,
                ["level", "phase"],
            )
            for test in found if max(map(len, each.values())) > len(whole) else ():
                test.note = "; ".join(
                    filter(None, [test.note, "unbalanced: only subjects with every level count"])
                )
            if measure == "intensity" and len(each) > 1:
                self._add(
                    "topomap",
                    measure,
                    "Tukey",
                    "",
                    st.tukey,
                    {c: v.mean(axis=1) for c, v in each.items()},
                )
            for condition, areas in each.items() if measure in REGIONS else ():
                if len(areas):
                    self._timing(condition, measure, dict(zip(phases, areas.T, strict=True)))

    def _timing(self, condition: str, region: str, areas: dict[str, Samples]) -> None:
        means = np.array([values.mean() for values in areas.values()])
        rising = means[-1] >= means[0]
        peak = int(np.argmax(means if rising else -means))
        found = self._add("topomap", region, "Tukey", condition, st.tukey, areas, list(areas)[peak])
        if not found or math.isnan(found[0].p):
            return
        differs = [test.p < _ALPHA for test in found]
        differs.insert(peak, False)
        first = max((k + 1 for k in range(peak) if differs[k]), default=0)
        last = next((k for k in range(peak, len(differs)) if differs[k]), len(differs))
        seconds = float(self.table("topomap", "phase_seconds", [(condition, "")]).mean())
        course = ("rising" if rising else "falling") if first else "steady"
        self.timings.append(
            Timing(self.name, condition, region, course, first * seconds, (last - first) * seconds)
        )
