"""Layouts by name, by size, or from a CSV or a workbook that pictures the grid."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myowire.base.errors import InputError
from myowire.base.files import StrPath
from myowire.base.tables import Dialect, read_small_table
from myowire.model.layout import LONGEST_SIDE, Layout

LayoutSpec = StrPath | Layout | Sequence[Layout]

_MOST_CHANNEL_NUMBER = 1_000_000  # far beyond any recording's channels

_COLUMNS_OF_13 = np.arange(65).reshape(5, 13).T
_SNAKE_13 = np.where(np.arange(5) % 2, _COLUMNS_OF_13[::-1], _COLUMNS_OF_13)
_EIGHT_BY_EIGHT = np.arange(1, 65).reshape(8, 8).T[::-1]
_EIGHT_BY_FOUR = np.arange(1, 33).reshape(4, 8).T
_SIX_TEN_TEN_SIX = np.array(
    [[0, 0, *range(1, 7), 0, 0], range(7, 17), range(17, 27), [0, 0, *range(27, 33), 0, 0]]
).T

# OT Bioelettronica's wiring is as tabled in openhdemg's electrodes.py, at its orientation 180.
# The two papers give only the shape, so their channels are numbered down each column.
KNOWN = {
    name: Layout(cells.tolist(), spacing, name)
    for name, cells, spacing in [
        ("GR04MM1305", _SNAKE_13, 4),
        ("GR08MM1305", _SNAKE_13, 8),
        ("GR10MM0808", _EIGHT_BY_EIGHT, 10),
        ("HD04MM1305", _COLUMNS_OF_13[:, ::-1], 4),
        ("HD08MM1305", _COLUMNS_OF_13[:, ::-1], 8),
        ("HD05MM0804", _EIGHT_BY_FOUR, 5),
        ("HD10MM0804", _EIGHT_BY_FOUR, 10),
        ("HD10MM0808", _EIGHT_BY_EIGHT, 10),
        ("NMI-PAPER", np.arange(1, 65).reshape(4, 16).T, 5),
        ("TOPOMAP-PAPER", _SIX_TEN_TEN_SIX, 10),
    ]
}


def shifted(grid: Layout, by: int) -> Layout:
    """The same grid with each channel's number `by` higher."""
    return replace(grid, cells=[[n + by if n else 0 for n in row] for row in grid.cells])


def parse_layout(spec: LayoutSpec, spacing: float | None = None) -> list[Layout]:
    """The grids of a size, a known name, a file or Layouts, with `spacing` in mm if it is given.

    Grids joined by "+" take the channels in turn. Raises InputError for any other text.
    """
    grids: list[Layout] = []
    if isinstance(spec, Layout):
        grids = [spec]
    elif isinstance(spec, str) and not Path(spec).is_file():
        for part in spec.split("+"):
            taken = max(grids[-1].channels) + 1 if grids else 0
            grids.append(shifted(_one(part.strip()), taken))
    elif isinstance(spec, Sequence) and not isinstance(spec, str):
        grids = list(spec)
        if not all(isinstance(grid, Layout) for grid in grids):
            raise InputError("A list must hold Layouts. For rows of numbers, give Layout(rows).")
    else:
        grids = [_pictured(Path(spec))]
    return grids if spacing is None else [replace(grid, spacing=spacing) for grid in grids]


def _one(text: str) -> Layout:
    if size := re.fullmatch(r"([0-9]{1,3})\s*[xX×]\s*([0-9]{1,3})", text):
        return Layout.regular(int(size[1]), int(size[2]))
    name, _, turn = text.upper().partition(":")
    if name in KNOWN and turn in ("", "180"):
        return KNOWN[name]
    if name in KNOWN and turn == "0":
        return replace(KNOWN[name], cells=[row[::-1] for row in KNOWN[name].cells[::-1]])
    if Path(text).is_file():
        return _pictured(Path(text))
    raise InputError(
        f"The layout '{text}' is not ROWSxCOLUMNS, a file that exists, or one of "
        f"{', '.join(KNOWN)} (add :0 to turn it half way round)."
    )


def _channel_number(cell: str) -> int | None:
    """0 for no electrode, None for what is no whole number."""
    value = Dialect(";", ",").number(cell)
    if value is None:
        return None
    if np.isnan(value):
        return 0
    return int(value) if 0 <= value < _MOST_CHANNEL_NUMBER and value.is_integer() else None


def _pictured(path: Path) -> Layout:
    rows = [row for _, row in read_small_table(path) if row]  # a row of empty cells does count
    while rows and not any(map(_channel_number, rows[0])):
        rows.pop(0)  # a title
    while rows and not any(rows[-1]):
        rows.pop()
    width = max((k + 1 for row in rows for k, cell in enumerate(row) if cell), default=0)
    if max(len(rows), width) > LONGEST_SIDE:
        raise InputError(f"The layout {path} has more than {LONGEST_SIDE} rows or columns.")
    if wrong := [cell for row in rows for cell in row if _channel_number(cell) is None]:
        raise InputError(f"The layout {path} has '{wrong[0]}' where a channel number belongs.")
    padded = [(row + [""] * width)[:width] for row in rows]
    cells = [[_channel_number(cell) or 0 for cell in row] for row in padded]
    return Layout(cells, name=path.stem)
