"""Scenario files: a recording, a timeline of faults, and limits that the result must keep."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from myowire import simulate
from myowire.analysis.settings import load_toml
from myowire.base.errors import InputError, MyowireError, MyowireWarning
from myowire.check.junit import Outcome
from myowire.formats import read_quietly
from myowire.harness import Emulator, assert_faithful, assert_no_loss
from myowire.model.grids import parse_layout
from myowire.model.recording import Recording
from myowire.results.trial import analyse

_NUMBER = int, float
_KEYS: dict[str, Any] = {
    "recording": str,
    "channels": str,
    "layout": str,
    "rate": _NUMBER,
    "spacing": _NUMBER,
    "duration": _NUMBER,
    "link": str,
    "mtu": int,
    "seed": int,
    "faults": list,
    "most_lost": int,
    "analysis": dict,
    "metrics": dict,
}
_LIMITS = {"min": _NUMBER, "max": _NUMBER, "within": _NUMBER, "equals": str}


def files_in(path: Path) -> list[Path]:
    files = sorted(path.glob("*.toml")) if path.is_dir() else [path] * path.is_file()
    if not files:
        raise InputError(f"{path} is neither a scenario file nor a folder with .toml files in it.")
    return files


def run(path: Path) -> Outcome:
    """A scenario that can't be read fails, so that the others still run."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MyowireWarning)
            return Outcome(path.stem, "pass", _play(load_toml(path), path.parent))
    except (AssertionError, MyowireError) as error:
        return Outcome(path.stem, "fail", str(error))


def _check_keys(table: Any, kinds: Mapping[str, Any], where: str) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table of {', '.join(kinds)}.")
    for key, value in table.items():
        if key not in kinds:
            raise InputError(f"{where} has '{key}', which is not one of {', '.join(kinds)}.")
        if not isinstance(value, kinds[key]):
            raise InputError(f"{where} has {key} = {value!r}, which is the wrong kind of value.")


def _source(scenario: dict[str, Any], folder: Path) -> Recording:
    given = {
        key: scenario[key] for key in ("channels", "layout", "rate", "spacing") if key in scenario
    }
    if "layout" in given and (folder / given["layout"]).is_file():
        given["layout"] = folder / given["layout"]
    if "recording" in scenario:
        return read_quietly(folder / scenario["recording"], **given)
    layout = parse_layout(given.get("layout", "4x1"), given.get("spacing"))
    return simulate.grid(
        layout, scenario.get("duration", 10), given.get("rate", 2000), scenario.get("seed", 0)
    )


def _play(scenario: dict[str, Any], folder: Path) -> str:
    _check_keys(scenario, _KEYS, "The scenario")
    source, faults = _source(scenario, folder), [*map(str, scenario.get("faults", []))]
    options = {"link": "virtual"} | {
        key: scenario[key] for key in ("link", "mtu", "seed") if key in scenario
    }
    with Emulator(source, faults=faults, **options) as emulator:  # type: ignore[arg-type]
        board = emulator.connect()
        recording = board.read(scenario.get("duration"))
    starts = [0, *(marker.sample for marker in recording.markers if marker.kind == "segment")]
    for run, (start, stop) in enumerate(
        zip(starts, [*starts[1:], recording.n_samples], strict=True)
    ):
        truth = np.full((recording.n_channels, stop - start), np.nan)
        taken = emulator.truth.samples(run)[:, : stop - start]
        truth[:, : taken.shape[1]] = taken
        if stop > start:
            assert_faithful(recording.crop(start, stop), truth)
    assert_no_loss(recording, scenario.get("most_lost", 0))
    clean = source.crop(0, recording.n_samples)
    if problems := list(_broken_limits(scenario, recording, clean)):
        raise AssertionError("; ".join(problems))
    health = board.health
    return f"{health.samples:,} samples, {health.lost:,} lost, {health.recovered:,} recovered"


def _broken_limits(
    scenario: dict[str, Any], recording: Recording, source: Recording
) -> Iterator[str]:
    for name, limits in scenario.get("metrics", {}).items():
        _check_keys(limits, _LIMITS, f'The metric "{name}" (write its name in quotes)')
        method, _, field = name.partition(".")

        def value_on(signal: Recording) -> Any:
            result = analyse(signal, [method], settings=scenario.get("analysis")).methods[method]  # noqa: B023
            if field not in vars(result):  # noqa: B023
                raise InputError(f"{method} has {', '.join(vars(result))}, but no '{field}'.")  # noqa: B023
            return np.asarray(getattr(result, field))  # noqa: B023

        values = value_on(recording)
        for kind, limit in limits.items():
            if kind != "equals" and values.dtype.kind not in "if":
                raise InputError(f"{name} is not a number, so it takes only equals.")
            if kind == "within":
                clean = value_on(source)
                kept = clean.shape == values.shape and np.isclose(
                    values, clean, limit, 0, equal_nan=True
                )
            else:
                kept = (
                    values == limit
                    if kind == "equals"
                    else values >= limit
                    if kind == "min"
                    else values <= limit
                )
            if not np.all(kept):
                first = values[~np.broadcast_to(kept, values.shape)].flat[0]
                yield f"{name} has {first}, against {kind} = {limit}"
