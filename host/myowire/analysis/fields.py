"""Results as strict JSON and as tidy tables. A field's axes say which table it goes in."""

import csv
import io
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import field, fields, is_dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from myowire.base.files import replacing
from myowire.base.text import csv_cell
from myowire.metrics.kernels import slices

_ROWS_AT_ONCE = 1 << 14  # of a table, which bounds the memory that its text takes


def over(*axes: str) -> Any:
    """A result field with a value for each place along these axes; with none, a single value."""
    return field(metadata={"axes": axes})


def unsaved() -> Any:
    """A result field for Python and the report, too large for the files."""
    return field(repr=False, metadata={"saved": False})


def to_json(value: Any) -> Any:
    """Return dataclasses, arrays and the like as plain values, with None for NaN."""
    if is_dataclass(value):
        value = _saved_fields(value)
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        if np.isfinite(value).all():
            return value.tolist()
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    if isinstance(value, np.ndarray) and value.size and set(map(type, value.flat)) == {str}:
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        return to_json(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _saved_fields(result: Any) -> dict[str, Any]:
    saved = (item.name for item in fields(result) if item.metadata.get("saved", True))
    return {name: getattr(result, name) for name in saved}


def write_json(path: Path, value: Any) -> None:
    """Write whatever `to_json` takes, whole or not at all."""
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.writelines(_json_pieces(value))
        file.write(b"\n")


def _json_pieces(value: Any) -> Iterator[bytes]:
    """A field at a time, so that no array becomes Python's numbers. Text is escaped to ASCII."""
    if is_dataclass(value):
        value = _saved_fields(value)
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.ndim:
        yield _json_array(value)
    elif isinstance(value, Mapping):
        yield b"{"
        for k, (key, item) in enumerate(value.items()):
            yield f"{', ' if k else ''}{json.dumps(str(key))}: ".encode()
            yield from _json_pieces(item)
        yield b"}"
    elif isinstance(value, list) and value and isinstance(value[0], Mapping):
        for k, item in enumerate(value):
            yield b", " if k else b"["
            yield from _json_pieces(item)
        yield b"]"
    else:
        yield json.dumps(to_json(value), allow_nan=False).encode()


def _json_array(values: NDArray[Any]) -> bytes:
    """Each number in the fewest digits that read back exactly; null where it isn't finite."""
    exact = np.ascontiguousarray(values, dtype=np.float64)
    return orjson.dumps(exact, option=orjson.OPT_SERIALIZE_NUMPY)


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a CSV file, whole or not at all. An undefined value is an empty cell."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_cell, header))
        for row in rows:
            writer.writerow(map(_cell, row))


_safe = lru_cache(maxsize=1024)(csv_cell)  # a long table repeats its few names


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return _safe(value)
    is_nan = value != value
    return None if is_nan else value


def columns_by_axes(result: Any) -> dict[tuple[str, ...], dict[str, Any]]:
    """Return a result's fields as arrays, grouped by the axes that they run along."""
    tables = defaultdict[tuple[str, ...], dict[str, Any]](dict)
    for item in fields(result):
        if "axes" in item.metadata and (values := getattr(result, item.name)) is not None:
            tables[item.metadata["axes"]][item.name] = np.asarray(values)
    return tables


def write_tables(folder: Path, name: str, result: Any, channels: Sequence[str]) -> None:
    """One table for each set of axes, with a row for each place and a column for each field."""
    named = {"channel": channels, "partner": channels, "stage": getattr(result, "stages", ())}
    for axes, columns in columns_by_axes(result).items():
        shape = next(iter(columns.values())).shape
        if not math.prod(shape):
            continue
        labels = [
            np.array(_cells(np.array(named.get(axis, range(1, size + 1)), dtype=object)), object)
            for axis, size in zip(axes, shape, strict=True)
        ]
        path = folder / f"{'_'.join([name, *axes])}.csv"
        with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            file.write(",".join(map(_text, [*axes, *columns])) + "\n")
            for part in slices(math.prod(shape), _ROWS_AT_ONCE):
                places = np.unravel_index(np.arange(part.start, part.stop), shape) if axes else ()
                cells = [label[at].tolist() for label, at in zip(labels, places, strict=True)]
                cells += [_cells(column.flat[part]) for column in columns.values()]
                rows = map(",".join, zip(*cells, strict=True))
                # A blank line would be no row.
                file.write("\n".join(row or '""' for row in rows) + "\n")


def _cells(column: NDArray[Any]) -> list[str]:
    """A column as the text of its cells."""
    if column.dtype.kind == "f":
        return _json_array(column)[1:-1].decode().replace("null", "").split(",")
    values = column.tolist()
    texts = {value: _text(value) for value in set(values)}
    return [texts[value] for value in values]


def _text(value: Any) -> str:
    """One cell, quoted if it must be."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow([_cell(value), None])
    return line.getvalue()[:-1]
