"""Listens to a firmware's link to learn where its runs begin, and so what their truth is."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myowire.base.errors import BoardError, InputError
from myowire.emulator.image.playback import FrontEnd, Take
from myowire.emulator.truth import Truth
from myowire.model.recording import Samples
from myowire.wire import messages as m
from myowire.wire.decoder import Decoder, Item
from myowire.wire.description import Description, Gatherer

_MOST_LAG = 256
_MATCHED_SAMPLES = 500  # enough to leave a flat start behind


class Run:
    """A take, lined up with the board's index.

    A firmware that samples all the time, or lets its converter settle, passes over a few
    conversions before the run's first sample. How many is found from its first frames. Only that
    one number comes from what the firmware sends.
    """

    def __init__(self, take: Take, description: Description, first: int | None) -> None:
        self._take = take
        self._description = description
        self.first = first  # None for a board without COMMANDS, which has no runs of its own
        self._reported = 0
        self._matches = np.zeros(0, dtype=int)  # the values that agree, at each lag

    @property
    def _lag(self) -> int:
        return int(self._matches.argmax()) if self._matches.size else 0

    @property
    def length(self) -> int:
        """How many samples the run has had."""
        converted = self._take.length - self._lag
        return converted if self.first is None else min(converted, self._reported)

    def samples(self) -> Samples:
        """The truth, as (channels, samples)."""
        return self._take.read(self._lag, self._lag + self.length)

    def reaches(self, index: int) -> None:
        """The board says that it has sampled up to here."""
        if self.first is not None:
            self._reported = max(self._reported, index - self.first)

    def compare(self, data: m.Data) -> None:
        """Take a frame of samples as evidence of the lag."""
        self.reaches(data.index + data.count)
        if self.first is None or not 0 <= (start := data.index - self.first) < _MATCHED_SAMPLES:
            return
        try:
            counts = self._description.unpack(data)
        except BoardError:
            return
        if not self._matches.size:
            spare = self._take.length - start - data.count
            self._matches = np.zeros(min(max(spare, 0), _MOST_LAG) + 1, dtype=int)
        given = self._take.read(start, start + data.count + len(self._matches) - 1)
        for channel, row in zip(self._description.emg, given, strict=True):
            sent = counts[channel.number] - float(channel.zero)
            errors = sliding_window_view(row / channel.scale, data.count) - sent
            self._matches += (np.abs(errors) < 1).sum(axis=1)


@dataclass
class ImageTruth(Truth):
    """Works its samples out when asked, so it takes no memory for them."""

    runs: list[Run] = field(default_factory=list)

    def samples(self, run: int = -1) -> Samples:
        if not -len(self.runs) <= run < len(self.runs):
            raise InputError("The firmware has had no such run.")
        return self.runs[run].samples()


class Listener:
    """Rewinds the front end when START is about to begin a run, and keeps the truth's runs.

    It hears both directions at the microcontroller's pins, where the link's faults don't reach.
    """

    def __init__(self, front_end: FrontEnd, truth: ImageTruth) -> None:
        self._front_end = front_end
        self._truth = truth
        self._commands = Decoder()
        self._gatherer = Gatherer()
        self._description: Description | None = None
        self._streaming = False
        self._start_id = m.NO_ANSWER
        self._awaited: Take | None = None  # rewound for a START that isn't confirmed yet
        self._run: Run | None = None

    def to_board(self, data: bytes) -> None:
        """Hear bytes on their way to the firmware."""
        for command in self._commands.feed(data):
            if isinstance(command, m.Stop):
                self._streaming = False
            elif isinstance(command, m.Start) and self._description and not self._streaming:
                is_repeat = command.id != m.NO_ANSWER and command.id == self._start_id
                if not is_repeat and self._description.offers(m.Ability.COMMANDS):
                    self._start_id = command.id
                    self._streaming = True
                    self._awaited = self._front_end.rewind(self._description)

    def from_board(self, item: Item) -> None:
        """Hear one frame from the firmware."""
        if isinstance(item, m.Info | m.Channel | m.Setting):
            self._on_description(item)
        elif isinstance(item, m.Status | m.Answer):
            self._on_status(item)
        elif self._run and isinstance(item, m.Data):
            self._run.compare(item)
        elif self._run and isinstance(item, m.Gone):
            self._run.reaches(item.index + item.count)
        if self._run:
            self._truth.lengths[-1] = self._run.length

    def _on_description(self, part: m.Info | m.Channel | m.Setting) -> None:
        found = None
        with suppress(BoardError):  # the host will say what is wrong with it
            self._gatherer.add(part)
            found = self._gatherer.description()
        if found is None or not found.emg:
            return
        self._description = found
        if not found.offers(m.Ability.COMMANDS) and self._run is None:
            self._begin(Run(self._front_end.rewind(found), found, None))

    def _on_status(self, status: m.Status | m.Answer) -> None:
        self._streaming = status.state == m.State.STREAMING
        is_new = self._run is None or status.first != self._run.first
        answers_start = isinstance(status, m.Answer) and status.command == m.Start.TYPE
        if self._streaming and self._awaited and self._description and (is_new or answers_start):
            self._begin(Run(self._awaited, self._description, status.first))
            self._awaited = None
        if self._run and status.first == self._run.first:
            self._run.reaches(status.sampled)

    def _begin(self, run: Run) -> None:
        self._run = run
        self._truth.begin_run()
        self._truth.runs.append(run)
