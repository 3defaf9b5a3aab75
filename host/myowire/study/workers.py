"""Processes that share a study's short files, on which threads would wait for the interpreter.

They are plain child processes. Those of `multiprocessing` would run a user's script again.
"""

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue

from myowire.analysis import METHODS
from myowire.base.errors import warn
from myowire.study.task import Json, Task, work

# Ctrl-C reaches the children too, and is the parent's to answer.
_PROGRAM = """
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
from myowire.study.workers import serve
serve()
"""


def can_start() -> bool:
    """Whether a fresh interpreter would do the same work: not if a user has added a method."""
    own = all(getattr(each, "__name__", "").startswith("myowire.") for each in METHODS.values())
    return own and bool(sys.executable) and not hasattr(sys, "frozen")


def serve() -> None:
    """Answer each task on the standard input with its outcome and warnings, until that ends."""
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # whatever a file's reader prints must not pass for an answer
        with suppress(EOFError):
            while True:
                task = pickle.load(sys.stdin.buffer)
                with warnings.catch_warnings(record=True) as caught:
                    outcome = work(task, task.inputs)
                pickle.dump((outcome, [str(each.message) for each in caught]), answers)
                answers.flush()


class Workers:
    """`count` processes with one thread each, which last until `close`."""

    def __init__(self, count: int) -> None:
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            "OPENBLAS_NUM_THREADS": "1",
        }
        self._processes: list[subprocess.Popen[bytes]] = []
        self._idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        for _ in range(count):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=environment,
            )
            self._processes.append(process)
            self._idle.put(process)
        self._pool = ThreadPoolExecutor(count)

    def outcomes(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Json]]:
        """Yield each task's number and outcome as it is done.

        What fails in a worker is tried again in this process, whose word on it is final.
        """
        numbers = {self._pool.submit(self._ask, task): number for number, task in tasks.items()}
        for future in as_completed(numbers):
            number = numbers[future]
            answer = future.result()
            if answer is None or "error" in answer[0]:
                answer = work(tasks[number], tasks[number].inputs), []
            outcome, messages = answer
            for message in messages:
                warn(message)
            yield number, outcome

    def _ask(self, task: Task) -> tuple[Json, list[str]] | None:
        """A worker's answer, or None if it has died."""
        process = self._idle.get()
        assert process.stdin
        assert process.stdout
        try:
            pickle.dump(replace(task, jobs=1), process.stdin)
            process.stdin.flush()
            answer: tuple[Json, list[str]] = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            process.kill()
            return None
        finally:
            self._idle.put(process)
        return answer

    def close(self) -> None:
        """End the processes at once, which is safe because they write no file."""
        for process in self._processes:
            process.kill()
        self._pool.shutdown(cancel_futures=True)
        for process in self._processes:
            with suppress(OSError), process:  # closes its pipes, and waits for it
                pass
