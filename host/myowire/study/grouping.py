"""Which trials are tested together, given the table's further columns.

A column is a factor if it tells apart recordings of one subject in one condition, as a side or a
muscle does. Its levels are never pooled. Any other column only describes subjects or recordings,
as an age or a date does, and the tests pool over it.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from myowire.base.text import listed
from myowire.study.design import Trial
from myowire.study.statistics import LEAST_SUBJECTS

Levels = tuple[tuple[str, str], ...]  # columns, each with one of its values

_MOST_LEVELS = 5  # a describing column with more is a measurement, not a set of groups


@dataclass
class Grouping:
    """Each of the `groups` takes the trials that have all its levels."""

    factors: list[str]
    groups: list[Levels]
    notes: list[str]


def levels_of(trial: Trial, columns: Sequence[str]) -> Levels:
    """Return the trial's value in each of these columns."""
    return tuple((column, level) for column, level in trial.factors if column in columns)


def belongs(trial: Trial, group: Levels) -> bool:
    """Return whether the trial has all of a group's levels."""
    return set(group) <= set(trial.factors)


def grouping_of(trials: Sequence[Trial]) -> Grouping:
    """Return the groups: all subjects first, then those that a describing column sets apart."""
    columns = [column for column, _ in trials[0].factors]
    factors = [column for column in columns if _is_factor(column, trials)]
    describing = [column for column in columns if column not in factors]
    dividing = [column for column in describing if len(_subjects(trials, [column])) <= _MOST_LEVELS]
    divisions = [[column] for column in dividing]
    if len(dividing) > 1:
        divisions.append(dividing)
    groups = list(_subjects(trials, factors))
    for division in divisions:
        for group, subjects in _subjects(trials, [*factors, *division]).items():
            if len(subjects) >= LEAST_SUBJECTS:
                groups.append(group)
    notes = []
    if describing:
        note = (
            f"The tests pool over {listed(describing)}: such a column describes subjects or "
            "recordings, and doesn't set apart one subject's recordings in one condition."
        )
        if len(groups) > len(_subjects(trials, factors)):
            note += f" Its groups of {LEAST_SUBJECTS} subjects or more are also tested alone."
        notes.append(note)
    return Grouping(factors, groups, notes)


def _subjects(trials: Sequence[Trial], columns: Sequence[str]) -> dict[Levels, set[str]]:
    subjects = defaultdict(set)
    for trial in trials:
        subjects[levels_of(trial, columns)].add(trial.subject)
    return subjects


def _is_factor(column: str, trials: Sequence[Trial]) -> bool:
    by_level = _subjects(trials, [column])
    if len(by_level) == 1:
        return True  # it only names the one group
    by_cell = defaultdict(set)
    for trial in trials:
        by_cell[trial.subject, trial.condition].add(levels_of(trial, [column]))
    sets_apart = any(len(levels) > 1 for levels in by_cell.values())
    # The date or the time of a repeat sets it apart too, but most subjects don't share it.
    everyone = {trial.subject for trial in trials}
    largest = max(map(len, by_level.values()))
    return sets_apart and largest >= min(LEAST_SUBJECTS, len(everyone))
