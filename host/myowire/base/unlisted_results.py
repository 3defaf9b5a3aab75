"""Recognises the results of version 0.1, which came with no list of their files."""

import json
import re
from pathlib import Path
from typing import Any

_START_BYTES = 4096  # holds a table's header, or the head of a page
_REPORT_MARK = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_HEADERS = {
    "comparison.json": {"comparison.csv": "measure,channel,partner,before,after,"},
    "study.json": {
        "values.csv": "file,subject,condition,",
        "tests.csv": "group,method,measure,test,contrast,",
        "timings.csv": "group,condition,region,course,",
    },
}


def unlisted_results(folder: Path, main: str) -> list[Path]:
    """Return the JSON file `main` in `folder` with its tables and report, or none if not ours."""
    try:
        results = json.loads((folder / main).read_bytes())
    except (OSError, ValueError, RecursionError):
        return []
    if not (isinstance(results, dict) and {"schema", "settings", "warnings"} <= results.keys()):
        return []
    files = [folder / main]
    report = folder / "report.html"
    if _REPORT_MARK in _start_of(report):
        files.append(report)
    for table in folder.glob("*.csv"):
        if _is_table_of(table, main, results):
            files.append(table)
    return files


def _start_of(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open(encoding="utf-8", errors="replace") as file:
        return file.read(_START_BYTES)


def _is_table_of(table: Path, main: str, results: dict[str, Any]) -> bool:
    header = _start_of(table).partition("\n")[0]
    if main in _HEADERS:
        return table.name in _HEADERS[main] and header.startswith(_HEADERS[main][table.name])
    # A trial's table is named after its method and axes, and has a column for each axis and key.
    method, *axes = re.sub(r"^grid\d+_", "", table.stem).split("_")
    columns = header.split(",")
    if columns[: len(axes)] != axes:
        return False
    keys = set(columns[len(axes) :])
    grids = results.get("grids", [results])
    return any(method in grid and keys <= set(grid[method]) for grid in grids)
