"""One step of a study on one file, which runs the same here and on a worker."""

import hashlib
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from myowire import __version__, analysis
from myowire.analysis.fields import to_json
from myowire.analysis.methods import spectral
from myowire.base.errors import InputError, MyowireError
from myowire.formats import read_quietly
from myowire.study.inputs import Copy, Inputs

Json = dict[str, Any]


@dataclass(frozen=True)
class Task:
    """`step` is "mains" or "results". Its outcome counts only for the content `fingerprint`.

    `reading` has the options of `read` but the layout, which is among the `inputs`.
    """

    step: str
    inputs: Inputs
    fingerprint: str | None
    reading: Json
    settings: Json
    methods: list[str] | None
    jobs: int | None
    version: str = __version__

    def key(self) -> str:
        """Return a digest of all that the outcome depends on."""
        layout = self.inputs.layout and Path(self.inputs.layout).name
        parts = [self.version, self.fingerprint, layout, self.reading, self.settings, self.methods]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def work(task: Task, inputs: Inputs) -> Json:
    """Return the file's mains lines or results; or, under "error", why it has none."""
    try:
        outcome = _analyse(task, inputs)
    except (MyowireError, OSError, MemoryError) as error:
        return {"error": str(error) or type(error).__name__}
    if inputs.fingerprint() != task.fingerprint:
        return {"error": "It changed while the study ran. Run the study again."}
    return outcome


def work_on_worker(task: Task, copy: Copy | None) -> Json | None:
    """`work` on `copy`, or else on the worker's own files. None if those are missing or differ."""
    if task.version != __version__:
        return {"error": f"The worker has myowire {__version__}, and the study {task.version}."}
    if copy is not None:
        with tempfile.TemporaryDirectory(prefix="myowire-", ignore_cleanup_errors=True) as folder:
            return work(task, copy.unpack(Path(folder)))
    if task.inputs.fingerprint() != task.fingerprint:
        return None
    return work(task, task.inputs)


def _analyse(task: Task, inputs: Inputs) -> Json:
    recording = read_quietly(Path(inputs.recording), layout=inputs.layout, **task.reading)
    if len(recording.grids) > 1:
        raise InputError("It has several grids. Pick one in a column called channels.")
    recording = analysis.loaded(recording)
    settings = analysis.settings_from(task.settings)
    signals = analysis.prepare(recording, settings, task.jobs, screened=task.step != "mains")
    if task.step == "mains":
        return {"notches": signals.notches}
    result = analysis.run(signals, recording, task.methods).to_json()
    if "spectral" in result and "network" in result:
        moments = spectral.envelope_moments(signals, settings.methods["spectral"])
        result["envelope"] = to_json(moments)
    return result
