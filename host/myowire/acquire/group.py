"""Records several boards at once, each into its own file."""

import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from myowire.acquire.board import Board, check_duration
from myowire.acquire.recorder import Take
from myowire.base.errors import InputError
from myowire.base.files import StrPath
from myowire.model.recording import Marker
from myowire.sources.model import Health

_LOOK_S = 0.1  # between calls of `progress`, while only threads are at work
_LONG_AGO_S = 1e6  # before any first sample


@dataclass(frozen=True)
class Recorded:
    """How one board's recording went. After an `error`, the file holds what came before it."""

    path: Path
    health: Health
    error: Exception | None = None


def numbered(path: StrPath, count: int) -> list[Path]:
    """trial.1.bdf, trial.2.bdf and so on for trial.bdf; or that itself, for one board."""
    target = Path(path)
    if count == 1:
        return [target]
    return [target.parent / f"{target.stem}.{k + 1}{target.suffix}" for k in range(count)]


class BoardGroup:
    """Connected boards that are recorded together. Closing them is left to the caller.

    A board on a real link has a thread of its own, so that none waits for another. Those on
    virtual links take turns, so that their clocks stay together.
    """

    def __init__(self, boards: Sequence[Board]) -> None:
        if not boards or len(set(boards)) < len(boards):
            raise InputError("A group needs at least one board, and each only once.")
        self.boards = list(boards)
        self._takes: list[Take] | None = None
        self._begun: set[Take] = set()
        self._before_start: list[str] = []  # markers that wait for a board to start
        self._errors: dict[Take, Exception] = {}
        self._lock = threading.Lock()  # guards the markers' way to the boards
        self._stopping = False

    def record(
        self,
        path: StrPath | Sequence[StrPath],
        duration: float | None = None,
        *,
        force: bool = False,
        progress: Callable[[list[Health]], None] | None = None,
        on_failure: Callable[[Recorded], None] | None = None,
    ) -> list[Recorded]:
        """Record until every stream has ended, `duration` seconds are in, or `stop` is called.

        `path` is a name to number, or one for each board. Returns how each went: a board's failure
        is not raised, but given at once to `on_failure`, and the others go on. Raises `InputError`
        before any board starts unless each name is a new .bdf file or `force` is set.
        """
        check_duration(duration)
        paths = numbered(path, len(self.boards)) if isinstance(path, str | os.PathLike) else path
        if len({Path(each).resolve() for each in paths}) != len(self.boards):
            raise InputError(f"Give one name, or {len(self.boards)} different ones.")
        takes = [Take(b, each, force=force) for b, each in zip(self.boards, paths, strict=True)]
        with self._lock:
            self._takes = takes
            self._begun = set()
        self._errors = {}
        work = {take: self._steps(take, duration, on_failure) for take in takes}
        try:
            with closing(self._drive(work)) as steps:
                for _ in steps:
                    if progress:
                        progress([board.health for board in self.boards])
        finally:
            self._before_start = []
            self._stopping = False
        return [self._outcome(take) for take in takes]

    def stop(self) -> None:
        """End the recording, from any thread."""
        self._stopping = True
        for board in self.boards:
            board.stop()

    def mark(self, text: str) -> list[Marker]:
        """Put a marker on the present sample of each board that records, and return those."""
        return self.mark_ago(text, 0)

    def mark_ago(self, text: str, seconds: float) -> list[Marker]:
        """The same, `seconds` ago. A board that has yet to start gets it on its first sample."""
        with self._lock:
            takes = [take for take in self._takes or [] if take in self._begun]
            if self._takes is None or len(takes) < len(self._takes):
                self._before_start.append(text)
            times = {take: take.board.virtual_time for take in takes}
            now = max((time for time in times.values() if time is not None), default=0)
            markers = []
            for take, time in times.items():
                behind = 0 if time is None else now - time
                markers.append(take.mark_ago(text, seconds - behind))
        return [marker for marker in markers if marker]

    def _outcome(self, take: Take) -> Recorded:
        return Recorded(take.path, take.board.health, self._errors.get(take))

    def _begin(self, take: Take) -> None:
        with self._lock:
            self._begun.add(take)
            for text in self._before_start:
                take.mark_ago(text, _LONG_AGO_S)

    def _steps(
        self, take: Take, duration: float | None, on_failure: Callable[[Recorded], None] | None
    ) -> Generator[None, None, None]:
        try:
            with closing(take.steps(duration)) as steps:
                for _ in steps:
                    if take not in self._begun:
                        self._begin(take)
                    if self._stopping:
                        take.board.stop()
                    yield
        except Exception as error:
            self._begin(take)
            self._errors[take] = error
            if on_failure:
                on_failure(self._outcome(take))

    def _drive(self, work: dict[Take, Generator[None, None, None]]) -> Generator[None, None, None]:
        """Carry all the work through, and yield now and then."""
        virtual = {take: work[take] for take in work if take.board.virtual_time is not None}
        threads = [
            threading.Thread(target=_exhaust, args=[steps], daemon=True)
            for take, steps in work.items()
            if take not in virtual
        ]
        for thread in threads:
            thread.start()
        try:
            while virtual:
                take = min(virtual, key=lambda take: take.board.virtual_time or 0)
                try:
                    next(virtual[take])
                except StopIteration:
                    del virtual[take]
                yield
            for thread in threads:
                while thread.is_alive():
                    thread.join(_LOOK_S)
                    yield
        finally:
            self.stop()
            for steps in virtual.values():
                steps.close()
            for thread in threads:
                thread.join()


def _exhaust(steps: Iterator[None]) -> None:
    for _ in steps:
        pass
