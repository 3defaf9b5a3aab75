"""The tables of docs/validation.md, from the outcome of each trial and each artefact case."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from tests.validation import cases, papers

ANSWERS = "fatigue", "none", "unclear"
STEADY = "A steady minute, with no artefact"
_DRAWS = 4000


@dataclass
class Outcome:
    """`group` is a cohort or a row of `cases.ARTEFACTS`, and `label` its kind."""

    group: str
    label: str  # fatiguing, control, gestures, artefact or steady
    person: str
    answer: str
    labelled_by: str = ""
    simpler: dict = field(default_factory=dict)  # whether each simpler rule claims fatigue
    moves: dict = field(default_factory=dict)


def is_wrong(outcome):
    return outcome.answer in cases.ARTEFACTS[outcome.group][1]


def share(outcomes, counts):
    """The per cent that `counts`, and its 95 % interval from resampling people within cohorts."""
    people = defaultdict(lambda: defaultdict(lambda: np.zeros(2)))
    for each in outcomes:
        cohort = each.person.split()[0]
        people[cohort][each.person] += counts(each), 1
    random = np.random.default_rng(0)
    drawn = np.zeros((_DRAWS, 2))
    for cohort in sorted(people):
        tallies = np.array([tally for _, tally in sorted(people[cohort].items())])
        drawn += tallies[random.integers(len(tallies), size=(_DRAWS, len(tallies)))].sum(axis=1)
    low, high = np.percentile(100 * drawn[:, 0] / drawn[:, 1], [2.5, 97.5])
    return 100 * np.mean([counts(each) for each in outcomes]), low, high


def _table(head, rows):
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _of(flags):
    return f"{sum(flags)} of {len(flags)}"


def _labelled(outcomes, *labels):
    return [each for each in outcomes if each.label in labels]


def _groups(outcomes):
    groups = defaultdict(list)
    for each in outcomes:
        groups[each.group].append(each)
    return groups.items()


def _answers(outcomes):
    counts = Counter(each.answer for each in outcomes)
    return [counts[answer] for answer in ANSWERS]


def _says(answer):
    return lambda outcome: outcome.answer == answer


def targets(outcomes):
    rows = []
    for what, label, counts, least, most in (
        ("Fatiguing trials found", "fatiguing", _says("fatigue"), 90, 100),
        ("Fatiguing trials denied", "fatiguing", _says("none"), 0, 2),
        ("Controls called fatigue", "control", _says("fatigue"), 0, 6),
        ("Gesture runs called fatigue", "gestures", _says("fatigue"), 0, 10),
        ("Artefact cases confidently wrong", "artefact", is_wrong, 0, 5),
        ("Steady minutes called none", "steady", _says("none"), 50, 100),
    ):
        chosen = _labelled(outcomes, label)
        value, low, high = share(chosen, counts)
        rows.append(
            [
                what,
                _of([counts(each) for each in chosen]),
                f"{value:.1f}",
                f"{low:.0f} to {high:.0f}",
                f"{least} or more" if least else f"{most} or less",
                "met" if least <= value <= most else "**missed**",
            ]
        )
    return _table(["", "Count", "Per cent", "95 % interval", "Target", ""], rows)


def cohorts(outcomes):
    rows = [
        [name, own[0].label, len({each.person for each in own}), *_answers(own), own[0].labelled_by]
        for name, own in _groups(_labelled(outcomes, "fatiguing", "control", "gestures"))
    ]
    return _table(["Cohort", "Label", "People", *ANSWERS, "Whose label"], rows)


def artefacts(outcomes):
    rows = [
        [name, *_answers(own), _of([is_wrong(each) for each in own])]
        for name, own in _groups(_labelled(outcomes, "artefact"))
    ]
    steady = _labelled(outcomes, "steady")
    rows.append([STEADY, *_answers(steady), _of([each.answer == "fatigue" for each in steady])])
    return _table(["Signal", *ANSWERS, "Wrong"], rows)


def rules(outcomes):
    untired = [
        each
        for each in _labelled(outcomes, "artefact")
        if "fatigue" in cases.ARTEFACTS[each.group][1]
    ]
    columns = [*(_labelled(outcomes, k) for k in ("fatiguing", "control", "gestures")), untired]
    rows = [
        [name, *(_of([each.simpler[name] for each in column]) for column in columns)]
        for name in outcomes[0].simpler
    ]
    claims = [_of([each.answer == "fatigue" for each in column]) for column in columns]
    head = ["Fatigue is claimed by", "Fatiguing", "Controls", "Gestures", "Artefacts, no fatigue"]
    return _table(head, [*rows, ["The verdict", *claims]])


def measures(outcomes):
    rows = []
    for method, name, way in papers.MEASURES:
        row = [f"`{method}.{name}`", "rises" if way == papers.RISES else "falls"]
        for label in "fatiguing", "control":
            chosen = [each for each in _labelled(outcomes, label) if (method, name) in each.moves]
            row.append(_of([each.moves[method, name] for each in chosen]))
        rows.append(row)
    return _table(["Measure", "In its paper it", "So in fatiguing trials", "So in controls"], rows)


TABLES = {each.__name__: each for each in (targets, cohorts, artefacts, rules, measures)}
