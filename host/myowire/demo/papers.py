"""A simulated cohort for each paper. Its trials are short and slow, so each takes seconds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from myowire import simulate, study
from myowire.analysis.fields import write_table
from myowire.base.errors import InputError
from myowire.base.files import check_target, make_folder
from myowire.base.result_folders import check_results_folder
from myowire.demo import PAPERS, Progress
from myowire.formats import write
from myowire.model.recording import Recording

_RATE = 1200  # just enough for the papers' bands, which end at 500 Hz


@dataclass
class _Subject:
    """`fresh` is the conduction velocity at the start, and `fall` its loss at 50 % MVC, in m/s."""

    number: int
    fresh: float
    fall: float

    def hold(self, level: float, layout: str, seconds: float, rest: float = 0) -> Recording:
        speeds = self.fresh, self.fresh - self.fall * (0.5 + level / 100)
        muscle = simulate.Muscle(level, speeds, gain=(1, 1 + 0.002 * level), units=60)
        seed = 100 * self.number + round(level)  # or each level would waver in the same way
        return simulate.grid(layout, seconds, _RATE, seed, muscle, rest)

    def at_levels(self, layout: str, *levels: int) -> dict[str, Recording]:
        return {f"{level}% MVC": self.hold(level, layout, 9) for level in levels}

    def before_and_after(self, drive: float, seed: int = 0) -> dict[str, Recording]:
        return {
            "before": simulate.muscles(20, seed=seed + self.number),
            "after": simulate.muscles(20, seed=seed + 100 + self.number, drive=drive),
        }


@dataclass
class _Cohort:
    """`trials` gives a subject's recording in each condition. `folder` is within the output."""

    subjects: int
    methods: list[str]
    trials: Callable[[_Subject], dict[str, Recording]]
    folder: str = ""


_COHORTS = {
    "nmi": [_Cohort(10, ["nmi"], lambda s: s.at_levels("nmi-paper", 40, 80))],
    "network": [
        _Cohort(13, ["network", "spectral"], lambda s: s.before_and_after(0.6)),
        _Cohort(13, ["network", "spectral"], lambda s: s.before_and_after(1, 200), "control"),
    ],
    "complexity": [_Cohort(10, ["complexity"], lambda s: {"sustained": s.hold(50, "1x1", 48)})],
    "topomap": [
        _Cohort(10, ["topomap", "force"], lambda s: s.at_levels("topomap-paper", 15, 30, 45))
    ],
    "bispectral": [_Cohort(10, ["bispectral"], lambda s: {"sustained": s.hold(50, "1x1", 48, 8)})],
}


def run_paper(paper: str, output: Path, force: bool, progress: Progress) -> dict[Path, study.Study]:
    """Write a paper's cohort with its study.csv, run the study, and return it by its folder.

    The network's paper has a second cohort, of controls. Raises `InputError` for an unknown paper,
    or if a file exists and `force` is false.
    """
    if paper not in PAPERS:
        raise InputError(f"There is no paper '{paper}'. Choose from {', '.join(PAPERS)}.")
    studies = {}
    for cohort in _COHORTS[paper]:
        folder = make_folder(output / cohort.folder)
        table = check_target(folder / "study.csv", force=force)
        check_results_folder(folder, "study.json", "report.html", force=force)
        rows = list(_written(cohort, folder, force, progress))
        write_table(table, ("file", "subject", "condition"), rows)
        studies[folder] = study.run(
            table,
            folder,
            methods=cohort.methods,
            settings={"network": {"exercised": "R RF,R VL,L RF,L VL"}},
            mains="off",
            progress=progress,
            force=force,
        )
    return studies


def _written(
    cohort: _Cohort, folder: Path, force: bool, progress: Progress
) -> Iterator[tuple[str, str, str]]:
    """Each recording's row of the table, once its file is written."""
    random = np.random.default_rng(0)
    files = 0
    for number in range(1, cohort.subjects + 1):
        subject = _Subject(number, random.normal(4.6, 0.25), random.uniform(0.6, 1.2))
        for condition, recording in cohort.trials(subject).items():
            files += 1
            file = f"simulated-{files:02}.bdf"
            write(recording.in_memory(), folder / file, force=force)
            yield file, f"S{number:02}", condition
        progress("simulating", number / cohort.subjects)
