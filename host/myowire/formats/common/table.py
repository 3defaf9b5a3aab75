"""Any table of numbers that a person saved as text, and myowire's own CSV."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from myowire.base.errors import InputError
from myowire.base.tables import Dialect, as_text, doubts_on_code_page, first_lines
from myowire.formats.found import Found, Request, Signal, check_size
from myowire.formats.guessing import meaning
from myowire.formats.guessing.clock import clock_of
from myowire.formats.guessing.numbers import read_numbers, sniff
from myowire.formats.metadata import SIMULATED_TITLE
from myowire.model.recording import Origin, Samples

NAME = "a text table"
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\brate|\bsrate)\W{0,6}(?:hz\W{0,6})?"
    r"([0-9]+(?:[.,][0-9]+)?)(?![.,]?[0-9])\s*(khz)?",
    re.IGNORECASE,
)


def claims(path: Path, head: bytes) -> bool:
    return bool(as_text(head))


def read(path: Path, request: Request, rate: float | None = None) -> Found:
    """A vendor's reader passes the rate that it found above the table."""
    lines = first_lines(path)
    filled = [line for line in lines if line.strip(' \t,;"')]
    sample = filled[len(filled) // 2 :][-50:]
    dialect = _settle_single_column(sniff(sample), filled, sample, path)
    rows = [dialect.split(line) for line in lines]
    numeric, width = _numeric_columns([dialect.split(line) for line in sample], dialect, path)
    starts = (n for n, row in enumerate(rows) if _is_data(row, numeric, dialect))
    start = next(
        starts, lines.index(sample[-1])
    )  # with no good row, reading one says what is wrong
    above = [n for n in range(start) if any(rows[n])]
    if len(numeric) > 2 and start + 1 < len(rows) and _counts_columns(rows[start], numeric):
        start += 1
    titles, used = _titles([rows[n] for n in above], dialect, width, path)
    # A column that is named but starts empty is a channel with lost samples.
    empty = [k for k in range(width, len(titles)) if titles[k][0]]
    columns, found = numeric + empty, Found([])
    check_size(len(columns), 1)
    titles += [("", "")] * (width - len(titles))
    timed = any(meaning.is_time(*titles[k]) for k in columns)
    table = read_numbers(
        path,
        dialect,
        start,
        columns,
        width=len(titles),
        warnings=None if timed else found.warnings,
    )
    preamble = "\n".join(lines[n] for n in above[: len(above) - used])
    if rate is None and (stated := _RATE.search(preamble)):
        rate = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1)
    found.warnings += doubts_on_code_page(path, [name for name, _ in titles])
    found.origin = Origin(simulated=SIMULATED_TITLE in preamble)
    found.signals = signals_of(table, [titles[k] for k in columns], rate, request, found.warnings)
    return found


def signals_of(
    table: Samples,
    titles: Sequence[tuple[str, str]],
    rate: float | None,
    request: Request,
    warnings: list[str],
) -> list[Signal]:
    """The columns that are neither time nor a counter, with the rate that the times give."""
    times = [k for k, title in enumerate(titles) if meaning.is_time(*title) and _rises(table[k])]
    counters = [k for k, (name, _) in enumerate(titles) if meaning.is_counter(name)]
    if not times and not titles[0][0] and len(table) > 1 and _rises(table[0], surely=True):
        (counters if (np.diff(table[0]) == 1).all() else times).append(0)
    if times:
        notes: list[str] = []
        clock = clock_of(table[times[0]], titles[times[0]][1], notes)
        warnings += [note for note in notes if "jumps" in note or not (rate or request.rate)]
        if clock and rate and not math.isclose(rate, clock.rate, rel_tol=0.02):
            warnings.append(f"The file states {rate:g} Hz, but its times give {clock.rate:g} Hz.")
        if clock:
            table, rate = clock.spread(table), rate or (None if request.rate else clock.rate)
    return [
        Signal(name, table[k], rate, unit)
        for k, (name, unit) in enumerate(titles)
        if k not in times + counters
    ]


def _rises(values: Samples, surely: bool = False) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    if surely:
        return len(steps) > 3 and bool((steps >= 0).all() and (steps > 0).mean() > 0.5)
    return bool((steps < 0).sum() <= 0.2 * len(steps))


def _settle_single_column(
    dialect: Dialect, filled: list[str], sample: list[str], path: Path
) -> Dialect:
    """ "1,25" is one number or two, and only a header can tell."""
    if dialect.separator != "," or not any("," in line for line in sample):
        return dialect
    if not all(re.fullmatch(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*", line) for line in sample):
        return dialect
    header = [line for line in filled if Dialect(";", ",").number(line.strip()) is None]
    if not header:
        raise InputError(
            f"{path} has rows like '{sample[0].strip()}', which is one number with a decimal comma "
            "or two whole numbers. Add a header row that names the columns."
        )
    return dialect if len(dialect.split(header[-1])) > 1 else Dialect(";", ",")


def _numeric_columns(rows: list[list[str]], dialect: Dialect, path: Path) -> tuple[list[int], int]:
    rows = [row for row in rows if any(c and dialect.number(c) is not None for c in row)]
    if not rows:
        raise InputError(f"{path} holds no table of numbers.")
    width = max(k + 1 for row in rows for k, cell in enumerate(row) if cell)
    numeric = []
    for k in range(width):
        cells = [row[k] for row in rows if k < len(row) and row[k]]
        kinds = Counter(dialect.number(cell) is not None for cell in cells)
        marked = [cell for cell in cells if dialect.decimal in cell]
        grouped = all(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked)
        if grouped and len(marked) > 2 and len(cells) - len(marked) > 2 and not kinds[False]:
            raise InputError(
                f"Column {k + 1} of {path} has numbers like {marked[0]} among whole ones, so the "
                "mark may group thousands. Save the file without thousands separators."
            )
        if kinds[True] or all(map(_is_damaged_number, cells)):
            numeric.append(k)
    return numeric, width


def _is_damaged_number(cell: str) -> bool:
    """Digits with a stray mark or a unit, which must be reported and not dropped as text."""
    found = re.fullmatch(r"([-+]?\d[\d.,' \xa0]*)(\D*)", cell)
    date = re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", cell)
    return bool(found and not date and meaning.is_unit(found[2]))


def _is_data(row: list[str], numeric: list[int], dialect: Dialect) -> bool:
    cells = [row[k] for k in numeric if k < len(row)]
    numbers = [dialect.number(cell) for cell in cells]
    return None not in numbers and any(cells) and 2 * len(cells) > len(numeric)


def _counts_columns(row: list[str], numeric: list[int]) -> bool:
    cells = [row[k] for k in numeric if k < len(row)]
    return any(cells == [str(first + k) for k in range(len(numeric))] for first in (0, 1))


def _titles(
    above: list[list[str]], dialect: Dialect, width: int, path: Path
) -> tuple[list[tuple[str, str]], int]:
    """Each column's name and unit, and how many rows they took."""
    if not above:
        return [], 0
    units: list[str] = []
    spelt = [meaning.microvolts(cell) or meaning.seconds(cell) for cell in above[-1]]
    if len(above) > 1 and all(map(meaning.is_unit, above[-1])) and any(spelt):
        above, units = above[:-1], above[-1]
    names = [above[-1][0].lstrip("#% "), *above[-1][1:]]
    if dialect.separator == " ":  # a unit in brackets belongs to the name before it
        names = re.split(r"\0(?![\[(])", "\0".join(filter(None, names)))
        names = [name.replace("\0", " ") for name in names]
    if any(re.fullmatch(r"-?\d+[.,]\d+", name) for name in names) and len(names) >= width:
        raise InputError(f"The first row of numbers in {path} has text in it: {names[:8]}.")
    if _RATE.search(" ".join(names)) or (sum(map(bool, names)) == 1 and width > 2):
        return [], 0  # only a title
    if len(names) < width or (dialect.separator == " " and len(names) > width):
        raise InputError(
            f"The header of {path} has {len(names)} names for {width} columns. Give each column "
            "one name, and save the file with tabs or semicolons."
        )
    titles = [meaning.split_title(re.sub(r"^'(?=[-+=@])", "", name)) for name in names]
    units += [""] * len(titles)
    merged = [(name, unit or units[k].strip("[]()")) for k, (name, unit) in enumerate(titles)]
    return merged, 2 if any(units) else 1
