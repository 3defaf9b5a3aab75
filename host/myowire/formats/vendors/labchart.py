"""ADInstruments LabChart's text export, one block at a time."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from myowire.base.tables import Dialect, as_text, lines_of
from myowire.formats.found import Found, Note, Request, Signal, choose
from myowire.formats.guessing import meaning
from myowire.formats.guessing.numbers import read_numbers

NAME = "LabChart"
_FIRST_KEY = "Interval="


@dataclass
class _Block:
    """A header's entries; the first row of values and its line; and the comments, by row."""

    header: dict[str, list[str]] = field(default_factory=dict)
    start: int = 0
    first_row: str = ""
    comments: list[tuple[int, str]] = field(default_factory=list)


def claims(path: Path, head: bytes) -> bool:
    """Whether the file starts with a block's header."""
    return as_text(head).startswith(_FIRST_KEY)


def read(path: Path, request: Request) -> Found:
    """The channels and comments of the block that is asked for, or of the first."""
    blocks = {str(k): block for k, block in enumerate(_blocks(path), 1) if block.first_row}
    names = list(blocks)
    block = blocks[names[choose(names, request.variable or next(iter(names), None), "block")]]
    found = Found([])
    if len(blocks) > 1 and not request.variable:
        found.warnings.append(f"Read the first of {len(blocks)} blocks. --variable picks another.")
    step, step_unit = block.header[_FIRST_KEY][0].split()
    rate = 1 / (float(step.replace(",", ".")) * (meaning.seconds(step_unit) or 1))
    titles = block.header["ChannelTitle="]
    cells = block.first_row.split("\t#")[0].rstrip().split("\t")
    dialect = Dialect("\t", "," if "," in step + "".join(cells) else ".")
    columns = range(len(cells) - len(titles), len(cells))  # a time and a date may come first
    table = read_numbers(
        path, dialect, block.start, columns, until=lambda line: line.startswith(_FIRST_KEY)
    )
    for k, (title, row) in enumerate(zip(titles, table, strict=True)):
        found.signals.append(Signal(title, row, round(rate, 6), _unit(block, k)))
    found.notes = [Note(row / rate, 0, text.strip()) for row, text in block.comments]
    return found


def _blocks(path: Path) -> list[_Block]:
    blocks: list[_Block] = []
    for number, line in enumerate(lines_of(path)):
        if line.startswith(_FIRST_KEY):
            blocks.append(_Block())
        if not line.strip():
            continue
        block = blocks[-1]
        if re.match(r"[A-Za-z]+=", line):
            key, *values = line.split("\t")
            block.header[key] = values
            continue
        if not block.first_row:
            block.start = number
            block.first_row = line
        if "\t#" in line:
            comment = re.split(r"\t#\S* ?", line, maxsplit=1)[1]
            block.comments.append((number - block.start, comment))
    return blocks


def _unit(block: _Block, channel: int) -> str:
    """A star stands for the unit of the channel's range."""
    units = block.header.get("UnitName=", [])
    unit = units[channel] if channel < len(units) else "*"
    if unit == "*" and "Range=" in block.header:
        return block.header["Range="][channel].partition(" ")[2]
    return unit
