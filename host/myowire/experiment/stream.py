"""The board's stream during an experiment: metered all the time, and recorded step by step."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from myowire.acquire.board import Board
from myowire.acquire.impedance import Impedances, measure_impedance, why_no_impedance
from myowire.acquire.recorder import Recorder
from myowire.base.errors import BoardError, warn
from myowire.base.text import listed
from myowire.experiment.effort import Meter, force_track, is_fault
from myowire.live.causal import joined
from myowire.live.metrics import LiveMetrics
from myowire.live.states import electrode_states
from myowire.model.recording import Marker
from myowire.sources.model import Block

_POLL_S = 0.05
_GATHER_S = 0.04  # of signal for each pass: a filter call costs much the same for less


class Stream:
    """Time is the number of samples that have come, so a stalled link stops the clock.

    `states` has each electrode's state, as of the last `look`, and `impedances` are from `start`.
    """

    def __init__(self, board: Board, feedback: str) -> None:
        self.board = board
        self.rate = board.info.rate
        self.force = force_track(board.info, feedback)
        self.meter = Meter(board.info, self.force)
        self.states: list[str] = []
        self.impedances: Impedances | None = None
        self.samples = 0
        self._live = LiveMetrics(board.info)
        self._recorder: Recorder | None = None
        self._stage: tuple[str, int] | None = None

    def start(self) -> None:
        """Measure the electrodes if the board can, and begin the stream, or begin it again."""
        self.board.stop(wait=True)
        if not why_no_impedance(self.board.info):
            try:
                self.impedances = measure_impedance(self.board)
            except BoardError as error:
                warn(f"The impedances were not measured. {error}")
        self.samples = 0
        self._live = LiveMetrics(self.board.info)
        self.board.start()

    def advance(self) -> float:
        """Take what has come, and return its length in seconds. Raises BoardError at the end."""
        blocks: list[Block] = []
        while sum(block.length for block in blocks) < _GATHER_S * self.rate:
            ready = self.board.poll(_POLL_S)
            if ready is None and not blocks:
                raise BoardError("The board's stream ended. Run the same command again to go on.")
            if not ready:
                break
            blocks += ready
        if self._recorder:
            self._recorder.add(blocks)
        for block in joined(blocks):
            self.meter.add(block)
            self._live.add(block)
        count = sum(block.length for block in blocks)
        self.samples += count
        return count / self.rate

    def look(self) -> None:
        """Bring `states` up to date."""
        self.states = electrode_states(self._live.compute(), self.board)

    def faults(self) -> str:
        """Return a sentence that names the electrodes with a fault; nothing if none has one."""
        pairs = zip(self.board.info.names, self.states, strict=True)
        faulty = [f"{name} ({state})" for name, state in pairs if is_fault(state)]
        return f"There is a fault on {listed(faulty)}." if faulty else ""

    def contact(self) -> str:
        """Return a sentence on the impedances; nothing if none is known."""
        if self.impedances is None or np.isnan(kohm := self.impedances.kohm).all():
            return ""
        worst = int(np.nanargmax(kohm))
        name = self.board.info.names[worst]
        if np.isinf(kohm[worst]):
            return f"{name} makes no contact."
        return f"The highest impedance is {kohm[worst]:.0f} kOhm, on {name}."

    @contextmanager
    def recording(self, path: Path, trial: Mapping[str, Any]) -> Iterator[Recorder]:
        """Record into `path` meanwhile. The file keeps `trial`, and the stages that are begun."""
        recorder = Recorder(self.board, path, first=self.samples, details={"trial": trial})
        self._recorder = recorder
        try:
            yield recorder
        finally:
            self.begin_stage(None)
            self._recorder = None
            recorder.close()

    @property
    def stage(self) -> str | None:
        """The name of the stage that is being recorded."""
        return self._stage[0] if self._stage else None

    def begin_stage(self, name: str | None, seconds_ago: float = 0) -> None:
        """End the present stage, and begin the one called `name`."""
        now = self.samples - round(seconds_ago * self.rate)
        if self._recorder and self._stage:
            text, start = self._stage
            now = max(now, start)
            if now > start:
                self._recorder.mark(Marker(start, text, now - start))
        self._stage = (name, now) if name else None

    def note(self, text: str) -> None:
        """Put a note into the recording, if there is one."""
        if self._recorder:
            self._recorder.mark(Marker(self.samples, text, kind="note"))
