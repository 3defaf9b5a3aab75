"""Puts frames that are missing, repeated or out of order back into one run. No I/O."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int32]


@dataclass
class Hole:
    """Samples that are missing, `since` when, and when they were last `asked` for."""

    start: int
    end: int
    since: float
    asked: float | None = None


class Reassembler:
    """Below `next` all is handed on; from there to `top` lie pieces and holes."""

    def __init__(self, first: int) -> None:
        self.next = first
        self.top = first
        self.holes: list[Hole] = []
        self._pieces: dict[int, Counts | int] = {}  # counts, or how many samples are lost

    def missing_below(self, end: int) -> int:
        """What would be missing once everything below `end` was expected; 0 if it already is."""
        if end <= self.top:
            return 0
        return end - self.top + sum(hole.end - hole.start for hole in self.holes)

    def expect(self, end: int, now: float) -> None:
        """The board has sent everything below `end`."""
        if end > self.top:
            if self.holes and self.holes[-1].end == self.top and self.holes[-1].asked is None:
                self.holes[-1].end = end
            else:
                self.holes.append(Hole(self.top, end, now))
            self.top = end

    def add(self, index: int, length: int, counts: Counts | None, now: float) -> int:
        """Samples, or word that they are gone. Returns how many were news."""
        end = index + length
        if index == self.top:
            self._pieces[index] = length if counts is None else counts
            self.top = end
            return length
        self.expect(end, now)
        news = 0
        left = []
        for hole in self.holes:
            first = max(hole.start, index)
            last = min(hole.end, end)
            if first >= last:
                left.append(hole)
                continue
            if counts is None:
                self._pieces[first] = last - first
            else:
                self._pieces[first] = counts[:, first - index : last - index]
            news += last - first
            if first > hole.start:
                left.append(replace(hole, end=first))
            if last < hole.end:
                left.append(replace(hole, start=last))
        self.holes = left
        return news

    def give_up(self, before: float = math.inf, below: int = 0) -> None:
        """Count as lost the holes that opened before this time, or start below this index."""
        while self.holes and (self.holes[0].since < before or self.holes[0].start < below):
            hole = self.holes.pop(0)
            self._pieces[hole.start] = hole.end - hole.start

    def release(self) -> Iterator[tuple[int, int, Counts | None]]:
        """Index, length and counts of each stretch that is now in order."""
        while self.next in self._pieces:
            index = self.next
            lost = isinstance(self._pieces[index], int)
            parts = []
            while self.next in self._pieces and isinstance(self._pieces[self.next], int) == lost:
                piece = self._pieces.pop(self.next)
                self.next += piece if isinstance(piece, int) else piece.shape[1]
                parts.append(piece)
            yield index, self.next - index, None if lost else np.concatenate(parts, axis=1)
