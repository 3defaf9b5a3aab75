"""What the verdict needs to know of each window of a filtered channel."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from myowire.analysis.bands import ABOVE_MOTION, band_densities, spectra_of
from myowire.analysis.rows import filter_runs
from myowire.analysis.screening.tones import tone_bins, without_tones
from myowire.analysis.series import mean_of, windows_of
from myowire.metrics.complexity import window_entropies
from myowire.metrics.design import butterworth
from myowire.metrics.filters import ZeroPhase
from myowire.model.recording import Samples

FRAMES = 4  # to a window: short enough to follow the bursts of a stride


@dataclass
class Measures:
    """A value for each window of one channel. NaN where the window touches a gap."""

    density: Samples  # (windows, bands)
    power: Samples  # (windows, frames), above the band of motion artefact
    entropy: Samples  # above that band too


@lru_cache(maxsize=8)
def high_pass(rate: float) -> ZeroPhase:
    """Return the filter that leaves motion artefact behind."""
    return ZeroPhase(butterworth(4, min(ABOVE_MOTION, rate / 4), "high", rate))


def measure(
    row: Samples, rate: float, size: int, top: float, wanted: slice = slice(None)
) -> Measures:
    """Measure each whole window of `size` samples, in a row that is filtered up to `top` Hz.

    Entropy, which costs the most, is taken only of the `wanted` windows.
    """
    count = len(row) // size
    spectra = spectra_of(row, rate, size, size)
    tones = tone_bins(spectra, rate / size)
    own = band_densities(without_tones(spectra, tones), rate, size, top)
    # A taper wastes the ends of a window, so those that straddle its ends count half each.
    straddling = np.full((count + 1, own.shape[1]), np.nan)
    shifted = spectra_of(row[size // 2 : count * size], rate, size, size)[: count - 1]
    straddling[1 : 1 + len(shifted)] = band_densities(
        without_tones(shifted, tones), rate, size, top
    )
    density = mean_of([own, own, straddling[:-1], straddling[1:]])
    density[np.isnan(own)] = np.nan
    fast = row[None].copy()
    filter_runs(high_pass(rate), fast)
    frames = windows_of(fast[0], size)[:, : size // FRAMES * FRAMES].reshape(count, FRAMES, -1)
    power = np.einsum("ijk,ijk->ij", frames, frames) / frames.shape[2]
    entropy = np.full(count, np.nan)
    entropy[wanted] = window_entropies(windows_of(fast[0], size)[wanted])
    return Measures(density, power, entropy)
