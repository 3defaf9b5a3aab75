"""Coarse spectra: the power density in a dozen bands, which is all that the verdict needs."""

from functools import lru_cache

import numpy as np

from myowire.metrics.segments import hann, segment_powers
from myowire.model.recording import Samples

# In Hz. No band lies wholly on a multiple of 50 or 60 Hz.
EDGES = np.array([4, 10, 20, 30, 40, 56, 75, 100, 130, 170, 220, 290, 370, 450.0])
WIDTHS = np.diff(EDGES)
CENTRES = np.sqrt(EDGES[1:] * EDGES[:-1])
ABOVE_MOTION = 40  # in Hz: skin and cables move more slowly than this
HISS_FROM = 290  # in Hz: above it there is little but the amplifier's noise
MAINS = 50, 60
LINE_HZ = 3  # to each side: the main lobe of a Hann taper of half a second


def between(low: float, high: float = np.inf) -> slice:
    """Return the bands whose centres lie between two frequencies."""
    first, last = np.searchsorted(CENTRES, [low, high])
    return slice(int(first), int(last))


def power_in(density: Samples, low: float, high: float = np.inf) -> Samples:
    """Return the power between two frequencies, for densities (..., bands)."""
    bands = between(low, high)
    return np.asarray(density[..., bands] @ WIDTHS[bands])


def density_in(density: Samples, low: float, high: float = np.inf) -> Samples:
    """Return the mean density between two frequencies, for densities (..., bands)."""
    return np.asarray(power_in(density, low, high) / WIDTHS[between(low, high)].sum())


def spectra_of(row: Samples, rate: float, size: int, hop: int) -> Samples:
    """Return the power density (windows, bins) of Hann-tapered windows. NaN on a gap."""
    taper = hann(size)
    spectra = segment_powers(row, taper, hop, slice(int(EDGES[-1] * size / rate) + 1))
    spectra *= 2 / (rate * (taper @ taper))
    return spectra


def band_densities(spectra: Samples, rate: float, size: int, top: float) -> Samples:
    """Return the mean density (windows, bands), without the bins that mains hum could be in.

    A band whose centre lies above `top` Hz is 0.
    """
    return np.asarray(np.einsum("wb,nb->wn", spectra, _averages(rate, size, spectra.shape[1], top)))


@lru_cache(maxsize=8)
def _averages(rate: float, size: int, bins: int, top: float) -> Samples:
    hz = np.arange(bins) * (rate / size)
    clear = np.ones(bins, dtype=bool)
    for base in MAINS:
        nearest = base * np.maximum(np.round(hz / base), 1)
        clear &= np.abs(hz - nearest) > LINE_HZ
    weights = np.zeros((len(CENTRES), bins))
    for band in np.flatnonzero(top >= CENTRES):
        inside = (hz >= EDGES[band] - 0.01) & (hz < min(EDGES[band + 1], top) - 0.01)
        chosen = inside & clear if (inside & clear).any() else inside
        weights[band, chosen] = 1 / max(chosen.sum(), 1)
    return weights


def centre_frequency(density: Samples, low: float) -> Samples:
    """Return the geometric mean frequency above `low` Hz, for densities (..., bands).

    The density of the hiss is first taken from every band, so that white noise has no say.
    """
    bands = between(low, HISS_FROM)
    hiss = density_in(density, HISS_FROM)
    weights = np.maximum(density[..., bands] - hiss[..., None], 0) * WIDTHS[bands]
    with np.errstate(invalid="ignore"):
        return np.asarray(np.exp(weights @ np.log(CENTRES[bands]) / weights.sum(axis=-1)))
