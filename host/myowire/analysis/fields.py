"""Results as strict JSON and as tidy tables. A field's axes say which table it goes in."""

import csv
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from myowire.base.files import replacing
from myowire.base.text import csv_cell


def over(*axes: str) -> Any:
    """A result field with a value for each place along these axes; with none, a single value."""
    return field(metadata={"axes": axes})


def unsaved() -> Any:
    """A result field for Python and the report, too large for the files."""
    return field(repr=False, metadata={"saved": False})


def to_json(value: Any) -> Any:
    """Return dataclasses, arrays and the like as plain values, with None for NaN."""
    if is_dataclass(value):
        saved = (item.name for item in fields(value) if item.metadata.get("saved", True))
        return {name: to_json(getattr(value, name)) for name in saved}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return to_json(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, value: Any) -> None:
    """Write whatever `to_json` takes, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(to_json(value), allow_nan=False) + "\n")


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a CSV file, whole or not at all. An undefined value is an empty cell."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_cell, header))
        for row in rows:
            writer.writerow(map(_cell, row))


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return csv_cell(value)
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
        labels = [
            named.get(axis, range(1, size + 1)) for axis, size in zip(axes, shape, strict=True)
        ]
        cells = zip(*(column.ravel().tolist() for column in columns.values()), strict=True)
        rows = (
            [*(label[k] for label, k in zip(labels, place, strict=True)), *row]
            for place, row in zip(np.ndindex(shape), cells, strict=True)
        )
        if math.prod(shape):
            write_table(folder / f"{'_'.join([name, *axes])}.csv", [*axes, *columns], rows)
