"""Each channel's level in a maximal voluntary contraction (MVC)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from myowire.analysis.activity import spans_of
from myowire.analysis.rows import map_rows
from myowire.analysis.settings import Band
from myowire.analysis.signals import Signals
from myowire.base.errors import InputError
from myowire.base.text import listed
from myowire.model.recording import Recording, Samples

_MARK = re.compile(r"mvc\b", re.IGNORECASE)  # at the start, since "40 % MVC" names a hold
_WINDOW_S = 0.5


@dataclass(frozen=True)
class Maximum:
    """`levels` has the RMS of each channel in use, NaN where unknown. `source` is in words."""

    levels: Samples
    source: str


def marked_spans(recording: Recording) -> list[tuple[int, int]]:
    """Return the first sample and the end of each stretch that is marked as an MVC."""
    return [(start, stop) for text, start, stop in spans_of(recording) if _MARK.match(text)]


def marked_parts(recording: Recording) -> list[Recording]:
    """Return each stretch that is marked as an MVC."""
    spans = [(a, min(b, recording.n_samples)) for a, b in marked_spans(recording)]
    return [recording.crop(start, stop) for start, stop in spans if start < stop]


def maximum(signals: Signals, band: Band) -> Maximum | None:
    """Return the levels of the MVC that was given or marked, or else stored in the file.

    Raises `InputError` if one that was given has another unit, or none of the channels.
    """
    names = [signals.recording.names[channel] for channel in signals.used]
    if signals.mvc:
        levels = np.fmax.reduce([_levels(signals, part, names, band) for part in signals.mvc])
        path = signals.mvc[0].origin.path
        own = path == signals.recording.origin.path
        found = Maximum(levels, path.name if path and not own else "marked or given")
    elif stored := _stored(signals.recording):
        found = Maximum(np.array([stored.get(name, np.nan) for name in names]), "stored")
    else:
        return None
    if missing := [name for name, level in zip(names, found.levels, strict=True) if not level > 0]:
        signals.warn(f"repetitions: the MVC gives no level for {listed(missing, 8)}.")
    return replace(found, levels=np.where(found.levels > 0, found.levels, np.nan))


def _stored(recording: Recording) -> dict[str, float]:
    """What `myowire run` writes into a trial's file."""
    found: object = recording.origin.details
    for key in "trial", "mvc", "levels":
        found = found.get(key) if isinstance(found, Mapping) else None
    if not isinstance(found, Mapping):
        return {}
    return {name: float(level) for name, level in found.items() if isinstance(level, int | float)}


def _levels(signals: Signals, mvc: Recording, names: list[str], band: Band) -> Samples:
    """The greatest RMS in any half second, with the same filters as the trial."""
    if mvc.unit != signals.recording.unit:
        raise InputError(f"The MVC is in {mvc.unit}, and the trial in {signals.recording.unit}.")
    shared = [name for name in names if name in mvc.names]
    if not shared:
        raise InputError(
            f"The MVC has none of the trial's channels: it has {listed(mvc.names, 8)}, and the "
            f"trial {listed(names, 8)}."
        )
    size = max(round(_WINDOW_S * mvc.rate), 1)

    def strongest(_: int, row: Samples) -> float:
        sums = np.cumsum(np.nan_to_num(row) ** 2)
        return float(np.sqrt(np.max(sums[size:] - sums[:-size], initial=0) / size))

    channels = [mvc.names.index(name) for name in shared]
    zero_phase = signals.filter(band, mvc.rate)
    levels = map_rows(mvc, channels, strongest, signals.jobs, signals.tick, zero_phase=zero_phase)
    by_name = dict(zip(shared, levels, strict=True))
    return np.array([by_name.get(name, np.nan) for name in names])
