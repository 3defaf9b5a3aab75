"""Bridges short gaps with straight lines, for the analysis only."""

from collections.abc import Sequence

import numpy as np

from myowire.model.recording import Gap, Recording, Samples, SampleSource, true_runs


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


def _fill(row: Samples, longest: int) -> None:
    lost = np.isnan(row)
    short = np.zeros(len(row), dtype=bool)
    for start, stop in true_runs(lost):
        short[start:stop] = stop - start <= longest and start > 0 and stop < len(row)
    if short.any():
        row[short] = np.interp(np.flatnonzero(short), np.flatnonzero(~lost), row[~lost])
