"""The last seconds of a stream, filtered as they come."""

from dataclasses import replace

import numpy as np
from scipy.signal import sosfilt, sosfilt_zi

from myowire.analysis.settings import Band, Settings
from myowire.analysis.signals import HIGHEST_EDGE, design
from myowire.base.errors import InputError
from myowire.model.recording import Samples
from myowire.sources.model import Block

_HIGHEST_NOTCH = 500  # in Hz, the top of the widest band


def notches_of(mains: str | int) -> list[float]:
    """Return the harmonics of `mains`. Raises InputError unless it is 50, 60 or "off"."""
    if str(mains) not in ("50", "60", "off"):
        raise InputError(f"For a live signal mains is 50, 60 or off; not '{mains}'.")
    if mains == "off":
        return []
    return [float(hz) for hz in range(int(mains), _HIGHEST_NOTCH + 1, int(mains))]


def causal_design(band: Band, rate: float, mains: str | int = "off") -> Samples:
    """Return a band-pass that suits `rate`, with notches at the harmonics of `mains`.

    Raises InputError for a wrong `mains`, or if the rate is too low for the band.
    """
    notches = notches_of(mains)
    top = min(band[1], HIGHEST_EDGE * rate)
    if top <= band[0]:
        raise InputError(f"A rate of {rate:g} Hz is too low for EMG from {band[0]:g} Hz up.")
    return design((band[0], top), rate, notches, Settings())


def joined(blocks: list[Block]) -> list[Block]:
    """Return the blocks as one if none is lost, since one long filter call is the cheaper."""
    counts = [block.counts for block in blocks if block.counts is not None]
    if len(blocks) < 2 or len(counts) < len(blocks):
        return blocks
    whole = np.concatenate(counts, axis=1)
    return [replace(blocks[0], length=whole.shape[1], counts=whole)]


class Recent:
    """The last `size` samples, filtered by `sos` if given. NaN where lost or not yet come."""

    def __init__(self, channels: int, size: int, sos: Samples | None = None) -> None:
        # Twice the size, so that the samples are moved only once in `size`.
        self._store = np.full((channels, 2 * size), np.nan)
        self._size = size
        self._end = size
        self._sos = sos
        self._steady = None if sos is None else sosfilt_zi(sos)[:, None]
        self._state: Samples | None = None

    def add(self, values: Samples) -> None:
        """Take the next samples, which are all lost or all there. A gap restarts the filter."""
        if np.isnan(values[0, 0]):
            self._state = None
        elif self._steady is not None:
            state = self._steady * values[:, :1] if self._state is None else self._state
            values, self._state = sosfilt(self._sos, values, zi=state)
        count = min(values.shape[1], self._size)
        if self._end + count > 2 * self._size:
            self._store[:, : self._size] = self.last(self._size)
            self._end = self._size
        self._store[:, self._end : self._end + count] = values[:, -count:]
        self._end += count

    def last(self, count: int) -> Samples:
        """Return a view of the last `count` samples, or of all that are held."""
        return self._store[:, self._end - min(count, self._size) : self._end]
