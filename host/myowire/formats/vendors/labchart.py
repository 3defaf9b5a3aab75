"""ADInstruments LabChart's text export, one block at a time."""

import re
from pathlib import Path

from myowire.base.tables import Dialect, as_text, lines_of
from myowire.formats.found import Found, Request, Signal, choose
from myowire.formats.guessing import meaning
from myowire.formats.guessing.numbers import read_numbers

NAME = "LabChart"


def claims(path: Path, head: bytes) -> bool:
    return as_text(head).startswith("Interval=")


def read(path: Path, request: Request) -> Found:
    blocks: list[tuple[dict[str, list[str]], list[tuple[int, str]]]] = []
    starts: dict[int, tuple[int, str]] = {}
    for number, line in enumerate(lines_of(path)):
        if line.startswith("Interval="):
            blocks.append(({}, []))
        if re.match(r"[A-Za-z]+=", line):
            key, *values = line.split("\t")
            blocks[-1][0][key] = values
        elif line.strip():
            first = starts.setdefault(len(blocks) - 1, (number, line))[0]
            if "\t#" in line:
                blocks[-1][1].append((number - first, re.split(r"\t#\S* ?", line, maxsplit=1)[1]))
    found, names = Found([]), [str(k + 1) for k in starts]
    index = int(names[choose(names, request.variable or "".join(names[:1]), "block")]) - 1
    if len(starts) > 1 and not request.variable:
        found.warnings.append(f"Read the first of {len(starts)} blocks. --variable picks another.")
    (header, comments), (start, line) = blocks[index], starts[index]
    step, unit = header["Interval="][0].split()
    rate = 1 / (float(step.replace(",", ".")) * (meaning.seconds(unit) or 1))
    titles, cells = header["ChannelTitle="], line.split("\t#")[0].rstrip().split("\t")
    dialect = Dialect("\t", "," if "," in step + "".join(cells) else ".")
    columns = range(len(cells) - len(titles), len(cells))  # a time and a date may come first
    table = read_numbers(path, dialect, start, columns, until=lambda x: x.startswith("Interval="))
    units = header.get("UnitName=", [])
    for k, (title, row) in enumerate(zip(titles, table, strict=True)):
        unit = units[k] if k < len(units) else "*"
        if unit == "*" and "Range=" in header:
            unit = header["Range="][k].partition(" ")[2]
        found.signals.append(Signal(title, row, round(rate, 6), unit))
    found.notes = [(row / rate, 0, text.strip()) for row, text in comments]
    return found
