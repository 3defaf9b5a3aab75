"""Writes an EMG-BIDS dataset of one recording."""

import csv
import json
import os
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from myowire import __version__
from myowire.base.errors import InputError, MyowireError
from myowire.base.text import csv_cell
from myowire.formats.common.edf import labels
from myowire.formats.writers import edf
from myowire.model.recording import Recording


def write(recording: Recording, folder: Path, force: bool) -> None:
    """A new dataset of one recording. It is built beside its place, then moved there."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        remedy = "Choose a new folder" + (": --force never deletes one." if force else ".")
        raise InputError(f"{folder} already exists and isn't empty. {remedy}")
    scratch = folder.with_name(f".{os.urandom(6).hex()}.part")
    try:
        scratch.mkdir()
        _write_dataset(recording, scratch, folder.name)
        if folder.exists():
            folder.rmdir()
        scratch.rename(folder)
    except OSError as error:
        raise MyowireError(f"Can't write {folder}: {error.strerror}.") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _write_dataset(recording: Recording, root: Path, name: str) -> None:
    folder = root / "sub-01" / "emg"
    folder.mkdir(parents=True)
    data = folder / "sub-01_task-recording_emg.bdf"
    edf.write(recording, data)
    label = "A simulated signal" if recording.origin.simulated else "A surface EMG recording"
    (root / "README").write_text(f"{label}, exported by myowire.\n")
    generated = [{"Name": "myowire", "Version": __version__}]
    about = {"Name": name, "BIDSVersion": "1.11.0", "DatasetType": "raw", "GeneratedBy": generated}
    _write_json(root / "dataset_description.json", about)
    sidecar: dict[str, object] = {
        "TaskName": "recording",
        "SamplingFrequency": recording.rate,
        "EMGChannelCount": recording.n_channels,
        "RecordingType": "continuous",
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": "Not recorded by myowire.",
    }
    unknown = dict.fromkeys(["EMGReference", "PowerLineFrequency", "SoftwareFilters"], "n/a")
    _write_json(data.with_suffix(".json"), sidecar | unknown)
    electrodes, groups = [], {}
    for number, grid in enumerate(recording.grids, 1):
        space, step = f"grid{number}", grid.spacing or 1
        for row, column in np.argwhere(grid.index >= 0).tolist():
            channel = grid.cells[row][column]
            groups[channel] = space
            x, y = column * step, (grid.shape[0] - 1 - row) * step
            electrodes.append((f"E{channel}", x, y, 0, space, space))
        system = {
            "EMGCoordinateSystem": "Other",
            "EMGCoordinateUnits": "mm" if grid.spacing else "n/a",
            "EMGCoordinateSystemDescription": "From the grid's lower left corner; x right, y up.",
        }
        _write_json(folder / f"sub-01_space-{space}_coordsystem.json", system)
    if electrodes:
        header: tuple[str, ...] = "name", "x", "y", "z", "coordinate_system", "group"
        _write_table(folder / "sub-01_electrodes.tsv", header, electrodes)
    kinds = [("EMG", recording.unit)] * recording.n_channels
    kinds += [("MISC", aux.unit or "n/a") for aux in recording.aux.values()] + [("MISC", "n/a")]
    channels = [
        (label, *kind, *((f"E{k}", groups[k]) if k in groups else ("n/a", "n/a")))
        for k, (label, kind) in enumerate(zip(labels(data), kinds, strict=False), 1)
    ]
    header = "name", "type", "units", "signal_electrode", "group"
    _write_table(folder / "sub-01_task-recording_channels.tsv", header, channels)
    events = [
        (marker.sample / recording.rate, marker.length / recording.rate, marker.text or "n/a")
        for marker in recording.markers
    ]
    if events:
        header = "onset", "duration", "trial_type"
        _write_table(folder / "sub-01_task-recording_events.tsv", header, events)


def _write_json(path: Path, value: object) -> None:
    path.write_text(json.dumps(value, indent=2) + "\n")


def _write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        for row in [header, *rows]:
            writer.writerow(csv_cell(c.replace('"', "'")) if isinstance(c, str) else c for c in row)
