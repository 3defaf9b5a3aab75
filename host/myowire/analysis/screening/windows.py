"""What each half second of a raw channel looks like."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.bands import LINE_HZ, MAINS, band_densities, power_in, spectra_of
from myowire.analysis.screening.heartbeat import beating
from myowire.analysis.screening.wraps import unwrap
from myowire.analysis.series import windows_of
from myowire.metrics.segments import batches, statistics
from myowire.model.recording import Samples

WINDOW_S = 0.5

_LEAP = 0.75
_STRIDE = 0.45, 0.6


class Interference(NamedTuple):
    """What the filters will take out of a channel, as a power for each window."""

    slow: Samples  # from 4 to 20 Hz, which follows the strength of motion artefact and ECG
    hum: Samples  # around the mains line, with the muscle's own power there


@dataclass
class Screen:
    """A value for each window of one unfiltered channel. NaN where the window touches a gap."""

    density: Samples  # (windows, bands)
    hum: Samples  # the power at 50 or at 60 Hz, whichever has more
    mean: Samples
    spread: Samples  # the SD
    low: Samples
    high: Samples
    largest_step: Samples  # from one sample to the next
    mean_step: Samples
    leaps: Samples  # how many steps cross most of the window's range
    strides: Samples  # how many cross about half of it
    heartbeat: NDArray[np.bool_]

    @property
    def interference(self) -> Interference:
        """The part of it that the verdict goes by."""
        return Interference(power_in(self.density, 4, 20), self.hum)


def window_size(rate: float) -> int:
    """Return the number of samples in a window."""
    return max(round(WINDOW_S * rate), 4)


def screen(row: Samples, rate: float) -> Screen:
    """Measure each whole window of a raw channel."""
    size = window_size(rate)
    windows = windows_of(row, size)
    parts = [_measure(windows[batch], rate) for batch in batches(*windows.shape) or [slice(0)]]
    return Screen(
        **{name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
        heartbeat=beating(row, rate, (np.arange(len(windows)) + 0.5) * size / rate),
    )


def _measure(windows: Samples, rate: float) -> dict[str, Samples]:
    """The fields of `Screen` that need no more than the window itself."""
    size = windows.shape[1]
    mean, variance, low, high = statistics(windows)
    steps = np.diff(windows)
    np.abs(steps, out=steps)
    mean_step, _, _, largest = statistics(steps)
    leaps = np.zeros(len(windows))
    strides = np.zeros(len(windows))
    steep = largest > _STRIDE[0] * (high - low)
    shares = steps[steep] / (high - low)[steep, None]
    leaps[steep] = np.count_nonzero(shares > _LEAP, axis=1)
    strides[steep] = np.count_nonzero((shares > _STRIDE[0]) & (shares < _STRIDE[1]), axis=1)
    # A wrap has power at every frequency, which would pass for each of the other problems.
    wrapped = np.flatnonzero(leaps > strides)
    mended = windows.copy() if len(wrapped) else windows
    for k in wrapped:
        unwrap(mended[k], rate, high[k] - low[k])
    spectra = spectra_of(mended.ravel(), rate, size, size)
    hz = np.arange(spectra.shape[1]) * (rate / size)
    lines = [spectra[:, np.abs(hz - line) < LINE_HZ].sum(axis=1) * (rate / size) for line in MAINS]
    return {
        "density": band_densities(spectra, rate, size, 0.45 * rate),
        "hum": np.maximum(*lines),
        "mean": mean,
        "spread": np.sqrt(variance),
        "low": low,
        "high": high,
        "largest_step": largest,
        "mean_step": mean_step,
        "leaps": leaps,
        "strides": strides,
    }
