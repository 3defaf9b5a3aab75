"""The signal that an image's converter is given, and what a front end makes of it."""

from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np

from myowire import simulate
from myowire.model.recording import Recording, Samples
from myowire.wire.description import Description

MOST_CHANNELS = 8  # of an ADS1299, and of simavr's analogue pins
_MUSCLE_SECONDS = 20
_MUSCLE_RATE = 2000
_SAME_RATE = 0.001  # within this share, a recording is played sample for sample


class Source:
    """The first channels of a recording, or a simulated muscle. It plays in a loop."""

    def __init__(self, recording: Recording | None, seed: int) -> None:
        if recording is None:
            recording = simulate.grid(f"{MOST_CHANNELS}x1", _MUSCLE_SECONDS, _MUSCLE_RATE, seed)
        self.channels = min(recording.n_channels, MOST_CHANNELS)
        self.calibrated = recording.unit == "uV"
        self.simulated = recording.origin.simulated
        self._rate = recording.rate
        self._samples = _bridge_gaps(recording.select(range(self.channels)).data)
        self._resampled = {Fraction(1): self._samples}

    def at(self, rate: float) -> Samples:
        """Return the whole signal at this rate in Hz, as (channels, samples)."""
        ratio = Fraction(1)
        if abs(rate / self._rate - 1) > _SAME_RATE:
            ratio = max(Fraction(rate / self._rate).limit_denominator(1000), Fraction(1, 1000))
        if ratio not in self._resampled:
            from scipy.signal import resample_poly

            up, down = ratio.as_integer_ratio()
            self._resampled[ratio] = resample_poly(self._samples, up, down, axis=1, padtype="mean")
        return self._resampled[ratio]


def _bridge_gaps(samples: Samples) -> Samples:
    """A pin always has some voltage, so lost samples become a straight line."""
    samples = np.array(samples, dtype=float)
    for row in samples:
        known = np.isfinite(row)
        if not known.any():
            row[:] = 0
        elif not known.all():
            row[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), row[known])
    return samples


class Take(ABC):
    """One playing of the source from its start. `length` samples of it have been converted."""

    length = 0

    @abstractmethod
    def read(self, start: int, stop: int) -> Samples:
        """What the converter gave, in the board's unit, as (channels, samples)."""


class FrontEnd(ABC):
    """What lies between the source and the microcontroller."""

    @abstractmethod
    def answer(self, question: list[str]) -> str:
        """Answer the words of one question from the emulator's bridge."""

    @abstractmethod
    def rewind(self, description: Description) -> Take:
        """Play from the first sample, from the next conversion on."""
