"""Runs a study's tasks on a Dask cluster, whose workers may or may not have the files."""

import time
import warnings
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

from myowire.base.errors import InputError, LinkError, require
from myowire.study.inputs import Copy, Inputs
from myowire.study.task import Json, Task, work_on_worker

WORKER_WAIT_S = 30.0  # long enough for a nanny to restart a worker
_CONNECT_S = 10
_POLL_S = 0.05


class Cluster:
    """A connection to the scheduler at `address`. Raises LinkError if it has no worker."""

    def __init__(self, address: str) -> None:
        dask = require("distributed", "cluster", "--scheduler")
        self._address = address
        self._holders: dict[Inputs, list[str]] = {}  # of files that are on workers only
        self._client: Any = None
        try:
            self._client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
            self._client.wait_for_workers(1, timeout=WORKER_WAIT_S)
        except (OSError, ValueError) as error:
            self.close()
            raise LinkError(f"No Dask scheduler with a worker answers at {address}.") from error

    def close(self) -> None:
        """Leave the cluster, which drops the tasks that are left."""
        if self._client:
            self._client.close()

    def fingerprint(self, inputs: Inputs) -> str | None:
        """Return the fingerprint of the workers' files, or None if no worker has them.

        Raises InputError if their copies differ, since any of them might be the one that is meant.
        """
        try:
            answers = self._client.run(Inputs.fingerprint, inputs, on_error="ignore")
        except OSError as error:
            raise self._gone() from error
        found = {worker: answer for worker, answer in answers.items() if answer}
        if len(set(found.values())) > 1:
            raise InputError("It is not on this computer, and the workers' copies of it differ.")
        self._holders[inputs] = list(found)
        return next(iter(found.values()), None)

    def outcomes(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Json]]:
        """Yield each task's number and outcome as it ends.

        The scheduler gives a dead worker's tasks to another. Raises LinkError if none is left.
        """
        running = {self._submit(task, None): number for number, task in tasks.items()}
        to_send: deque[int] = deque()
        while running or to_send:
            threads = self._wait_for_threads()
            # A copy waits in memory, so only as many are sent as can be worked on.
            while to_send and len(running) <= threads:
                number = to_send.popleft()
                try:
                    running[self._submit(tasks[number], tasks[number].inputs.pack())] = number
                except (InputError, OSError) as error:
                    yield number, {"error": str(error)}
            for future in [future for future in running if future.done()]:
                number = running.pop(future)
                outcome = _outcome_of(future)
                if outcome is not None:
                    yield number, outcome
                elif tasks[number].inputs in self._holders:
                    yield number, {"error": "The workers that had it are gone, or it has changed."}
                else:
                    to_send.append(number)
            time.sleep(_POLL_S)

    def _submit(self, task: Task, copy: Copy | None) -> Any:
        holders = self._holders.get(task.inputs)
        placing = {"workers": holders, "allow_other_workers": True} if holders else {}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(work_on_worker, task, copy, pure=False, **placing)

    def _wait_for_threads(self) -> int:
        deadline = time.monotonic() + WORKER_WAIT_S
        while True:
            if self._client.status != "running":
                raise self._gone()
            try:
                threads: int = sum(self._client.nthreads().values())
            except OSError as error:
                raise self._gone() from error
            if threads:
                return threads
            if time.monotonic() > deadline:
                raise LinkError(
                    f"The cluster at {self._address} has had no worker for {WORKER_WAIT_S:g} s. "
                    "Start one and run the study again; the finished files are kept."
                )
            time.sleep(_POLL_S)

    def _gone(self) -> LinkError:
        return LinkError(
            f"The Dask scheduler at {self._address} went away. "
            "Run the study again; the finished files are kept."
        )


def _outcome_of(future: Any) -> Json | None:
    try:
        outcome: Json | None = future.result(timeout=WORKER_WAIT_S)
    except Exception as error:  # whatever a worker raised, or the scheduler made of its death
        return {"error": f"The cluster failed on it: {error}"}
    return outcome
