"""Where each channel's electrode sits on a grid."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError

LONGEST_SIDE = 255  # rows or columns; the protocol gives each a byte


@dataclass(frozen=True)
class Layout:
    """A picture of a grid: a channel number (from 1) in each cell, 0 where there is no electrode.

    `spacing` is the distance between neighbours in mm, if known. Raises InputError if the rows
    differ in length, a channel is on the grid twice, or there is none.
    """

    cells: Sequence[Sequence[int]]
    spacing: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        cells = tuple(tuple(int(number) for number in row) for row in self.cells)
        object.__setattr__(self, "cells", cells)
        numbers = Counter(number for row in cells for number in row if number)
        if not numbers:
            raise InputError("The layout has no electrode. Put a channel number in each cell.")
        if len({len(row) for row in cells}) > 1:
            raise InputError("The layout's rows differ in length. Put 0 in each empty cell.")
        if min(numbers) < 0:
            raise InputError(f"The layout has channel {min(numbers)}; channels count from 1.")
        if repeated := [number for number, count in numbers.items() if count > 1]:
            raise InputError(f"The layout has channel {repeated[0]} more than once.")
        if self.spacing is not None and not (math.isfinite(self.spacing) and self.spacing > 0):
            raise InputError(f"The electrode spacing is {self.spacing} mm; it must be above 0.")

    @classmethod
    def regular(cls, rows: int, columns: int, spacing: float | None = None) -> "Layout":
        """A full grid, numbered row by row."""
        cells = [range(row * columns + 1, (row + 1) * columns + 1) for row in range(rows)]
        return cls(cells, spacing, f"{rows}x{columns}")

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.cells), len(self.cells[0])

    @property
    def index(self) -> NDArray[np.intp]:
        """The row of `Recording.data` for each cell, or -1."""
        return np.array(self.cells, dtype=np.intp) - 1

    @property
    def channels(self) -> list[int]:
        """The rows of `Recording.data` that are on this grid, in rising order."""
        return sorted(number - 1 for row in self.cells for number in row if number)

    def arrange(self, values: NDArray[np.floating]) -> NDArray[np.float64]:
        """Turn values (..., channels) into maps (..., rows, columns), NaN in empty cells."""
        index = self.index
        return np.where(index >= 0, np.asarray(values, dtype=np.float64)[..., index], np.nan)

    def select(self, channels: Sequence[int]) -> "Layout | None":
        """The same grid once only these rows of the data remain; None if none is on it."""
        renumbered = {old + 1: new + 1 for new, old in enumerate(channels)}
        cells = [[renumbered.get(number, 0) for number in row] for row in self.cells]
        return replace(self, cells=cells) if any(map(any, cells)) else None
