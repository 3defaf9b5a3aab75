"""The whole path on simulated signals: one trial over a real link, or a paper's cohort."""

from collections.abc import Callable
from pathlib import Path

from myowire import simulate
from myowire.acquire.recorder import record
from myowire.base.files import check_target, make_folder
from myowire.harness import Emulator

Progress = Callable[[str, float], None]
PAPERS = "nmi", "network", "complexity", "topomap", "bispectral"
_SECONDS = 30


def record_trial(folder: Path, force: bool, progress: Progress) -> Path:
    """Record a fatiguing muscle under 64 electrodes, through the firmware and a TCP port.

    Returns the BDF file. Raises `InputError` if that exists and `force` is false.
    """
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
