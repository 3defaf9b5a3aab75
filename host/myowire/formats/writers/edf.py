"""Writes a whole recording as BDF+ or EDF+, keeping a converter's counts where they fit."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from myowire.base.errors import warn
from myowire.formats import edf_fields as fields
from myowire.formats.writers.edf_stream import EdfWriter
from myowire.model.recording import Recording, Samples, Scale, Track

_NOTE_OVERHEAD = 50  # bytes for a note's onset, length and kind
_LEAST_NOTE_ROOM = 600  # for one piece of the metadata and the record's time
_MOST_NOTE_ROOM = 1 << 20
_WHOLE = 1e-3  # a value this close to a whole count is one


def write(recording: Recording, path: Path) -> None:
    """Write EDF+ if the name ends with .edf, and BDF+ otherwise. Warns if EDF rounds values."""
    width = 2 if path.suffix.lower() == ".edf" else 3
    tracks = _tracks(recording, width)
    steps, zeros = np.array([(track.step, track.zero) for track in tracks]).T[..., None]
    writer = EdfWriter(
        path,
        recording.rate,
        tracks,
        recording.grids,
        recording.origin,
        width=width,
        note_bytes=_room_for_notes(recording),
    )
    try:
        for marker in recording.markers:
            writer.mark(marker)
        for gap in recording.gaps:
            writer.note(gap.start, gap.length, fields.LOST_NOTE)
        for start, piece in recording.pieces():
            values = np.vstack([piece, recording.read_aux(start, start + piece.shape[1])])
            lost = ~np.isfinite(values)
            emg = recording.n_channels
            status = np.select(
                [lost[:emg].all(axis=0), lost[:emg].any(axis=0)], [fields.LOST, fields.PARTLY_LOST]
            )
            counts = np.rint(values / steps + zeros)
            partly = status == fields.PARTLY_LOST
            counts[:, partly] = np.maximum(counts[:, partly], fields.lowest(width) + 1)
            counts[lost] = fields.lowest(width)
            counts[:emg, status == fields.LOST] = 0
            writer.append(counts.astype(np.int32), status)
    except BaseException:
        writer.abandon()
        raise
    writer.close()


def _room_for_notes(recording: Recording) -> int:
    """The bytes for annotations in each second: twice what an even spread of them would need."""
    size = sum(len(marker.text.encode(errors="replace")) for marker in recording.markers)
    size += _NOTE_OVERHEAD * (len(recording.markers) + len(recording.gaps))
    return _LEAST_NOTE_ROOM + min(round(2 * size / max(recording.duration, 1)), _MOST_NOTE_ROOM)


def _tracks(recording: Recording, width: int) -> list[Track]:
    scales: Sequence[Scale | None] = recording.scales or [None] * recording.n_channels
    steps, bases = np.array([(s.step, s.low) if s else (1, 0) for s in scales], float).T[..., None]
    low, high, exact = np.full((3, recording.n_channels), np.nan)
    for _, piece in recording.pieces():
        piece[~np.isfinite(piece)] = np.nan
        low = np.fmin(low, np.fmin.reduce(piece, axis=1))
        high = np.fmax(high, np.fmax.reduce(piece, axis=1))
        counts = (piece - bases) / steps
        exact = np.fmax(exact, np.fmax.reduce(np.abs(counts - np.rint(counts)), axis=1))
    tracks = []
    rounded = False
    for k, name in enumerate(recording.names):
        kept = None if exact[k] > _WHOLE else _kept(scales[k], low[k], high[k], width)
        digital = kept or _fitted(low[k], high[k], width)
        tracks.append(Track(name, recording.unit, *digital, rails=bool(kept and scales[k])))
        rounded = rounded or not kept
    if width == 2 and rounded:
        coarsest = max(track.step for track in tracks)
        warn(
            f"EDF has 16 bits, so values are rounded to steps of up to {coarsest:.3g} "
            f"{recording.unit}. BDF keeps 24."
        )
    for name, aux in recording.aux.items():
        if aux.rate != recording.rate:
            warn(f"{name} is interpolated from {aux.rate:g} Hz to the EMG's rate.")
        digital = _fitted(*_extremes(aux.data), width)
        tracks.append(Track(name, aux.unit, *digital, emg=False, rails=False))
    return tracks


def _extremes(values: Samples) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)


def _kept(
    scale: Scale | None, low: float, high: float, width: int
) -> tuple[float, float, int, int] | None:
    """Step, zero and limits that store each count as it is."""
    top = -fields.lowest(width) - 1
    if scale is None:
        return (1.0, 0.0, -top, top) if not max(-low, high) > top else None
    levels = round((scale.high - scale.low) / scale.step)
    first = scale.low / scale.step
    margin = scale.step / 2
    if not 0 < levels <= 2 * top + 1 or low < scale.low - margin or high > scale.high + margin:
        return None
    if abs(first - round(first)) < _WHOLE and -top - 1 <= round(first) <= top - levels:
        return scale.step, 0.0, round(first), round(first) + levels
    bottom = -((levels + 1) // 2)
    return scale.step, bottom - first, bottom, bottom + levels


def _fitted(low: float, high: float, width: int) -> tuple[float, float, int, int]:
    """Limits just outside the values, with few enough digits for the header."""
    top = -fields.lowest(width) - 1
    if math.isnan(low):
        low = high = 0.0
    # Four significant digits and five decimals fit the header's eight characters.
    unit = 10.0 ** max(math.floor(math.log10(max(-low, high, 1e-9))) - 3, -5)
    low = (math.floor(low / unit) - 1) * unit
    high = (math.ceil(high / unit) + 1) * unit
    step = (high - low) / (2 * top)
    return step, -top - low / step, -top, top
