"""Writes an EMG-BIDS dataset of one recording or of many."""

import csv
import json
import os
import re
import shutil
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from myowire import __version__
from myowire.base.errors import InputError, MyowireError
from myowire.base.text import csv_cell
from myowire.formats.common.edf import labels_and_length
from myowire.formats.edf_fields import LOST_NOTE, PADDING_NOTE
from myowire.formats.found import distinct
from myowire.formats.writers import edf
from myowire.model.layout import Layout
from myowire.model.recording import Recording

_LONGEST_LABEL = 40  # two of them must fit in a path on Windows
# Columns to which BIDS gives a meaning that a study's column of that name need not have.
_RESERVED = "participant_id", "code", "filename", "acq_time"


@dataclass(frozen=True)
class Entry:
    """One recording of a dataset. `load` is called when its turn comes, to spare memory.

    `subject` and `condition` are any text. `facts` are further columns, such as age or side.
    """

    load: Callable[[], Recording]
    subject: str
    condition: str
    facts: Mapping[str, str] = field(default_factory=dict)


def check_folder(folder: Path, *, force: bool = False) -> None:
    """Raise InputError unless `folder` is new or empty."""
    if os.path.lexists(folder) and (not folder.is_dir() or any(folder.iterdir())):
        remedy = "Choose a new folder: --force never deletes one." if force else "Choose a new one."
        raise InputError(f"{folder} already exists and isn't an empty folder. {remedy}")


def write(recording: Recording, folder: Path) -> None:
    """Write a dataset of this one recording, as `write_dataset` does."""
    write_dataset([Entry(lambda: recording, "01", "recording")], folder)


def write_dataset(entries: Sequence[Entry], folder: Path) -> None:
    """Write a new EMG-BIDS dataset, with a task for each condition and a run for each repeat.

    Raises InputError if there is no entry or `folder` has anything in it, and MyowireError if the
    writing fails. The dataset is built beside its place, so a failure leaves nothing.
    """
    if not entries:
        raise InputError("A dataset needs at least one recording.")
    check_folder(folder)
    folder = folder.resolve()
    scratch = folder.with_name(f".{os.urandom(6).hex()}.part")
    try:
        scratch.mkdir()
        _fill(scratch, entries, folder.name)
        if folder.exists():
            folder.rmdir()
        scratch.rename(folder)
    except OSError as error:
        raise MyowireError(f"Can't write {folder}: {error.strerror}.") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _fill(root: Path, entries: Sequence[Entry], name: str) -> None:
    subjects = _labels([entry.subject for entry in entries])
    tasks = _labels([entry.condition for entry in entries])
    repeats = Counter((entry.subject, entry.condition) for entry in entries)
    runs: Counter[tuple[str, str]] = Counter()
    layouts: list[tuple[Layout, ...]] = []
    files = []
    simulated = 0
    for entry in entries:
        subject = f"sub-{subjects[entry.subject]}"
        folder = root / subject / "emg"
        folder.mkdir(parents=True, exist_ok=True)
        recording = entry.load()
        simulated += recording.origin.simulated
        # A subject's other recordings may have other grids, and must not inherit these.
        acquisition = ""
        if recording.grids and len(entries) > 1:
            if recording.grids not in layouts:
                layouts.append(recording.grids)
            acquisition = f"_acq-layout{layouts.index(recording.grids) + 1}"
        stem = f"{subject}_task-{tasks[entry.condition]}{acquisition}"
        pair = entry.subject, entry.condition
        runs[pair] += 1
        if repeats[pair] > 1:
            stem += f"_run-{runs[pair]}"
        groups = _write_electrodes(recording, folder, subject + acquisition)
        _write_recording(recording, folder, stem, entry.condition, groups)
        files.append(f"emg/{stem}_emg.bdf")
    _write_facts(root, entries, subjects, files)
    (root / "README").write_text(_readme(len(entries), simulated), encoding="utf-8")
    generated = [{"Name": "myowire", "Version": __version__}]
    about = {"Name": name, "BIDSVersion": "1.11.0", "DatasetType": "raw", "GeneratedBy": generated}
    _write_json(root / "dataset_description.json", about)


def _readme(count: int, simulated: int) -> str:
    if count == 1:
        what = "A simulated signal" if simulated else "A surface EMG recording"
    elif simulated:
        what = f"{count} recordings, {simulated} of them simulated signals"
    else:
        what = f"{count} surface EMG recordings"
    return f"{what}, exported by myowire.\n"


def _labels(texts: Sequence[str]) -> dict[str, str]:
    """A label of ASCII letters and digits for each text, distinct even where case is ignored."""
    labels: dict[str, str] = {}
    taken = set()
    # A text that is a label already keeps it, wherever it stands in the list.
    ordered = sorted(dict.fromkeys(texts), key=lambda text: not (text.isascii() and text.isalnum()))
    for number, text in enumerate(ordered, 1):
        spelt = unicodedata.normalize("NFKD", text).replace("%", "pct")
        base = re.sub(r"[^A-Za-z0-9]", "", spelt)[:_LONGEST_LABEL] or f"{number:02}"
        label = base
        copy = 1
        while label.lower() in taken:
            copy += 1
            label = f"{base}v{copy}"
        taken.add(label.lower())
        labels[text] = label
    return labels


def _write_facts(
    root: Path, entries: Sequence[Entry], subjects: dict[str, str], files: list[str]
) -> None:
    """What never varies within a subject goes to participants.tsv, and the rest to scans.tsv."""
    columns = list(dict.fromkeys(column for entry in entries for column in entry.facts))
    lasting = [
        column
        for column in columns
        if len({(entry.subject, entry.facts.get(column)) for entry in entries}) == len(subjects)
    ]
    varying = [column for column in columns if column not in lasting]
    people = {
        entry.subject: [f"sub-{subjects[entry.subject]}", entry.subject, *_facts(entry, lasting)]
        for entry in entries
    }
    header = ["participant_id", "code", *_titles(lasting)]
    _write_table(root / "participants.tsv", header, sorted(people.values()))
    code = {"code": {"Description": "The subject's code as it was given."}}
    _write_json(root / "participants.json", code | _described(lasting))
    if not varying:
        return
    _write_json(root / "scans.json", _described(varying))
    for subject, label in subjects.items():
        rows = [
            [file, *_facts(entry, varying)]
            for entry, file in zip(entries, files, strict=True)
            if entry.subject == subject
        ]
        path = root / f"sub-{label}" / f"sub-{label}_scans.tsv"
        _write_table(path, ["filename", *_titles(varying)], rows)


def _facts(entry: Entry, columns: list[str]) -> list[str]:
    return [entry.facts.get(column) or "n/a" for column in columns]


def _titles(columns: list[str]) -> list[str]:
    return distinct([*_RESERVED, *map(_cell, columns)])[len(_RESERVED) :]


def _described(columns: list[str]) -> dict[str, dict[str, str]]:
    return {title: {"Description": "A column of the study's table."} for title in _titles(columns)}


def _write_recording(
    recording: Recording, folder: Path, stem: str, task: str, groups: dict[int, str]
) -> None:
    data = folder / f"{stem}_emg.bdf"
    edf.write(recording, data)
    sidecar: dict[str, object] = {
        "TaskName": task,
        "SamplingFrequency": recording.rate,
        "EMGChannelCount": recording.n_channels,
        "RecordingType": "continuous",
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": "Not recorded by myowire.",
    }
    unknown = dict.fromkeys(["EMGReference", "PowerLineFrequency", "SoftwareFilters"], "n/a")
    _write_json(data.with_suffix(".json"), sidecar | unknown)
    labels, stored = labels_and_length(data)
    _write_channels(recording, labels, groups, folder / f"{stem}_channels.tsv")
    _write_events(recording, stored, folder / f"{stem}_events.tsv")


def _write_electrodes(recording: Recording, folder: Path, stem: str) -> dict[int, str]:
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
        _write_json(folder / f"{stem}_space-{space}_coordsystem.json", system)
    if electrodes:
        header = "name", "x", "y", "z", "coordinate_system", "group"
        _write_table(folder / f"{stem}_electrodes.tsv", header, electrodes)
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
    path.write_text(json.dumps(value, indent=2) + "\n", encoding="utf-8")


def _write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        for row in [header, *rows]:
            writer.writerow(_cell(cell) if isinstance(cell, str) else cell for cell in row)


def _cell(text: str) -> str:
    """BIDS tools differ on quotes, so there are none. A negative number is no formula."""
    if re.fullmatch(r"-[0-9]*\.?[0-9]+", text):
        return text
    return csv_cell(text.replace('"', "'"))
