"""Any table of numbers that a person or a program saved as text, and myowire's own CSV."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myowire.base.errors import InputError
from myowire.base.tables import MISSING, as_text, doubts_on_code_page, first_lines, lines_of
from myowire.formats.found import Found, Request, check_size
from myowire.formats.guessing import meaning, stamps, vocabulary
from myowire.formats.guessing.columns import add_columns, add_text
from myowire.formats.guessing.header import Header, Title, read_header
from myowire.formats.guessing.long_tables import read_long
from myowire.formats.guessing.numbers import (
    NumberedLines,
    Rows,
    in_pieces,
    lines_from,
    without_text_lines,
)
from myowire.formats.guessing.shape import Kind, Shape, shape_of
from myowire.formats.metadata import NOT_EMG, SIMULATED_TITLE
from myowire.formats.rewritten import read_rewritten
from myowire.model.recording import Origin, Samples

NAME = "a text table"

_HEAD_LINES = 2000  # twice the longest preamble
_MOST_LINES_IN_A_CELL = 10  # more lie between two stray quotes
_ROWS_OF_TURNS = 200
_FIRST_NUMBERS = 0, 1  # that channels are counted from
_LONGEST_LIST = 100  # rows; a shorter table that has text on each and no clock is a list of things
_WIDEST_UNNAMED = 300  # columns; a table that is wider, and wider than long, lies on its side


def claims(path: Path, head: bytes) -> bool:
    """Whether the file is text."""
    return bool(as_text(head))


def read(path: Path, request: Request, rate: float | None = None) -> Found:
    """The table's signals and markers. A vendor's reader may pass the rate that it found.

    Raises InputError if the file holds no table, or one that could be read in several ways.
    """
    lines = first_lines(path, _HEAD_LINES)
    shape = shape_of(lines, path)
    if _has_line_break_in_a_cell(lines, shape.dialect.separator):
        rows = _joined_rows(path, shape.dialect.separator)
        return read_rewritten(path, rows, lambda text: read(text, request, rate))
    above = lines[: shape.start]
    header = _header(above, lines[shape.start], shape, path)
    started = stamps.start_of(shape.dialect.split(lines[shape.start]))
    simulated = any(line.startswith(SIMULATED_TITLE) for line in above)
    found = Found([], Origin(simulated=simulated, started=started))
    found.warnings += doubts_on_code_page(path, [name for name, _ in header.titles])
    body: NumberedLines = lines_from(path, shape.start)
    if _starts_with_values(shape, header):
        body = without_text_lines(body, shape.dialect, above, path, found.warnings)
    header = replace(header, rate=rate or header.rate)
    read_body(found, body, shape, header, path, request)
    if any(line.startswith("inDegrees=yes") for line in above):
        _mark_coordinates(found)
    for signal in found.signals:
        if signal.name.startswith(NOT_EMG):
            signal.name = signal.name.removeprefix(NOT_EMG)
            signal.emg = False
            signal.why = "its title says so"
    return found


def _has_line_break_in_a_cell(lines: list[str], separator: str) -> bool:
    text = "\n".join(lines)
    if '"' not in text or not any(line.count('"') % 2 for line in lines):
        return False
    mark = re.escape(separator)
    quoted = re.findall(rf'(?:^|(?<={mark}))"((?:[^"]|"")*+)"(?={mark}|$)', text, re.MULTILINE)
    return any(0 < cell.count("\n") < _MOST_LINES_IN_A_CELL for cell in quoted)


def _joined_rows(path: Path, separator: str) -> Iterator[list[str]]:
    for row in csv.reader((line + "\n" for line in lines_of(path)), delimiter=separator):
        yield [" ".join(cell.split()) for cell in row]


def _starts_with_values(shape: Shape, header: Header) -> bool:
    """Whether no row has text in its first filled cell. A named column may get some later."""
    for kind, (name, _) in zip(shape.kinds, header.titles, strict=False):
        if kind is not Kind.EMPTY or name:
            remark = meaning.has_word(name, vocabulary.REMARK)
            return kind in (Kind.NUMBERS, Kind.CLOCK, Kind.DATES) and not remark
    return False


def _header(above: list[str], first_row: str, shape: Shape, path: Path) -> Header:
    valued = shape.columns(Kind.NUMBERS, Kind.CLOCK)
    if shape.dialect.separator == " " and above:
        # With blanks between cells, a date and its time are two, and may share one name.
        names = shape.dialect.split(above[-1])
        if shape.kinds[:2] == [Kind.DATES, Kind.CLOCK] and len(names) == len(shape.kinds) - 1:
            above = [*above[:-1], "date " + above[-1]]
    # R numbers its rows in quotes, and gives that column no cell in the header.
    is_from_r = above and first_row.startswith('"1"')
    if is_from_r and len(shape.dialect.split(above[-1])) == len(shape.kinds) - 1:
        above = [*above[:-1], "row" + shape.dialect.separator + above[-1]]
    return read_header(above, shape.dialect, valued, path, len(shape.kinds))


def read_body(
    found: Found, lines: NumberedLines, shape: Shape, header: Header, path: Path, request: Request
) -> None:
    """Add the signals and markers of a table to `found`. `lines` begin at `shape.start`."""
    width = max(len(shape.kinds), len(header.titles))
    kinds = shape.kinds + [Kind.EMPTY] * (width - len(shape.kinds))
    titles = header.titles + [("", "")] * (width - len(header.titles))
    for column, (name, _) in enumerate(titles):
        if kinds[column] is Kind.CLOCK:
            titles[column] = name if meaning.is_time(name) else f"{name} time".strip(), "s"
        elif kinds[column] is Kind.NUMBERS and meaning.has_word(name, vocabulary.REMARK):
            kinds[column] = Kind.EMPTY  # numbers or text may follow
    timed = any(meaning.is_time(*title) for title in titles)
    table = None
    texts: dict[int, list[tuple[int, str]]] = {}
    if set(kinds) <= {Kind.NUMBERS, Kind.EMPTY}:
        table = read_long(path, shape.dialect, shape.start, width)
    if table is None:
        pieces = in_pieces(lines, shape.dialect, path, width, None if timed else found.warnings)
        table, texts = _values(pieces, kinds)
    rows = table.shape[1]
    if width > max(_WIDEST_UNNAMED, rows) and not any(name for name, _ in titles):
        found.warnings.append(f"Took each of the table's {rows} rows for a signal.")
        names = dict(texts.get(0, []))
        titles = [meaning.split_title(names.get(row, "")) for row in range(rows)]
        numeric = [column for column, kind in enumerate(kinds) if kind is Kind.NUMBERS]
        add_columns(found, table[numeric].T, titles, header.rate, request)
        return
    check_size(width, rows)
    if rows < _LONGEST_LIST and not timed and any(len(cells) == rows for cells in texts.values()):
        raise InputError(f"{path} is a list with text on each of its {rows} rows, not a recording.")
    for column, (name, _) in enumerate(titles):
        is_key = meaning.has_word(name, vocabulary.CHANNEL_KEY) and not re.search(r"\d", name)
        if is_key and _takes_turns(table, texts, column):
            raise InputError(
                f"The rows of {path} take turns between channels, by the column '{name}'. "
                "myowire needs a column for each channel; a pivot table makes such a copy."
            )
    for column, cells in texts.items():
        name = titles[column][0] if column < width else ""
        add_text(found, name or f"Column {column + 1}", cells, rows)
    kept = [k for k in range(width) if _is_signal(table[k], titles[k], kinds[k], k in texts)]
    if len(kept) < width:
        table = table[kept]
    add_columns(found, table, [titles[column] for column in kept], header.rate, request)


def _takes_turns(table: Samples, texts: dict[int, list[tuple[int, str]]], column: int) -> bool:
    """Whether a column goes through the same few labels again and again, a new one on each row."""
    values = table[column, :_ROWS_OF_TURNS]
    labels: list[object] = values.tolist()
    if column in texts:
        labels = [text for row, text in texts[column][:_ROWS_OF_TURNS] if row < _ROWS_OF_TURNS]
    elif not (values[0] in _FIRST_NUMBERS and (np.diff(values) == 1).mean() >= 1 / 2):
        return False  # a test tone repeats too
    period = len(set(labels))
    is_whole = len(labels) == _ROWS_OF_TURNS and 1 < period <= _ROWS_OF_TURNS // 3
    return is_whole and labels[period:] == labels[:-period]


def _is_signal(values: Samples, title: Title, kind: Kind, has_text: bool) -> bool:
    """A column that has a name but no value keeps its number, and is reported as empty."""
    if has_text or kind is Kind.DATES:
        return False
    return bool(title[0]) or kind is Kind.NUMBERS or bool(np.isfinite(values).any())


def _values(
    pieces: Iterable[Rows], kinds: Sequence[Kind]
) -> tuple[Samples, dict[int, list[tuple[int, str]]]]:
    """The numbers (columns, rows), and the filled cells, by row, of each column that has text."""
    numeric = [column for column, kind in enumerate(kinds) if kind is Kind.NUMBERS]
    parts = [np.empty((len(kinds), 0))]
    cells: dict[int, list[tuple[int, str]]] = defaultdict(list)
    with_text = set()
    done = 0
    for rows in pieces:
        beyond = rows.columns_beyond(len(kinds))
        part = np.full((len(kinds), len(rows.lines)), np.nan)
        if numeric:
            part[numeric] = rows.numbers(numeric)
        for column, kind in enumerate([*kinds, *[Kind.TEXT] * beyond]):
            if kind is Kind.CLOCK:
                part[column] = _times(rows, column)
            elif kind in (Kind.TEXT, Kind.EMPTY):
                texts = rows.cells(column)
                values = {cell: rows.dialect.number(cell) for cell in set(texts)}
                if None in values.values():
                    with_text.add(column)
                elif column < len(kinds):
                    part[column] = [values[cell] for cell in texts]
                said = {cell: cell for cell in values if cell.lower() not in MISSING | {"0"}}
                cells[column] += [(n, said[c]) for n, c in enumerate(texts, done) if c in said]
        parts.append(part)
        done += len(rows.lines)
    table = np.concatenate(parts, axis=1)
    for column, kind in enumerate(kinds):
        if kind is Kind.CLOCK:
            table[column] = stamps.unwrapped(table[column])
    return table, {column: cells[column] for column in sorted(with_text)}


def _times(rows: Rows, column: int) -> list[float]:
    times = []
    for number, cell in zip(rows.lines, rows.cells(column), strict=True):
        time = stamps.time_of_day(cell)
        if time is None and stamps.is_date(cell):
            time = 0  # midnight, as some programs write it
        if time is None and cell.lower() not in MISSING:
            raise InputError(
                f"Line {number} of {rows.path} has '{cell[:40]}' where a time belongs."
            )
        times.append(np.nan if time is None else time)
    return times


def _mark_coordinates(found: Found) -> None:
    """OpenSim's motion files hold a model's coordinates, and EMG only under its own names."""
    for signal in found.signals:
        if not (meaning.says_emg(signal.name) or meaning.has_word(signal.name, vocabulary.MUSCLE)):
            signal.emg = False
            signal.why = "the header says that the file holds angles"
