"""Writes a recording as NumPy's .npz."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from myowire.formats.metadata import describe
from myowire.model.recording import Recording


def write(recording: Recording, path: Path) -> None:
    """Write the arrays of `to_arrays`, uncompressed."""
    with path.open("wb") as file:
        np.savez(file, **to_arrays(recording))


def to_arrays(recording: Recording) -> dict[str, Any]:
    """The whole recording as named arrays. `myowire` holds all but the samples, as JSON."""
    metadata = describe(recording.rate, recording.grids, recording.origin) | {
        "names": recording.names,
        "unit": recording.unit,
        "markers": [asdict(marker) for marker in recording.markers],
        "scales": [asdict(scale) for scale in recording.scales or []],
        "aux": [[name, aux.rate, aux.unit] for name, aux in recording.aux.items()],
    }
    arrays = {
        "data": recording.data,
        "rate": np.array(recording.rate),
        "names": np.array(recording.names),
        "unit": np.array(recording.unit),
        "myowire": np.array(json.dumps(metadata)),
    }
    for number, aux in enumerate(recording.aux.values(), 1):
        arrays[f"aux{number}"] = aux.data
    return arrays
