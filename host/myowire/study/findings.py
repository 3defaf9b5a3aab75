"""A study's findings in words."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from myowire.base.text import plural
from myowire.report.study.labels import METHODS, chance, label_of
from myowire.study.group import Group
from myowire.study.papers import Claim
from myowire.study.statistics import ALPHA, SIGNLESS, Test


def findings_of(group: Group, claims: Sequence[Claim], heading: str) -> list[str]:
    """Return a sentence for the verdicts, and one for each method and comparison tested."""
    sentences = list(_verdicts(group))
    for method, title in METHODS.items():
        by_scope = defaultdict(list)
        for scope, test in claims:
            if test.method == method and math.isfinite(test.p_holm):
                by_scope[scope].append(test)
        sentences += [f"{title}, {scope}: {_told(tests)}." for scope, tests in by_scope.items()]
    return [f"{heading}: {sentence}" for sentence in sentences] if heading else sentences


def why_untested(tests: Sequence[Test]) -> str:
    """Return the warning for a study in which no test could run, or "" if one did."""
    if any(math.isfinite(test.p) for test in tests):
        return ""
    reasons = Counter(test.note.removeprefix("Not tested; ") for test in tests if test.note)
    if not reasons:
        return (
            "No test could be run: the methods that ran have tests only between conditions or "
            "stages, and this study has just one, or they have none."
        )
    commonest = "; ".join(reason for reason, _ in reasons.most_common(3))
    return f"No test could be run ({commonest}). tests.csv gives the reason for each."


def _verdicts(group: Group) -> Iterator[str]:
    for condition in group.conditions:
        if verdicts := group.verdicts(condition):
            counts = Counter(verdicts)
            where = f" in {condition}" if len(group.conditions) > 1 else ""
            yield (
                f"Signs of fatigue in {counts['fatigue']} of {plural(len(verdicts), 'recording')}"
                f"{where}; none in {counts['none']}, and {counts['unclear']} unclear."
            )


def _told(tests: list[Test]) -> str:
    clauses = []
    undecided = []
    for test in tests:
        name = label_of(test.method, test.measure).words
        if test.p_holm >= ALPHA:
            undecided.append(name)
        elif test.effect_size == SIGNLESS:
            clauses.append(f"{name} differed (p {chance(test.p_holm)})")
        else:
            course = "rose" if test.effect > 0 else "fell"
            clauses.append(f"{name} {course} (p {chance(test.p_holm)})")
    told = [", ".join(clauses)] if clauses else []
    if undecided:
        told.append(f"no clear difference in {', '.join(undecided)}")
    return "; ".join(told)
