"""The public cohorts: a folder of .npz files, and the MANIFEST.tsv that labels them."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from myowire import Recording


@dataclass(frozen=True)
class Trial:
    path: Path
    cohort: str
    person: str
    label: str
    labelled_by: str

    def read(self):
        with np.load(self.path) as stored:
            return Recording(stored["data"], float(stored["rate"]), unit="a.u.")


def trials(folder):
    with (folder / "MANIFEST.tsv").open(encoding="utf-8", newline="") as file:
        return [
            Trial(
                folder / row["file"],
                row["cohort"],
                f"{row['cohort']} {row['person']}",
                row["label"],
                row["labelled_by"],
            )
            for row in csv.DictReader(file, delimiter="\t")
        ]


def first_of_each_person(trials, cohort):
    firsts = {}
    for trial in trials:
        if trial.cohort == cohort:
            firsts.setdefault(trial.person, trial)
    return list(firsts.values())
