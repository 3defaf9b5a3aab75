"""Steady tones, as from a motor or a radio: lines in a spectrum that a muscle leaves smooth."""

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.bands import ABOVE_MOTION
from myowire.analysis.series import mean_of
from myowire.model.recording import Samples

_BESIDE = np.arange(3, 6)  # bins from a line, beyond the main lobe of a Hann taper
_LEAST_RATIO = 2  # a line's density over that of its higher side, in a long recording
_ROUGHNESS = 20  # over the number of windows: what chance adds to that in a short one


def tone_bins(spectra: Samples, step: float) -> NDArray[np.intp]:
    """Return the bins that tones take up in spectra (windows, bins), whose bins are `step` Hz.

    Lines below 40 Hz don't count, since the firing of motor units makes them too.
    """
    mean = mean_of(spectra)
    reach = _BESIDE[-1] + 1
    bins = np.arange(max(int(ABOVE_MOTION / step), reach), len(mean) - reach)
    sides = [mean[bins[:, None] + way * _BESIDE].mean(axis=1) for way in (-1, 1)]
    least = _LEAST_RATIO + _ROUGHNESS / max(np.isfinite(spectra[:, 0]).sum(), 1)
    lines = bins[mean[bins] > least * np.maximum(*sides)]
    return np.unique([lines - 1, lines, lines + 1])


def without_tones(spectra: Samples, tones: NDArray[np.intp]) -> Samples:
    """Return the spectra, changed in place: each of these bins takes the mean of those beside."""
    clear = np.setdiff1d(np.arange(spectra.shape[1]), tones)
    for each in tones:
        nearest = clear[np.argsort(np.abs(clear - each), kind="stable")[: 2 * len(_BESIDE)]]
        spectra[:, each] = spectra[:, nearest].mean(axis=1)
    return spectra
