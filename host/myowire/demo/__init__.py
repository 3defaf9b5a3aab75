"""The whole path on simulated signals: one trial over a real link, or a paper's cohort."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from myowire import simulate
from myowire.acquire.recorder import record
from myowire.analysis.fields import write_table
from myowire.base.errors import InputError
from myowire.base.files import check_target, make_folder
from myowire.formats import write
from myowire.harness import Emulator
from myowire.model.recording import Recording

Progress = Callable[[str, float], None]
PAPERS = "nmi", "network", "complexity", "topomap", "bispectral"
_SECONDS = 30


def record_trial(folder: Path, force: bool, progress: Progress) -> Path:
    """A fatiguing muscle under 64 electrodes, through the firmware and a TCP port into a BDF."""
    path = check_target(make_folder(folder) / "simulated-trial.bdf", force=force)
    muscle = simulate.grid("GR08MM1305", _SECONDS)
    with Emulator(muscle, link="tcp", speed="max", keep_truth=False) as emulator:
        record(
            emulator.connect(),
            path,
            force=force,
            progress=lambda health: progress("recording", health.samples / muscle.n_samples),
        )
    return path


def _cohort(paper: str) -> Iterator[tuple[int, str, Recording]]:
    """Shorter and slower than the papers' trials, so that each takes seconds."""
    random = np.random.default_rng(0)
    for subject in range(1, 14 if paper == "network" else 11):
        fresh, fall = random.normal(4.6, 0.25), random.uniform(0.6, 1.2)

        def trial(level: float, layout: str, seconds: float, rest: float = 0) -> Recording:
            speeds = fresh, fresh - fall * (0.5 + level / 100)  # noqa: B023
            muscle = simulate.Muscle(level, speeds, gain=(1, 1 + 0.002 * level), units=60)
            return simulate.grid(layout, seconds, 1200, subject, muscle, rest)  # noqa: B023

        if paper == "network":
            yield subject, "before", simulate.muscles(20, seed=subject)
            yield subject, "after", simulate.muscles(20, seed=100 + subject, drive=0.6)
        elif paper in ("nmi", "topomap"):
            for level in (40, 80) if paper == "nmi" else (15, 30, 45):
                yield subject, f"{level}% MVC", trial(level, f"{paper}-paper", 9)
        else:
            yield subject, "sustained", trial(50, "1x1", 48, 8 * (paper == "bispectral"))


def write_cohort(paper: str, folder: Path, force: bool, progress: Progress) -> Path:
    """Returns the table for `myowire study`."""
    if paper not in PAPERS:
        raise InputError(f"There is no paper '{paper}'. Choose from {', '.join(PAPERS)}.")
    table, rows = check_target(make_folder(folder) / "study.csv", force=force), []
    for number, (subject, condition, recording) in enumerate(_cohort(paper), 1):
        rows.append((f"simulated-{number:02}.bdf", f"S{subject:02}", condition))
        write(recording.in_memory(), folder / rows[-1][0], force=force)
        progress("simulating", subject / 13)
    write_table(table, ("file", "subject", "condition"), rows)
    return table
