"""The driver for a board that prints: it listens for two seconds, and works out the rest."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from myowire.base.errors import BoardError, InputError, LinkError
from myowire.base.text import listed, printable
from myowire.links import Link
from myowire.sources.model import BoardInfo
from myowire.sources.text.columns import Roles, columns_of, roles_of, split_samples, turns_in
from myowire.sources.text.endings import Splitter, ending_of, is_text
from myowire.sources.text.layout import Assembler, Layout, learn, values_of
from myowire.sources.text.lines import Notation, decimals_in
from myowire.sources.unindexed.source import LEAST_RATE, MOST_CHANNELS, MOST_RATE, Unindexed
from myowire.sources.unindexed.stamps import Reading
from myowire.sources.unindexed.survey import LISTEN_S, Heard, Timing, timing_of

_FIRST_LINE_S = 5.0  # opening a port resets some boards, which then take seconds to print
_MOST_LISTEN_S = 10.0
_BOOT_PAUSE_S = 0.75  # lines before such a silence are a greeting, or were left from before a reset
_MOST_HEARD = 1 << 22  # bytes
_SHOWN_LINES = 4
# Besides the port's own 115200, the likeliest first. Never 1200, which starts a bootloader.
_BAUDS = (
    9600,
    57_600,
    230_400,
    250_000,
    500_000,
    921_600,
    1_000_000,
    2_000_000,
    460_800,
    38_400,
    19_200,
)
_TRY_BAUD_S = 0.6
# So many numbers in so few lines may be batches of samples.
_MANY = 4
_SLOW_HZ = 200
_STRANGE_LINES = 50  # in a row: the board has changed what it prints


class _Read(NamedTuple):
    time: float
    lines: list[str]


class _Opening(NamedTuple):
    """The lines before the numbers began in earnest, those after, and the bytes of both."""

    greeting: list[str]
    reads: list[_Read]
    data: bytes

    @property
    def texts(self) -> list[str]:
        return [text for read in self.reads for text in read.lines]


class TextLines(Unindexed):
    """`describe` raises `BoardError`, with some of the lines, if it can't understand them.

    `set_baud` changes the port's speed, if that is still open to choice.
    """

    def __init__(self, link: Link, set_baud: Callable[[int], None] | None = None) -> None:
        super().__init__(link)
        self._set_baud = set_baud
        self._splitter = Splitter()
        self._is_torn = False
        self._strange = 0
        self._stated_rate: float | None = None

    def describe(self) -> None:
        opening = self._listen()
        layout = learn([read.lines for read in opening.reads])
        baud = None
        if layout is None and not is_text(opening.data) and (baud := self._find_baud()):
            opening = self._listen()
        elif not opening.reads and opening.data and self.link.in_pieces:
            self.link.piece_end = b"\n"  # many BLE sketches send each sample with no newline
            opening = self._listen()
        layout = layout or learn([read.lines for read in opening.reads])
        if layout is None:
            raise BoardError(self._why_not(opening))
        if sum(len(shape.labels) for shape in layout.shapes) > MOST_CHANNELS:
            raise BoardError(f"{self.link.address} prints over {MOST_CHANNELS:,} numbers a sample.")
        self._layout = layout
        self._assembler = Assembler(layout)
        heard, decimals = self._tabulate(opening.reads)
        columns = columns_of(layout, heard, decimals, _heading(opening, layout))
        roles = roles_of(columns, heard, layout)
        if not roles.channels:
            raise BoardError(self._why_not(opening))
        timing = timing_of(heard, roles.counter, roles.time)
        if timing is None or not LEAST_RATE <= timing.rate <= MOST_RATE:
            raise BoardError(
                f"{self.link.address} doesn't print at a steady rate from 1 to {MOST_RATE:,} Hz."
            )
        self._caveats = _caveats(layout, roles, timing) + self._doubts(opening, roles, timing)
        if baud:
            self._caveats.append(f"It prints at {baud} baud. text:PORT@{baud} saves the search.")
        self._found = roles.channels
        self._arrange(timing)

    def _arrange(self, timing: Timing) -> None:
        """Set `info`, for lines of `timing.samples` samples each."""
        columns, self._order = split_samples(self._found, timing.samples)
        caveats = list(self._caveats)
        if not timing.by_clock:
            caveats.append(
                f"The rate, {timing.rate:g} Hz, is measured from arrival times. "
                "--rate gives the true one."
            )
        if timing.rate < _SLOW_HZ and sum(column.emg for column in columns) >= _MANY:
            caveats.append("If each line holds N samples of each channel, give --set samples=N.")
        self._adopt(BoardInfo("Text lines", timing.rate, (), caveats=caveats), timing, columns)
        if self._stated_rate:
            self._state_rate(self._stated_rate, self._caveats)

    def _listen(self) -> _Opening:
        """Until numbers have come for `LISTEN_S`. It also finds out what ends a line."""
        greeting = b""
        pieces: list[tuple[float, bytes]] = []
        began = self.link.now()
        received = self.health.received_bytes
        while self.health.received_bytes - received < _MOST_HEARD:
            data = self._read(0.02)
            now = self.link.now()
            if data and pieces and now - pieces[-1][0] > _BOOT_PAUSE_S:
                greeting += b"".join(piece for _, piece in pieces)
                pieces = []
            if data and (pieces or re.search(rb"\d", data)):
                pieces.append((now, data))
            else:
                greeting += data
            if pieces and pieces[-1][0] - pieces[0][0] >= LISTEN_S:
                break
            if now - began > (_MOST_LISTEN_S if pieces else _FIRST_LINE_S):
                break
        numbers = b"".join(piece for _, piece in pieces)
        self._splitter = Splitter(ending_of(numbers))
        first = self._splitter.feed(greeting)
        reads = [_Read(time, self._splitter.feed(piece)) for time, piece in pieces]
        return _Opening(first, [read for read in reads if read.lines], greeting + numbers)

    def _find_baud(self) -> int | None:
        """Leaves the port at the first speed at which numbers come, if there is one."""
        if self._set_baud is None:
            return None
        for baud in _BAUDS:
            try:
                self._set_baud(baud)
            except LinkError:
                continue  # not every bridge has every speed
            self._read(0.02)  # from before the change
            data = b""
            began = self.link.now()
            while self.link.now() - began < _TRY_BAUD_S:
                data += self._read(0.02)
            if is_text(data) and len(re.findall(rb"\d[\s,;]", data)) > 1:
                return baud
        return None

    def _why_not(self, opening: _Opening) -> str:
        address = self.link.address
        texts = opening.greeting + opening.texts
        shown = texts[-_SHOWN_LINES:] or [self._splitter.rest.decode("latin-1")]
        if not shown[0]:
            return f"No lines come from {address}. Check that the board has power and prints."
        quoted = _quoted(shown)
        if not is_text(opening.data):
            return (
                f"What comes from {address} isn't text: {quoted}. Check the baud rate, given as "
                "text:PORT@BAUD. If the board sends binary packets, use packet:PORT."
            )
        if not texts:
            return f"{address} never ends its line: {quoted}. Print a newline after each sample."
        return (
            f"myowire can't find samples in the lines from {address}. The last were {quoted}. "
            "It needs the same numbers in the same order for each sample, four times a second "
            "or more."
        )

    def _doubts(self, opening: _Opening, roles: Roles, timing: Timing) -> list[str]:
        """Whether a line is really a sample. Raises `BoardError` if it surely isn't."""
        emg = [column for column in roles.channels if column.emg]
        turns = turns_in(emg[0].values, timing.rate) if len(emg) == 1 else 1
        remedy = "Print each sample's channels on one line, or give each a label of its own."
        if turns == 2:  # no signal swings at exactly half the rate
            raise BoardError(
                f"Two signals take turns in the lines from {self.link.address}, and nothing says "
                f"which is which: {_quoted(opening.texts[-_SHOWN_LINES:])}. {remedy}"
            )
        if turns > 2:
            return [f"The values repeat every {turns} lines, as if channels took turns. {remedy}"]
        return []

    def _tabulate(self, reads: Sequence[_Read]) -> tuple[Heard, list[int | None]]:
        """The samples in these lines, and the decimals that each column prints."""
        samples = []
        times = []
        for read in reads:
            for text in read.lines:
                for sample in self._assembler.feed(text):
                    samples.append(sample)
                    times.append(read.time)
        table = np.array([values_of(sample, self._layout) for sample in samples]).T
        decimals: list[int | None] = []
        for numbers in zip(*[sample for sample in samples if sample][-200:], strict=True):
            places = [decimals_in(number) for number in numbers]
            decimals.append(max((n for n in places if n is not None), default=None))
        return Heard(table, np.array(times)), decimals or [None] * len(table)

    def configure(self, name: str, value: float) -> None:
        """Takes `rate`, which only changes what the file states, `samples` and `range`."""
        if name == "rate":
            self._state_rate(value, self._caveats)
            self._stated_rate = value
        elif name == "samples":
            numbers = sum(column.emg for column in self._found)
            if value < 1 or value % 1 or numbers % value:
                raise InputError(f"A line's {numbers} values of EMG don't make {value:g} samples.")
            self._arrange(self._timing.with_samples(int(value)))
        else:
            super().configure(name, value)

    def _start(self) -> None:
        self._discard_backlog()
        super()._start()

    def _resume(self) -> None:
        super()._resume()
        self._splitter = Splitter(self._splitter.ending)
        self._assembler = Assembler(self._layout)
        self._is_torn = True

    def _readings(self, timeout: float) -> list[Reading]:
        texts = self._splitter.feed(self._read(timeout))
        if texts and self._is_torn:
            self._is_torn = False
            texts = texts[1:]
        damaged_before = self._assembler.damaged_bytes
        readings = []
        for text in texts:
            samples = self._assembler.feed(text)
            self._watch(text, is_understood=any(samples))
            readings += [self._reading(sample) for sample in samples]
        self.health.damaged_bytes += self._assembler.damaged_bytes - damaged_before
        return readings

    def _reading(self, sample: Sequence[str] | None) -> Reading:
        if sample is None:
            return Reading(math.nan, None)
        values = values_of(sample, self._layout)
        column = self._timing.column
        stamp = math.nan if column is None else values[column]
        return Reading(stamp, [values[place] for place in self._order])

    def _watch(self, text: str, *, is_understood: bool) -> None:
        self._strange = 0 if is_understood else self._strange + 1
        if self._strange == _STRANGE_LINES * len(self._layout.shapes):
            usual = self._layout.examples[0]
            self.note("fault", f"The lines have changed from '{usual[:80]}' to '{text[:80]}'.")


def _quoted(texts: Sequence[str]) -> str:
    return ", ".join(f"'{printable(text[:80])}'" for text in texts)


def _heading(opening: _Opening, layout: Layout) -> str:
    """The last line without numbers that came just before a sample."""
    heading = ""
    last = ""
    for text in opening.greeting + opening.texts:
        line = layout.parse(text)
        if line.shape in layout.shapes and last:
            heading = last
        last = "" if line.numbers else text
    return heading


def _caveats(layout: Layout, roles: Roles, timing: Timing) -> list[str]:
    """How the lines were understood, so that a wrong guess shows."""
    names = [column.name or f"column {column.place + 1}" for column in roles.channels if column.emg]
    parts = [f"EMG in {listed(names, 8)}"]
    if others := [column.name for column in roles.channels if not column.emg]:
        parts.append(f"other signals in {listed(others, 8)}")
    if roles.time:
        parts.append(f"a time in column {roles.time.column + 1}")
    if roles.counter:
        parts.append(f"a counter in column {roles.counter.column + 1}")
    if layout.notation is Notation.DECIMAL_COMMA:
        parts.append("decimal commas")
    if layout.notation is Notation.HEX:
        parts.append("hexadecimal numbers")
    example = listed([f"'{text[:80]}'" for text in layout.examples], 3)
    caveats = [f"Lines such as {example} are read as: {'; '.join(parts)}.", *roles.remarks]
    if slower := [label for shape in layout.others for label in shape.labels if label]:
        caveats.append(f"Lines with {listed(slower, 8)} come less often, and are left out.")
    unnoticed = "a damaged digit passes as a sample"
    if timing.column is None:
        unnoticed += ". With no time or counter, a gap of under 0.1 s goes unnoticed"
    return [*caveats, f"Text has no checksum, so {unnoticed}."]
