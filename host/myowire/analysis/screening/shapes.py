"""Tells raw EMG from what a whole channel can be instead: an envelope, or noise."""

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.bands import (
    ABOVE_MOTION,
    CENTRES,
    HISS_FROM,
    between,
    density_in,
    power_in,
)
from myowire.analysis.screening.windows import Screen
from myowire.model.recording import Samples

Mask = NDArray[np.bool_]

LEAST_TOP = CENTRES[-4]  # in Hz: a spectrum that ends lower doesn't show the far side of the hump

# A window's mean lies 1.3 SD above its least sample if rectified, and 2 to 4 SD if not.
_RECTIFIED_FLOOR = 1.7
_LOPSIDED = 1.3  # the reach above the mean over that below; a signal that clips has 1
_LEAST_AGREEMENT = 0.35  # a correlation; a steady muscle's envelope gives about 0.5
_CHANCE_SDS = 3.5
_LEAST_RISE = 0.9  # the mean's moves over the SD's: 1.3 or more if rectified, 0.5 for a pop
_FOLLOWING = 0.5  # the same correlation, without taking the drift out
_LEAST_DROP = 1.4  # from each band to the next; a first-order smoother gives 1.8
_EMPTY_SHARE = 0.002
_LEAST_RIPPLE = 0.02  # of the mean; a raw channel's offset can be far larger than its sway
_ENVELOPE_SHARE = 0.1  # of the power, above 40 Hz: a smoothed signal has less
# Density falls as frequency to the power of minus this: 0 is white noise, and 1 is pink.
_WHITE_SLOPE = 0.35
_PINK_SLOPE = 1.3


def is_envelope(seen: Screen, strong: Mask, shape: Samples, top: float) -> bool:
    """Return whether a channel was rectified, and perhaps smoothed and freed of its mean.

    `shape` is the usual spectrum of its `strong` windows, which reaches `top` Hz.
    """
    alive = seen.spread > 0
    mean = seen.mean[strong]
    spread = seen.spread[strong]
    below = mean - seen.low[strong]
    lopsided = np.median((seen.high[strong] - mean) / below) > _LOPSIDED
    fast = np.median(power_in(seen.density[strong], ABOVE_MOTION) / spread**2) > _ENVELOPE_SHARE
    if fast and lopsided and np.median(below / spread) < _RECTIFIED_FLOOR:
        return True
    # Smoothing leaves a spectrum that falls from the start. Under motion, EMG still has its hump.
    falling = density_in(shape, 4, 20) > density_in(shape, 20, 40) > density_in(shape, 40, 75)
    positive = seen.low[alive].min() > -0.1 * seen.high[alive].max()
    if falling and ((positive and lopsided) or _ripple_follows(seen, alive)):
        return True
    rippling = positive and np.median(spread / mean) > _LEAST_RIPPLE
    if fast:
        hump = shape[between(4, 130)]
        return bool(rippling and (hump[:-1] > _LEAST_DROP * hump[1:]).all())
    steep = falling and density_in(shape, 40, 56) > 2 * density_in(shape, 75, 100)
    if top >= LEAST_TOP and not (steep or noise_like(shape, top)):
        return False
    # An envelope's ripple grows with its height, and next to nothing is left above 40 Hz.
    ripple = np.sqrt(power_in(seen.density[alive], 4))  # without hum, which may follow a drift
    follows = np.corrcoef(seen.mean[alive], np.sqrt(ripple))[0, 1] > _FOLLOWING
    empty = steep and power_in(shape, ABOVE_MOTION) < _EMPTY_SHARE * power_in(shape, 4)
    return bool(follows or empty or rippling)


def _ripple_follows(seen: Screen, alive: Mask) -> bool:
    """Whether the mean goes up and down with the ripple on it, and further, as if rectified.

    Changes from one window to the next are compared, so that a drift has no say.
    """
    rises = np.diff(seen.mean[alive])
    swells = np.diff(seen.spread[alive])
    agreement = np.corrcoef(rises, swells)[0, 1]
    beyond_chance = agreement > max(_LEAST_AGREEMENT, _CHANCE_SDS / np.sqrt(len(rises)))
    return bool(beyond_chance and rises.std() > _LEAST_RISE * swells.std())


def noise_like(density: Samples, top: float) -> Mask:
    """Return whether each spectrum (..., bands), which reaches `top` Hz, is that of noise.

    EMG has a hump, and falls steeply above it. Noise is level, or falls gently all the way.
    """
    middle = density_in(density, 56, 130)
    humped = density_in(density, 20, 40) < 0.7 * middle
    if top < CENTRES[-2]:
        slope = np.log(middle / density_in(density, 170, 220)) / np.log(193 / 93)
        return np.asarray((slope < _WHITE_SLOPE) & ~humped)
    slope = np.log(middle / density_in(density, HISS_FROM, 370)) / np.log(330 / 93)
    level = np.log(density_in(density, 130, 220) / density_in(density, HISS_FROM, 370))
    white = (slope < _WHITE_SLOPE) & (level / np.log(330 / 175) < _WHITE_SLOPE)
    return np.asarray(white | ((slope < _PINK_SLOPE) & ~humped))
