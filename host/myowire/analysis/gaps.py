"""Bridges short gaps with straight lines, for the analysis only."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myowire.model.recording import Gap, Recording, Samples, SampleSource, true_runs

_WINDOW_S = 0.5  # about the shortest window of any method
_SHORT_S = 0.02  # a longer straight line would replace whole action potentials
_MOST_TOUCHED = 0.5  # of the windows


def longest_bridge(seconds: float, rate: float) -> int:
    """Return the most samples that a gap may have and still be bridged."""
    return int(seconds * rate + 1e-6)


def bridgeable(recording: Recording, seconds: float) -> list[Gap]:
    """Return the gaps that last no longer than `seconds`, and have a sample on each side."""
    longest = longest_bridge(seconds, recording.rate)
    return [
        gap
        for gap in recording.gaps
        if gap.length <= longest and 0 < gap.start < recording.n_samples - gap.length
    ]


def bridge(recording: Recording, seconds: float) -> Recording:
    """Return a view of the recording with each channel's gaps of up to `seconds` filled in."""
    longest = longest_bridge(seconds, recording.rate)

    def read(start: int, stop: int, channels: Sequence[int]) -> Samples:
        first = max(start - longest, 0)
        rows = recording.read(first, stop + longest, channels)
        for row in rows:
            _fill(row, longest)
        return np.ascontiguousarray(rows[:, start - first : stop - first])

    return recording.replace(data=SampleSource((recording.n_channels, recording.n_samples), read))


def advice(lost: NDArray[np.bool_], rate: float) -> str:
    """Return a warning if scattered gaps take away most windows; `lost` is for each sample."""
    size = max(round(_WINDOW_S * rate), 1)
    if len(lost) < size or not lost.any():
        return ""
    touched = lost[: len(lost) // size * size].reshape(-1, size).any(axis=1).mean()
    if touched <= _MOST_TOUCHED:
        return ""
    lengths = np.array([stop - start for start, stop in true_runs(lost)]) / rate
    message = (
        f"{lost.mean():.1%} of the samples are lost, in {len(lengths):,} gaps that touch "
        f"{touched:.0%} of the half seconds, so few windows or none are left to analyse."
    )
    short = lengths[lengths <= _SHORT_S]
    if len(short) < len(lengths) / 2:
        return message
    longest = math.ceil(short.max() * 1000 - 1e-6) / 1000
    return (
        f"{message} --bridge {longest:g} fills in the {len(short):,} short ones for the analysis."
    )


def _fill(row: Samples, longest: int) -> None:
    lost = np.isnan(row)
    short = np.zeros(len(row), dtype=bool)
    for start, stop in true_runs(lost):
        short[start:stop] = stop - start <= longest and start > 0 and stop < len(row)
    if short.any():
        row[short] = np.interp(np.flatnonzero(short), np.flatnonzero(~lost), row[~lost])
