"""Analyses each file once, here or on a Dask cluster, and keeps the results for a rerun."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self

from myowire.base.errors import InputError
from myowire.base.files import make_folder, replacing
from myowire.base.text import file_name
from myowire.metrics.kernels import cores
from myowire.study import workers
from myowire.study.cluster import Cluster
from myowire.study.design import Trial
from myowire.study.inputs import Inputs
from myowire.study.task import Json, Task, work

_STORE_NAME = re.compile(r".+\.[0-9a-f]{16}\.(mains|results)\.json")
# A longer file keeps threads busy, and a process for each core would multiply its memory.
_MOST_SHORT_BYTES = 16 << 20
_LEAST_FOR_A_WORKER = 6  # files, to repay the time that it takes to start


class Runner:
    """Keeps each outcome in `folder`, under a key of the content and settings that gave it.

    `failed` has the cause for each trial that failed in any step, by its place in the list.
    `reused` counts the outcomes of the last step that were already there.
    """

    def __init__(
        self,
        folder: Path,
        scheduler: str | None,
        jobs: int | None,
        progress: Callable[[str, float], None] | None,
    ) -> None:
        self.failed: dict[int, str] = {}
        self.reused = 0
        self._folder = make_folder(folder)
        self._jobs = jobs
        self._progress = progress
        self._fingerprints: dict[Inputs, str | None] = {}
        self._stores: set[Path] = set()
        self._cluster = Cluster(scheduler) if scheduler else None
        self._workers: workers.Workers | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if self._cluster:
            self._cluster.close()
        if self._workers:
            self._workers.close()
        if error_type is None and self._stores:
            self._remove_outdated()

    def run(
        self, step: str, trials: Sequence[Trial], given: Json, methods: list[str] | None
    ) -> dict[int, Json]:
        """Return the outcome of `step` for each trial that has one, by its place in `trials`."""
        done: dict[int, Json] = {}
        todo: dict[int, Task] = {}
        for number, trial in enumerate(trials):
            if number in self.failed:
                continue
            try:
                task = self._task(step, trial, given, methods)
            except InputError as error:
                self.failed[number] = str(error)
                continue
            try:
                done[number] = json.loads(self._store(task).read_bytes())
                self._stores.add(self._store(task))
            except (OSError, ValueError):
                todo[number] = task
        self.reused = len(done)
        for number, outcome in self._outcomes(todo):
            if "error" in outcome:
                self.failed[number] = outcome["error"]
            else:
                with replacing(self._store(todo[number])) as scratch:
                    scratch.write_text(json.dumps(outcome, allow_nan=False), encoding="ascii")
                self._stores.add(self._store(todo[number]))
                done[number] = outcome
            if self._progress:
                self._progress(step, (len(done) + len(self.failed)) / len(trials))
        return done

    def _task(self, step: str, trial: Trial, given: Json, methods: list[str] | None) -> Task:
        reading = dict(trial.reading)
        inputs = Inputs(str(trial.path), reading.pop("layout", None))
        if inputs not in self._fingerprints:
            fingerprint = inputs.fingerprint()
            if fingerprint is None and self._cluster:
                fingerprint = self._cluster.fingerprint(inputs)
            self._fingerprints[inputs] = fingerprint
        settings = given | trial.settings
        return Task(
            step, inputs, self._fingerprints[inputs], reading, settings, methods, self._jobs
        )

    def _store(self, task: Task) -> Path:
        name = file_name(Path(task.inputs.recording).stem)
        return self._folder / f"{name}.{task.key()}.{task.step}.json"

    def _outcomes(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Json]]:
        if self._cluster:
            yield from self._cluster.outcomes(tasks)
            return
        short = {k: task for k, task in tasks.items() if task.inputs.size() <= _MOST_SHORT_BYTES}
        count = min(cores(self._jobs), len(short) // _LEAST_FOR_A_WORKER)
        if not self._workers and count > 1 and workers.can_start():
            self._workers = workers.Workers(count)
        if self._workers:
            yield from self._workers.outcomes(short)
        for number, task in tasks.items():
            if not (self._workers and number in short):
                yield number, work(task, task.inputs)

    def _remove_outdated(self) -> None:
        for store in self._folder.iterdir():
            if _STORE_NAME.fullmatch(store.name) and store not in self._stores:
                store.unlink()
