"""The values of the trials that are tested together, subject by subject."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from myowire.analysis.series import mean_of
from myowire.model.recording import Samples
from myowire.study.design import Trial
from myowire.study.grouping import Levels, belongs
from myowire.study.values import Results, Value

Cell = tuple[str, str]  # a condition and a part


class Group:
    """The trials that have all of `levels`. A subject's repeats are averaged."""

    def __init__(
        self, levels: Levels, values: Sequence[Value], results: Sequence[tuple[Trial, Results]]
    ) -> None:
        self.name = ", ".join(f"{column} {level}" for column, level in levels)
        self._results = [pair for pair in results if belongs(pair[0], levels)]
        self.conditions = list(dict.fromkeys(trial.condition for trial, _ in self._results))
        self._repeats: dict[tuple[str, ...], dict[str, list[float]]] = defaultdict(dict)
        # Dictionaries, as sets that keep their order.
        self._parts: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        self._channels: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for trial, method, measure, part, channel, value in values:
            if not belongs(trial, levels):
                continue
            self._parts[method, measure][part] = None
            self._channels[method, measure][channel] = None
            if math.isfinite(value):
                cell = self._repeats[method, measure, trial.condition, part, channel]
                cell.setdefault(trial.subject, []).append(value)

    def measures(self, method: str) -> list[str]:
        """Return the measures that the group has of a method."""
        return [measure for own, measure in self._parts if own == method]

    def parts(self, method: str, measure: str) -> list[str]:
        """Return a measure's segments, zones, phases or stages; [""] if it is of the whole."""
        return list(self._parts.get((method, measure), ()))

    def channels(self, method: str, measure: str) -> list[str]:
        """Return the channels that have a value of their own."""
        return [name for name in self._channels.get((method, measure), ()) if name]

    def subjects(
        self, method: str, measure: str, cells: Sequence[Cell], channel: str = ""
    ) -> list[str]:
        """Return the subjects who have a value in every cell."""
        first, *others = (self._repeats.get((method, measure, *c, channel), {}) for c in cells)
        return [subject for subject in first if all(subject in other for other in others)]

    def table(self, method: str, measure: str, cells: Sequence[Cell], channel: str = "") -> Samples:
        """Return the values (subjects, cells) of those subjects."""
        subjects = self.subjects(method, measure, cells, channel)
        table = np.empty((len(subjects), len(cells)))
        for row, subject in zip(table, subjects, strict=True):
            for k, cell in enumerate(cells):
                repeats = self._repeats[method, measure, *cell, channel][subject]
                row[k] = sum(repeats) / len(repeats)
        return table

    def verdicts(self, condition: str) -> list[str]:
        """Return the overall verdict on each recording of a condition."""
        own = [results for trial, results in self._results if trial.condition == condition]
        return [results["fatigue"]["overall"] for results in own if "fatigue" in results]

    def mean_network(self, condition: str, names: Sequence[str]) -> Samples:
        """Return each edge's mean over the subjects, between the channels `names`."""
        by_subject = defaultdict(list)
        for trial, results in self._results:
            if trial.condition == condition and "network" in results:
                own = results["recording"]["names"]
                rows = [own.index(name) if name in own else -1 for name in names]
                edges = np.array(results["network"]["adjacency"], dtype=float)
                padded = np.pad(edges, (0, 1), constant_values=np.nan)  # what -1 finds
                by_subject[trial.subject].append(padded[np.ix_(rows, rows)])
        if not by_subject:
            return np.full((len(names), len(names)), np.nan)
        return mean_of([mean_of(repeats) for repeats in by_subject.values()])
