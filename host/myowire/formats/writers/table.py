"""Writes a recording as CSV."""

import csv
from pathlib import Path

import numpy as np

from myowire.base.text import csv_cell
from myowire.formats.guessing.meaning import says_other
from myowire.formats.metadata import NOT_EMG, SIMULATED_TITLE
from myowire.model.recording import Recording

_CELLS_AT_ONCE = 100_000  # a few megabytes of text


def write(recording: Recording, path: Path) -> None:
    """Write time, EMG and auxiliary values exactly, with an empty cell for each lost sample."""
    titles = [f"{name} ({recording.unit})" for name in recording.names]
    for name, aux in recording.aux.items():
        title = f"{name} ({aux.unit})" if aux.unit else name
        titles.append(title if says_other(name, aux.unit) else NOT_EMG + title)
    with path.open("w", encoding="utf-8", newline="") as file:
        if recording.origin.simulated:
            file.write(SIMULATED_TITLE + "\n")
        csv.writer(file, lineterminator="\n").writerow(["time (s)", *map(csv_cell, titles)])
        for start, piece in recording.pieces(max(_CELLS_AT_ONCE // len(titles), 1)):
            stop = start + piece.shape[1]
            times = np.arange(start, stop) / recording.rate
            rows = np.vstack([times, piece, recording.read_aux(start, stop)]).T.tolist()
            text = "".join(",".join(map(repr, row)) + "\n" for row in rows)
            file.write(text.replace("nan", ""))
