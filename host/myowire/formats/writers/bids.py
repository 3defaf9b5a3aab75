"""Writes an EMG-BIDS dataset of one recording."""

import csv
import json
import os
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from myowire import __version__
from myowire.base.errors import MyowireError
from myowire.base.text import csv_cell
from myowire.formats.common.edf import labels_and_length
from myowire.formats.edf_fields import LOST_NOTE, PADDING_NOTE
from myowire.formats.writers import edf
from myowire.model.recording import Recording


def write(recording: Recording, folder: Path) -> None:
    """Write a new dataset. It is built beside its place, then moved there.

    Raises MyowireError if that fails, as it does if `folder` has anything in it.
    """
    folder = folder.resolve()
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
    _write_table(root / "participants.tsv", ["participant_id"], [["sub-01"]])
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
    groups = _write_electrodes(recording, folder)
    labels, stored = labels_and_length(data)
    _write_channels(recording, labels, groups, folder / "sub-01_task-recording_channels.tsv")
    _write_events(recording, stored, folder / "sub-01_task-recording_events.tsv")


def _write_electrodes(recording: Recording, folder: Path) -> dict[int, str]:
    """Returns the group of each channel, by its number, that is on a grid."""
    electrodes = []
    groups = {}
    for number, grid in enumerate(recording.grids, 1):
        space = f"grid{number}"
        step = grid.spacing or 1
        for row, column in np.argwhere(grid.index >= 0).tolist():
            channel = grid.cells[row][column]
            groups[channel] = space
            height = (grid.shape[0] - 1 - row) * step
            electrodes.append((f"E{channel}", column * step, height, 0, space, space))
        system = {
            "EMGCoordinateSystem": "Other",
            "EMGCoordinateUnits": "mm" if grid.spacing else "n/a",
            "EMGCoordinateSystemDescription": "From the grid's lower left corner; x right, y up.",
        }
        _write_json(folder / f"sub-01_space-{space}_coordsystem.json", system)
    if electrodes:
        header = "name", "x", "y", "z", "coordinate_system", "group"
        _write_table(folder / "sub-01_electrodes.tsv", header, electrodes)
    return groups


def _write_channels(
    recording: Recording, labels: list[str], groups: dict[int, str], path: Path
) -> None:
    kinds = [("EMG", recording.unit)] * recording.n_channels
    kinds += [("MISC", aux.unit or "n/a") for aux in recording.aux.values()]
    kinds.append(("MISC", "n/a"))  # the Status signal
    rows = []
    for number, (label, (kind, unit)) in enumerate(zip(labels, kinds, strict=False), 1):
        electrode = f"E{number}" if number in groups else "n/a"
        rows.append((label, kind, unit, electrode, groups.get(number, "n/a")))
    _write_table(path, ("name", "type", "units", "signal_electrode", "group"), rows)


def _write_events(recording: Recording, stored: int, path: Path) -> None:
    """mne-bids takes these in place of the file's annotations, so the gaps must be here too."""
    events = [(marker.sample, marker.length, marker.text or "n/a") for marker in recording.markers]
    events += [(gap.start, gap.length, LOST_NOTE) for gap in recording.gaps]
    if stored > recording.n_samples:
        events.append((recording.n_samples, stored - recording.n_samples, PADDING_NOTE))
    if events:
        rate = recording.rate
        rows = [(start / rate, length / rate, text) for start, length, text in sorted(events)]
        _write_table(path, ("onset", "duration", "trial_type"), rows)


def _write_json(path: Path, value: object) -> None:
    path.write_text(json.dumps(value, indent=2) + "\n")


def _write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        for row in [header, *rows]:
            writer.writerow(csv_cell(c.replace('"', "'")) if isinstance(c, str) else c for c in row)
