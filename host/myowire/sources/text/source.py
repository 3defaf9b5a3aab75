"""The driver for a board that prints: it listens for two seconds, and works out the rest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myowire.base.errors import BoardError
from myowire.base.text import listed, printable
from myowire.links import Link
from myowire.sources.model import BoardInfo
from myowire.sources.text.columns import Roles, columns_of, roles_of
from myowire.sources.text.layout import Assembler, Layout, learn, values_of
from myowire.sources.text.lines import Notation, Splitter, decimals_in
from myowire.sources.unindexed.source import LEAST_RATE, MOST_CHANNELS, MOST_RATE, Unindexed
from myowire.sources.unindexed.stamps import Reading
from myowire.sources.unindexed.survey import LISTEN_S, Heard, Timing, timing_of

_FIRST_LINE_S = 5.0  # opening a port resets some boards, which then take seconds to print
_MOST_LISTEN_S = 10.0
_BOOT_PAUSE_S = 0.75  # lines before such a silence are a greeting, or were left from before a reset
_MOST_HEARD = 1 << 22  # bytes
_SHOWN_LINES = 4
_STRANGE_LINES = 50  # in a row: the board has changed what it prints


class _Read(NamedTuple):
    time: float
    lines: list[str]


class TextLines(Unindexed):
    """`describe` raises `BoardError`, with some of the lines, if it can't understand them."""

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._splitter = Splitter()
        self._is_torn = False
        self._strange = 0

    def describe(self) -> None:
        greeting, reads = self._listen()
        texts = [text for read in reads for text in read.lines]
        layout = learn([read.lines for read in reads])
        if layout is None:
            raise BoardError(self._why_not(greeting + texts))
        if sum(len(shape.labels) for shape in layout.shapes) > MOST_CHANNELS:
            raise BoardError(f"{self.link.address} prints over {MOST_CHANNELS:,} numbers a sample.")
        self._layout = layout
        self._assembler = Assembler(layout)
        heard, decimals = self._tabulate(reads)
        columns = columns_of(layout, heard, decimals, _heading(greeting + texts, layout))
        roles = roles_of(columns, heard, layout)
        if not roles.channels:
            raise BoardError(self._why_not(texts))
        timing = timing_of(heard, roles.counter, roles.time)
        if timing is None or not LEAST_RATE <= timing.rate <= MOST_RATE:
            raise BoardError(
                f"{self.link.address} doesn't print at a steady rate from 1 to {MOST_RATE:,} Hz."
            )
        self._caveats = _caveats(layout, roles, timing)
        caveats = self._caveats
        if not timing.by_clock:
            caveats = [
                *caveats,
                f"The rate, {timing.rate:g} Hz, is measured from arrival times. "
                "--rate gives the true one.",
            ]
        info = BoardInfo("Text lines", timing.rate, (), caveats=caveats)
        self._adopt(info, timing, roles.channels)

    def _listen(self) -> tuple[list[str], list[_Read]]:
        """The lines before the numbers began in earnest, and `LISTEN_S` of those after."""
        greeting: list[str] = []
        reads: list[_Read] = []
        began = self.link.now()
        received = self.health.received_bytes
        while self.health.received_bytes - received < _MOST_HEARD:
            lines = self._splitter.feed(self._read(0.02))
            now = self.link.now()
            if lines and reads and now - reads[-1].time > _BOOT_PAUSE_S:
                greeting += [text for read in reads for text in read.lines]
                reads = []
            if reads or any(char.isdigit() for text in lines for char in text):
                if lines:
                    reads.append(_Read(now, lines))
            else:
                greeting += lines
            if reads and reads[-1].time - reads[0].time >= LISTEN_S:
                break
            if now - began > (_MOST_LISTEN_S if reads else _FIRST_LINE_S):
                break
        return greeting, reads

    def _why_not(self, texts: Sequence[str]) -> str:
        address = self.link.address
        shown = list(texts[-_SHOWN_LINES:]) or [self._splitter.rest.decode("latin-1")]
        if not shown[0]:
            return f"No lines come from {address}. Check that the board has power and prints."
        quoted = ", ".join(f"'{printable(text[:80])}'" for text in shown)
        seen = "".join(texts[-100:] or shown)
        if sum(" " <= char <= "~" or char == "\t" for char in seen) < 0.8 * len(seen):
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
        """Takes `rate`, which only changes what the file states, and `range`."""
        if name == "rate":
            self._state_rate(value, self._caveats)
        else:
            super().configure(name, value)

    def _start(self) -> None:
        self._discard_backlog()
        super()._start()

    def _resume(self) -> None:
        super()._resume()
        self._splitter = Splitter()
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
        return Reading(math.nan if column is None else values[column], values)

    def _watch(self, text: str, *, is_understood: bool) -> None:
        self._strange = 0 if is_understood else self._strange + 1
        if self._strange == _STRANGE_LINES * len(self._layout.shapes):
            usual = self._layout.examples[0]
            self.note("fault", f"The lines have changed from '{usual[:80]}' to '{text[:80]}'.")


def _heading(texts: Sequence[str], layout: Layout) -> str:
    """The last line without numbers that came just before a sample."""
    heading = ""
    last = ""
    for text in texts:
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
