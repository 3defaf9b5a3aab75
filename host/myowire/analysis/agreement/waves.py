"""A recording as waves that can be read at any time, so that two rates and clocks can meet."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from myowire.analysis.agreement import held
from myowire.model.recording import Recording, Samples

LOW_HZ = 20.0  # below this is movement, not muscle
TOP_RATE = 1000.0  # holds the band of surface EMG, which ends at 450 Hz
LEAST_RATE = 125  # of a raw signal
USABLE = 0.45  # of a rate: the highest frequency that is compared
_SPLINE = 5  # at twice the working rate, this order is true to 0.1 % across the band
_HALF_FILTER = 50  # working samples; the low-pass then falls between 0.46 and 0.52 of the rate
_SPOILT = 2  # working samples on each side of a lost one that are not trusted
_ENVELOPE_S = 0.05
_LEAST_PRESENT = 0.25  # of that
ENVELOPE_RATE = 100.0
_LINE_STANDS = 4  # times the power around it
_TAMED = 4  # times the size that a hundredth of the samples exceed


def bridged(row: Samples) -> Samples:
    """Return the row with straight lines across its gaps, so that it can be filtered."""
    there = np.isfinite(row)
    if there.all():
        return row
    if not there.any():
        return np.zeros(len(row))
    places = np.arange(len(row))
    return np.asarray(np.interp(places, places[there], row[there]))


def filtered(row: Samples, sos: Samples) -> Samples:
    """Return the row filtered forwards and backwards, NaN where it was."""
    return np.where(np.isfinite(row), signal.sosfiltfilt(sos, bridged(row)), np.nan)


def band_pass(rate: float) -> Samples:
    """Return the filter for the band that is compared at this working rate."""
    edges = LOW_HZ, USABLE * rate
    return np.asarray(signal.butter(4, edges, "bandpass", fs=rate, output="sos"))


def envelope_of(row: Samples, rate: float, *, rectified: bool = False) -> Samples:
    """Return the RMS of a row at `ENVELOPE_RATE`, bridged where it is lost.

    Of a row that is already `rectified`, it is the mean.
    """
    width = max(round(_ENVELOPE_S * rate), 1) | 1
    there = ndimage.uniform_filter1d(np.isfinite(row).astype(float), width)
    sums = ndimage.uniform_filter1d(np.nan_to_num(row if rectified else row**2), width)
    means = sums / np.where(there > _LEAST_PRESENT, there, np.nan)
    level = means if rectified else np.sqrt(np.abs(means))
    at = np.arange(0, len(row) - 1, rate / ENVELOPE_RATE)
    return np.asarray(np.interp(at, np.arange(len(row)), bridged(level)))


class Waves:
    """A recording's channels, low-passed for the working `rate`. Times are its own, in seconds."""

    def __init__(self, recording: Recording, rate: float) -> None:
        self.recording = recording
        self.rate = rate
        self.duration = recording.duration
        self._up = math.ceil(2 * rate / recording.rate)
        self._down = max(int(recording.rate / (2 * rate)), 1)
        self._fine_rate = recording.rate * self._up / self._down
        stuffed_rate = recording.rate * self._up
        taps = 2 * round(_HALF_FILTER * stuffed_rate / rate) + 1
        self._low_pass = signal.firwin(taps, 0.49 * rate, window=("kaiser", 8), fs=stuffed_rate)
        self._made: dict[int, tuple[NDArray[np.float32], NDArray[np.bool_]]] = {}
        self._white: dict[tuple[int, float], NDArray[np.float32]] = {}

    def _spline(self, channel: int) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        if channel not in self._made:
            row = self.recording.data[channel]
            whole = bridged(row)
            # Without its trend the row ends near 0, so the filter doesn't ring at an offset.
            stuffed = np.zeros(len(row) * self._up)
            stuffed[:: self._up] = self._up * (whole - np.linspace(whole[0], whole[-1], len(row)))
            fine = signal.oaconvolve(stuffed, self._low_pass, "same")[:: self._down]
            spline = ndimage.spline_filter1d(fine, _SPLINE).astype(np.float32)
            self._made[channel] = spline, self._widened(~np.isfinite(row))
        return self._made[channel]

    def _widened(self, mask: held.Mask) -> held.Mask:
        reach = math.ceil(_SPOILT * self.recording.rate / self.rate)
        return np.asarray(ndimage.maximum_filter1d(mask, 2 * reach + 1))

    def clipped(self, channel: int) -> held.Mask:
        """Return which of the channel's own samples are at a rail."""
        scales = self.recording.scales
        return held.clipped(self.recording.data[channel], scales[channel] if scales else None)

    def held_at(self, channel: int, times: Samples) -> held.Mask:
        """Return whether the channel is clipped or filled in, at or beside each time."""
        mask = self._widened(self.clipped(channel) | held.filled(self.recording.data[channel]))
        return np.asarray(mask.take(np.rint(times * self.recording.rate).astype(int), mode="clip"))

    def as_sent(self, channel: int, times: Samples) -> Samples:
        """Return the channel at these times with its offset, for one that is an envelope."""
        row = self.recording.data[channel]
        return np.asarray(np.interp(times * self.recording.rate, np.arange(len(row)), row))

    def at(self, channel: int, times: Samples) -> Samples:
        """Return the channel at these times, NaN where it is lost or hasn't been recorded."""
        spline, lost = self._spline(channel)
        values = ndimage.map_coordinates(
            spline, [times * self._fine_rate], float, _SPLINE, "mirror", prefilter=False
        )
        nearest = np.rint(times * self.recording.rate).astype(int)
        missing = (nearest < 0) | (nearest >= len(lost)) | lost.take(nearest, mode="clip")
        return np.where(missing, np.nan, values)

    def in_band(self, channel: int, times: Samples | None = None) -> Samples:
        """Return the channel band-passed, at times that are one working sample apart."""
        if times is None:
            times = np.arange(0, self.duration, 1 / self.rate)
        return filtered(self.at(channel, times), band_pass(self.rate))

    def whitened(self, channel: int, rate: float) -> Samples:
        """Return the channel at `rate` with a flat spectrum in the band, and 0 where it is lost.

        Hum would match at any delay, and the strongest frequencies would blur the match.
        """
        if (channel, rate) not in self._white:
            row = self.at(channel, np.arange(0, self.duration, 1 / rate))
            self._white[channel, rate] = _whitened(row, rate, USABLE * self.rate).astype(np.float32)
        return self._white[channel, rate].astype(np.float64)


def _whitened(row: Samples, rate: float, top: float) -> Samples:
    whole = bridged(row)
    length = min(2 * round(rate / 2), len(row) // 2 * 2)
    hz, power = signal.welch(whole, rate, nperseg=length)
    inside = (hz >= LOW_HZ) & (hz <= top)
    around = ndimage.median_filter(power, 15)
    floor = 0.03 * np.percentile(around[inside], 90)  # lifting more would only lift noise
    if not floor:
        return np.zeros(len(row))
    lines = ndimage.maximum_filter1d(power > _LINE_STANDS * around, 5)
    weights = (inside & ~lines) / np.sqrt(ndimage.maximum_filter1d(power, 3) + floor)
    kernel = np.roll(np.fft.irfft(weights), length // 2)[1:] * np.hanning(length - 1)
    white = np.where(np.isfinite(row), signal.oaconvolve(whole, kernel, "same"), 0)
    most = _TAMED * np.percentile(np.abs(white), 99)  # an artefact mustn't outweigh the rest
    white = np.clip(white, -most, most)
    return np.asarray(white / (white.std() or 1))
