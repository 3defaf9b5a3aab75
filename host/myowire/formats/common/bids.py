"""EMG-BIDS: a BDF or EDF with sidecars that give channel types and electrode positions."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from myowire.base.limits import check_metadata_size, load_json
from myowire.base.tables import read_small_table
from myowire.formats.common import edf
from myowire.formats.found import Found, Note, Request, choose
from myowire.formats.guessing import meaning
from myowire.model.layout import LONGEST_SIDE, Layout

NAME = "EMG-BIDS"
_MILLIMETRES = {"mm": 1, "cm": 10, "m": 1000}
_SMALLEST_GRID = 4  # two by two


def claims(path: Path, head: bytes) -> bool:
    """Whether the path is a dataset's folder, or a data file that has its table of channels."""
    if path.is_dir():
        return any(path.glob("sub-*"))
    return (
        path.stem.endswith("_emg") and edf.claims(path, head) and bool(_sidecar(path, "channels"))
    )


def companions(path: Path) -> list[Path]:
    """The data files of a dataset, and the sidecars that are read with them."""
    files = []
    for data in _data_files(path) if path.is_dir() else [path]:
        tables = [_sidecar(data, kind) for kind in ("channels", "events", "electrodes")]
        files += [data, *filter(None, tables)]
        if electrodes := tables[-1]:
            files += sorted(electrodes.parent.glob("*coordsystem.json"))
    return files


def _data_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("sub-*/**/*_emg.[be]df"))


def _sidecar(data: Path, suffix: str) -> Path | None:
    """The nearest table whose entities are all among the data file's."""
    entities = set(data.stem.split("_"))
    for folder in data.absolute().parents[:4]:
        for path in sorted(folder.glob(f"*{suffix}.tsv"), key=lambda path: -len(path.name)):
            if all(e in entities or e.startswith("space-") for e in path.stem.split("_")[:-1]):
                return path
    return None


def _rows(path: Path | None) -> list[dict[str, str]]:
    rows = [row for _, row in read_small_table(path) if any(row)] if path else []
    return [defaultdict(str, zip(rows[0], row, strict=False)) for row in rows[1:]]


def read(path: Path, request: Request) -> Found:
    """One recording, with the types, grids and events of its sidecars."""
    if path.is_dir():
        files = _data_files(path)
        path = files[choose([file.name for file in files], request.variable, "recording")]
    found = edf.read(path, request)
    ours = any(signal.emg for signal in found.signals)
    found.origin = replace(found.origin, format=NAME)
    if ours:  # myowire's own file knows all that its sidecars do
        return found
    channels = {row["name"]: row for row in _rows(_sidecar(path, "channels"))}
    for signal in found.signals:
        if row := channels.get(signal.name):
            signal.emg = row["type"].upper() == "EMG"
            signal.why = f"channels.tsv gives its type as {row['type']}"
            signal.unit = signal.unit or row["units"]
    for signal in found.signals:
        stated = channels[signal.name]["units"] if signal.emg else signal.unit
        if meaning.plain_unit(stated) != meaning.plain_unit(signal.unit):
            found.warnings.append(
                f"channels.tsv says {stated}, but the data file says {signal.unit}, which is used."
            )
            break
    found.grids = _grids(path, [channels.get(signal.name) for signal in found.signals], found)
    for event in _rows(_sidecar(path, "events")):
        length = 0 if event["duration"] in ("", "n/a") else float(event["duration"])
        if event["onset"] != "n/a":
            text = event["trial_type"] or event["value"]
            found.notes.append(Note(float(event["onset"]), length, text))
    return found


def _grids(path: Path, channels: list[dict[str, str] | None], found: Found) -> list[Layout]:
    table = _sidecar(path, "electrodes")
    electrodes = [row for row in _rows(table) if "n/a" not in (row["x"], row["y"])]
    by_name = {(row["group"], row["name"]): row for row in electrodes}
    groups: dict[str, dict[int, dict[str, str]]] = defaultdict(dict)
    for number, channel in enumerate(channels, 1):
        if channel and found.signals[number - 1].emg:
            name = channel["signal_electrode"] or channel["name"]
            if place := by_name.get((channel["group"], name)) or by_name.get(("", name)):
                groups[channel["group"]][number] = place
    grids = []
    for group, places in groups.items():
        xy = np.array([(float(place["x"]), float(place["y"])) for place in places.values()])
        xy -= xy.min(axis=0)
        steps = np.concatenate([np.diff(np.unique(axis)) for axis in xy.T])
        if len(places) < _SMALLEST_GRID or not len(steps) or table is None:
            continue
        spots = np.rint(xy / steps.min()).astype(int)
        square = np.allclose(spots * steps.min(), xy, atol=0.05 * steps.min())
        if not square or spots.max() >= LONGEST_SIDE or len(np.unique(spots, axis=0)) < len(spots):
            found.warnings.append(f"The electrodes of '{group}' are on no square grid.")
            continue
        cells = np.zeros(spots.max(axis=0)[::-1] + 1, dtype=int)
        cells[-1 - spots[:, 1], spots[:, 0]] = list(places)  # y runs upwards
        unit = _length_unit(table, next(iter(places.values()))["coordinate_system"])
        grids.append(Layout(cells.tolist(), unit and float(steps.min()) * unit, group))
    return grids


def _length_unit(table: Path, space: str) -> float | None:
    for path in sorted(table.parent.glob("*coordsystem.json")):
        if "space-" not in path.name or f"space-{space}_" in path.name:
            check_metadata_size(path.stat().st_size, path)
            system = load_json(path.read_text(encoding="utf-8-sig"), path)
            return _MILLIMETRES.get(system.get("EMGCoordinateUnits"))
    return None
