"""Scenario files: a recording, a timeline of faults, and limits that the result must keep."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from myowire.base.errors import InputError, MyowireError, MyowireWarning
from myowire.base.toml_files import load_toml
from myowire.check.junit import Outcome
from myowire.emulator.faults import LOGGED, Fault
from myowire.emulator.truth import Truth
from myowire.harness.assertions import assert_faithful, assert_no_loss
from myowire.harness.emulator import Emulator
from myowire.harness.limits import NUMBER, Limit, broken_limits, check_keys
from myowire.harness.source import image_from, source_from
from myowire.model.recording import Recording

KEYS: dict[str, Any] = {
    "recording": str,
    "channels": str,
    "layout": str,
    "rate": NUMBER,
    "spacing": NUMBER,
    "variable": str,
    "duration": NUMBER,
    "image": str,
    "mcu": str,
    "link": str,
    "board": str,
    "mtu": int,
    "seed": int,
    "faults": (list, str),
    "most_lost": int,
    "analysis": dict,
    "metrics": dict,
}
_EMULATOR_KEYS = "link", "board", "mtu", "seed"
_USUAL_SECONDS = 10
_USUAL_LAYOUT = "4x1"


def files_in(path: Path) -> list[Path]:
    """Return the scenario at `path`, or those in that folder. Raises InputError if none."""
    if path.is_file():
        return [path]
    files = sorted(path.glob("*.toml"))
    if not files:
        raise InputError(f"{path} is neither a scenario file nor a folder with .toml files in it.")
    return files


def run(path: Path) -> Outcome:
    """Play one scenario file. One that is wrong fails, so that the others still run."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MyowireWarning)
            return Outcome(path.stem, "pass", _play(load_toml(path), path.parent))
    except (AssertionError, MyowireError) as error:
        return Outcome(path.stem, "fail", str(error))


def _play(scenario: dict[str, Any], folder: Path) -> str:
    check_keys(scenario, KEYS, "The scenario")
    if not any(scenario.values()):
        raise InputError("The scenario is empty. Give at least a recording, faults or a duration.")
    limits = [Limit.parse(name, bounds) for name, bounds in scenario.get("metrics", {}).items()]
    written = scenario.get("faults", [])
    faults = [written] if isinstance(written, str) else [str(fault) for fault in written]
    source = _source(scenario, folder)
    options: dict[str, Any] = {"link": "virtual"}
    options |= {key: scenario[key] for key in _EMULATOR_KEYS if key in scenario}
    options |= image_from(scenario, folder)
    seconds = scenario.get("duration")
    if "image" in scenario and seconds is None:
        seconds = source.duration  # a firmware can't know that the recording has ended
    with Emulator(source, faults=faults, **options) as emulator:
        board = emulator.connect()
        recording = board.read(seconds)
    _assert_every_run_faithful(recording, emulator.truth)
    assert_no_loss(recording, scenario.get("most_lost", 0))
    for fault in faults:
        _require_fired(fault, emulator.truth, recording.duration)
    if "image" in scenario:
        source = _as_converted(recording, emulator.truth)
    clean = source.crop(0, min(recording.n_samples, source.n_samples))
    if problems := list(broken_limits(limits, recording, clean, scenario.get("analysis"))):
        raise AssertionError("; ".join(problems))
    health = board.health
    return f"{health.samples:,} samples, {health.lost:,} lost, {health.recovered:,} recovered"


def _source(scenario: dict[str, Any], folder: Path) -> Recording:
    seconds = scenario.get("duration", _USUAL_SECONDS)
    source = source_from(scenario, folder, seconds=seconds, usual_layout=_USUAL_LAYOUT)
    if "duration" in scenario and source.n_samples + 1 < seconds * source.rate:
        raise InputError(
            f"The duration is {seconds:g} s, but the recording has only {source.duration:g} s."
        )
    return source


def _as_converted(recording: Recording, truth: Truth) -> Recording:
    """An image has channels, a rate and a unit of its own, so its clean signal is its truth."""
    data = np.concatenate([truth.samples(run) for run in range(len(truth.lengths))], axis=1)
    return Recording(data, recording.rate, recording.names, recording.grids, unit=recording.unit)


def _assert_every_run_faithful(recording: Recording, truth: Truth) -> None:
    """A reboot begins a new run, which a marker of the kind "segment" shows."""
    starts = [0, *(marker.sample for marker in recording.markers if marker.kind == "segment")]
    stops = [*starts[1:], recording.n_samples]
    for number, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        expected = np.full((recording.n_channels, stop - start), np.nan)
        taken = truth.samples(number)[:, : stop - start]
        expected[:, : taken.shape[1]] = taken
        if stop > start:
            assert_faithful(recording.crop(start, stop), expected)


def _require_fired(spec: str, truth: Truth, seconds: float) -> None:
    fault = Fault.parse(spec)
    if fault["at"] >= seconds:
        cause = f"it begins at {fault['at']:g} s, and the stream ended at {seconds:g} s"
    elif fault.name == "impedance":
        cause = "it shows only in a measurement of impedance, and a scenario makes none"
    elif idle := fault.idle_setting():
        cause = f"its {idle} is 0"
    elif fault.name in LOGGED and not any(
        hit.fault == fault.name and fault.active(hit.time) for hit in truth.broken
    ):
        cause = "it hit nothing. Make it likelier or longer, or give a count"
    else:
        return
    raise InputError(f"The fault '{spec}' never fired: {cause}.")
