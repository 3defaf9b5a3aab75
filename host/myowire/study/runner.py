"""Analyses each file once, here or on a Dask cluster, and keeps the results for a rerun."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from myowire import __version__, analysis
from myowire.analysis.fields import to_json, write_json
from myowire.analysis.methods import spectral
from myowire.base.errors import InputError, LinkError, MyowireError, require
from myowire.base.files import make_folder
from myowire.base.text import file_name
from myowire.formats import read_quietly
from myowire.study.design import Trial

Json = dict[str, Any]


def work(step: str, trial: Trial, given: Json, methods: list[str] | None, jobs: int | None) -> Json:
    """One file's mains lines or results; or, under "error", why it has none."""
    try:
        recording = read_quietly(trial.path, **trial.reading)
        if len(recording.grids) > 1:
            raise InputError("It has several grids. Pick one in a column called channels.")
        settings = analysis.settings_from(given | trial.settings)
        signals = analysis.prepare(recording, settings, jobs)
        if step == "mains":
            return {"notches": signals.notches}
        result = analysis.run(signals, recording, methods).to_json()
        if "spectral" in result and "network" in result:
            result["envelope"] = to_json(
                spectral.envelope_moments(signals, settings.methods["spectral"])
            )
        return result
    except (MyowireError, OSError, MemoryError) as error:
        return {"error": str(error) or type(error).__name__}


def _content(path: Path) -> str:
    digest = hashlib.sha256()
    # A BIDS recording is read with its sidecars.
    sidecars = path.parent.glob("*.tsv") if path.stem.endswith("_emg") else []
    for part in sorted([path, *path.rglob("*"), *sidecars]):
        with suppress(OSError), part.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


class Runner:
    def __init__(
        self,
        folder: Path,
        scheduler: str | None,
        jobs: int | None,
        progress: Callable[[str, float], None] | None,
    ) -> None:
        self._folder, self._jobs, self._progress = make_folder(folder), jobs, progress
        self.failed: dict[int, str] = {}
        self._contents: dict[int, list[str]] = {}
        self.reused = 0
        self._client: Any = None
        if scheduler:
            self._dask = require("distributed", "cluster", "--scheduler")
            try:
                self._client = self._dask.Client(scheduler, timeout=10, set_as_default=False)
                self._client.wait_for_workers(1, timeout=30)
            except (OSError, ValueError) as error:
                self.__exit__()
                raise LinkError(
                    f"No Dask scheduler with a worker answers at {scheduler}."
                ) from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._client:
            self._client.close()

    def run(
        self, step: str, trials: Sequence[Trial], given: Json, methods: list[str] | None
    ) -> dict[int, Json]:
        done, stores = dict[int, Json](), dict[int, Path]()
        for k, trial in enumerate(trials):
            if k not in self._contents:
                layout = Path(trial.reading.get("layout", ""))
                self._contents[k] = [
                    _content(p) for p in (trial.path, *[layout] * layout.is_file())
                ]
            inputs = [__version__, self._contents[k], trial.reading, trial.settings, given, methods]
            key = hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:16]
            stores[k] = self._folder / f"{file_name(trial.path.stem)}.{key}.{step}.json"
            with suppress(OSError, ValueError):
                done[k] = json.loads(stores[k].read_bytes())
        self.reused = len(done)
        todo = {
            k: (step, t, given, methods, self._jobs)
            for k, t in enumerate(trials)
            if k not in done | self.failed
        }
        for k, outcome in self._outcomes(todo):
            if "error" in outcome:
                self.failed[k] = outcome["error"]
            else:
                write_json(stores[k], outcome)
                done[k] = outcome
            if self._progress:
                self._progress(step, (len(done) + len(self.failed)) / len(trials))
        return done

    def _outcomes(self, todo: dict[int, Any]) -> Iterator[tuple[int, Json]]:
        if not self._client:
            yield from ((k, work(*arguments)) for k, arguments in todo.items())
            return
        # The scheduler gives a dead worker's files to another.
        futures = {
            self._client.submit(work, *arguments, pure=False): k for k, arguments in todo.items()
        }
        for future in self._dask.as_completed(futures, loop=self._client.loop):
            try:
                yield futures[future], future.result()
            except Exception as error:
                yield futures[future], {"error": f"The cluster failed on it: {error}"}
