"""A whole recording reduced to a fixed number of columns, in one pass."""

import math
from dataclasses import dataclass

import numpy as np

from myowire.analysis.series import mean_of
from myowire.metrics.segments import statistics
from myowire.model.recording import Recording, Samples

FRAME_S = 0.05  # removing each frame's mean takes out the offset and the drift
_LEAST_FRAME = 4  # samples
_MOST_VALUES = 30_000  # over all channels
_LEAST_COLUMNS = 150
_MOST_COLUMNS = 1200
_PIECE_VALUES = 1 << 21  # read at once


@dataclass
class Outline:
    """Each channel's RMS and extremes in each column, and whether it lost samples there.

    They are (channels, columns), and NaN where no whole frame is left. `edges` is in seconds.
    """

    edges: Samples
    rms: Samples
    low: Samples
    high: Samples
    lost: Samples

    @property
    def time(self) -> Samples:
        """The middle of each column."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    def columns(self, start: float, stop: float) -> slice:
        """Return the columns that a stretch of seconds touches."""
        first = int(np.searchsorted(self.edges, start, "right")) - 1
        return slice(max(first, 0), int(np.searchsorted(self.edges, stop)))


def outline_of(recording: Recording) -> Outline:
    """Return the outline. The last samples are left out if they don't fill a frame."""
    channels = recording.n_channels
    frame = min(max(round(FRAME_S * recording.rate), _LEAST_FRAME), recording.n_samples)
    frames = recording.n_samples // frame
    most = min(max(_MOST_VALUES // channels, _LEAST_COLUMNS), _MOST_COLUMNS)
    in_column = math.ceil(frames / most)
    in_piece = in_column * max(_PIECE_VALUES // (channels * frame * in_column), 1)
    pieces = []
    for first in range(0, frames, in_piece):
        samples = recording.read(first * frame, min(first + in_piece, frames) * frame)
        pieces.append(_columns(samples.reshape(channels, -1, frame), in_column))
    rms, low, high, lost = np.concatenate(pieces, axis=2)
    edges = np.append(np.arange(0, frames, in_column), frames) * frame / recording.rate
    return Outline(np.asarray(edges, dtype=np.float64), rms, low, high, lost)


def _columns(frames: Samples, in_column: int) -> Samples:
    """The four fields of an outline, from samples (channels, frames, samples)."""
    mean, power, low, high = statistics(frames.reshape(-1, frames.shape[2]))
    each = np.reshape([power, low - mean, high - mean, np.isnan(power)], (-1, *frames.shape[:2]))
    spare = -each.shape[2] % in_column
    padded = np.pad(each, [(0, 0), (0, 0), (0, spare)], constant_values=np.nan)
    power, low, high, lost = padded.reshape(*each.shape[:2], -1, in_column)
    return np.array(
        [
            np.sqrt(mean_of(power, 2)),
            np.fmin.reduce(low, axis=2),
            np.fmax.reduce(high, axis=2),
            np.fmax.reduce(lost, axis=2),
        ]
    )
