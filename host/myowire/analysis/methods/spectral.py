"""The conventional measures: amplitude, and median and mean frequency."""

from dataclasses import dataclass

import numpy as np

from myowire.analysis.fields import over
from myowire.analysis.quality import HANN_POWER
from myowire.analysis.series import mean_of, mean_squares, median_and_mean, median_of, windows_of
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import NotApplicable, Signals
from myowire.metrics.segments import batches, hann, segment_powers
from myowire.model.recording import Samples, true_runs


@dataclass(frozen=True)
class Settings:
    """The settings of the method `spectral`."""

    band: Band = (20, 450)
    window: float = setting(1.0, 0.01)  # seconds


@dataclass
class Spectral:
    """`time` is the middle of each window in seconds. `mdf` and `mnf` are in Hz."""

    time: Samples = over("window")
    rms: Samples = over("window", "channel")
    arv: Samples = over("window", "channel")
    mdf: Samples = over("window", "channel")
    mnf: Samples = over("window", "channel")
    psd_median: Samples = over("window", "channel")
    trial_rms: Samples = over("channel")
    trial_arv: Samples = over("channel")
    trial_mdf: Samples = over("channel")
    trial_mnf: Samples = over("channel")
    trial_psd_median: Samples = over("channel")


def density(windows: Samples, rate: float, band: Band) -> tuple[Samples, Samples]:
    """The frequencies within the band, and each window's power density there (Hann taper)."""
    size = windows.shape[1]
    hz = np.arange(size // 2 + 1) * (rate / size)
    inside = slice(np.searchsorted(hz, band[0]), np.searchsorted(hz, band[1], "right"))
    if len(hz[inside]) < 2:
        raise NotApplicable("its window is too short to resolve its band")
    spectra = segment_powers(windows.ravel(), hann(size), size, inside)
    spectra /= HANN_POWER * size * rate
    return hz[inside], spectra


def _measures(squares: Samples, rectified: Samples, hz: Samples, spectra: Samples) -> Samples:
    """The five measures of each window, from its mean square, mean size and density."""
    frequencies = median_and_mean(hz, spectra)
    return np.array([np.sqrt(squares), rectified, *frequencies, median_of(spectra)])


def run(signals: Signals, settings: Settings) -> Spectral:
    """Return the measures of each window and of the trial. Raises `NotApplicable` if too short."""
    size = max(round(settings.window * signals.rate), 1)
    band = signals.fit(settings.band)
    signals.require(1, size)

    def one(_: int, row: Samples) -> Samples:
        """The measures of each window, and last of the trial."""
        windows = windows_of(row, size)
        hz, spectra = density(windows, signals.rate, band)
        squares = mean_squares(windows)
        rectified = np.abs(windows, out=windows).mean(axis=1)
        parts = [
            _measures(squares[batch], rectified[batch], hz, spectra[batch])
            for batch in batches(*spectra.shape)
        ]
        trial = _measures(
            mean_of(squares)[None], mean_of(rectified)[None], hz, mean_of(spectra)[None]
        )
        return np.hstack([*parts, trial])

    values = np.array(signals.each(settings.band, one)).transpose(1, 2, 0)
    count = values.shape[1] - 1
    signals.report_gaps(int(np.isnan(values[0, :-1]).any(axis=1).sum()), count, "windows")
    values = signals.widen(values)
    time = signals.offset + (np.arange(count) + 0.5) * size / signals.rate
    return Spectral(time, *values[:, :-1], *values[:, -1])


def hilbert_envelope(run: Samples) -> Samples:
    """Return the magnitude of an unbroken run's analytic signal."""
    # The inverse transform drops the imaginary parts at 0 Hz and half the rate, as it should.
    shifted = np.fft.irfft(-1j * np.fft.rfft(run), len(run))
    return np.asarray(np.sqrt(run * run + shifted * shifted))


def envelope_moments(signals: Signals, settings: Settings) -> Samples:
    """The mean and the RMS of each channel's Hilbert envelope: (2, channels)."""

    def one(_: int, row: Samples) -> tuple[float, float]:
        runs = [hilbert_envelope(row[a:b]) for a, b in true_runs(np.isfinite(row))]
        envelope = np.concatenate(runs or [np.full(1, np.nan)])
        return envelope.mean(), np.sqrt(np.mean(envelope**2))

    return signals.widen(np.array(signals.each(settings.band, one)).T)
