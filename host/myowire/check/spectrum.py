"""The spectrum of a run, for the page that is filed with a board."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from myowire.check.heard import Taken
from myowire.model.recording import Samples

_LEAST_SAMPLES = 16
_SEGMENT_S = 0.5  # steps of 2 Hz, which tell 50 Hz from 60 Hz
_MOST_SEGMENT = 2048  # samples, so that a fast board doesn't make a huge page


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`density` is (channels, frequencies), in the board's unit per root hertz.

    It is the board's own noise if the inputs were `shorted`, and else includes what they carried.
    """

    shorted: bool
    hz: Samples
    density: Samples


def spectrum_of(taken: Taken, *, shorted: bool) -> Spectrum | None:
    """Return Welch's estimate from the stretches without a gap, or None if all are too short."""
    stretches = np.split(taken.values, np.flatnonzero(np.diff(taken.places) != 1) + 1, axis=1)
    longest = max(stretch.shape[1] for stretch in stretches)
    size = min(max(round(_SEGMENT_S * taken.rate), _LEAST_SAMPLES), _MOST_SEGMENT, longest)
    if size < _LEAST_SAMPLES:
        return None
    used = [stretch for stretch in stretches if stretch.shape[1] >= size]
    powers = [signal.welch(stretch, taken.rate, nperseg=size)[1] for stretch in used]
    power = np.average(powers, axis=0, weights=[stretch.shape[1] for stretch in used])
    hz = np.asarray(np.fft.rfftfreq(size, 1 / taken.rate), dtype=np.float64)
    return Spectrum(shorted, hz[1:-1], np.sqrt(power[:, 1:-1]))
