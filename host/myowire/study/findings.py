"""A study's findings in words."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from myowire.base.text import plural
from myowire.report.study.labels import ALPHA, METHODS, chance, label_of
from myowire.study.group import Group
from myowire.study.papers import Claim
from myowire.study.statistics import SIGNLESS, Test


def findings_of(group: Group, claims: Sequence[Claim], heading: str) -> list[str]:
    """Return a sentence on the verdicts, then one for each method and comparison tested.

    Those that tell of a clear difference come first.
    """
    clear: list[str] = []
    unclear: list[str] = []
    for method, title in METHODS.items():
        by_scope = defaultdict(list)
        for claim in claims:
            if claim.test.method == method and math.isfinite(claim.test.p_holm):
                by_scope[claim.scope].append(claim)
        for scope, own in by_scope.items():
            found = any(claim.test.p_holm < ALPHA for claim in own)
            (clear if found else unclear).append(f"{title}, {scope}: {_told(own)}.")
    sentences = [*_verdicts(group), *clear, *unclear]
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
    each = {condition: group.verdicts(condition) for condition in group.conditions}
    counts = Counter(verdict for verdicts in each.values() for verdict in verdicts)
    if not counts:
        return
    told = (
        f"Signs of fatigue in {counts['fatigue']} of {plural(counts.total(), 'recording')}. "
        f"{counts['none']} had no sign, and {counts['unclear']} no clear answer."
    )
    if len(each) > 1:
        shares = [f"{own.count('fatigue')} of {len(own)} in {name}" for name, own in each.items()]
        told += f" By condition, it showed in {', '.join(shares)}."
    yield told


def _told(claims: list[Claim]) -> str:
    clauses = []
    undecided = []
    for claim in claims:
        test = claim.test
        label = label_of(test.method, test.measure)
        # Against 0, a slope tells of its measure. Between conditions it is the slope that differs.
        name = label.named if test.effect_size == SIGNLESS else label.words
        if test.p_holm >= ALPHA:
            undecided.append(name)
        else:
            clauses.append(f"{name} {_course(claim)} (p {chance(test.p_holm)})")
    told = [", ".join(clauses)] if clauses else []
    if undecided:
        told.append(f"no clear difference in {', '.join(undecided)}")
    return "; ".join(told)


def _course(claim: Claim) -> str:
    """Such as "fell by 12 %". The size is left out unless it goes the way of the test."""
    direction = claim.change if claim.test.effect_size == SIGNLESS else claim.test.effect
    if math.isnan(direction):
        return f"differed and {claim.remark}" if claim.remark else "differed"
    word = "rose" if direction > 0 else "fell"
    if not claim.change * direction > 0:
        return word
    two_digits = float(f"{abs(claim.change):.2g}")
    return f"{word} by {two_digits:,g} %"
