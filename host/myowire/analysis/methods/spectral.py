"""The conventional measures: amplitude, and median and mean frequency."""

from dataclasses import dataclass

import numpy as np

from myowire.analysis.fields import over
from myowire.analysis.series import mean_of, median_and_mean, windows_of
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import NotApplicable, Signals
from myowire.metrics.segments import hann, power, segment_spectra
from myowire.model.recording import Samples, true_runs


@dataclass(frozen=True)
class Settings:
    band: Band = (20, 450)
    window: float = setting(1.0, 0.01)  # seconds


@dataclass
class Spectral:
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
    inside = (hz >= band[0]) & (hz <= band[1])
    if inside.sum() < 2:
        raise NotApplicable("its window is too short to resolve its band")
    spectra = segment_spectra(windows.reshape(1, -1), hann(size), size)[0]
    return hz[inside], power(spectra[:, inside]) / (0.1875 * size * rate)


def run(signals: Signals, settings: Settings) -> Spectral:
    size, band = max(round(settings.window * signals.rate), 1), signals.fit(settings.band)
    signals.require(1, size)

    def one(_: int, row: Samples) -> Samples:
        windows = windows_of(row, size)
        hz, spectra = density(windows, signals.rate, band)
        sums = np.column_stack([np.mean(windows**2, axis=1), np.abs(windows).mean(axis=1), spectra])
        sums = np.vstack([sums, mean_of(sums)])  # the trial comes last
        frequencies = median_and_mean(hz, sums[:, 2:])
        return np.array(
            [np.sqrt(sums[:, 0]), sums[:, 1], *frequencies, np.median(sums[:, 2:], axis=1)]
        )

    values = np.array(signals.each(settings.band, one)).transpose(1, 2, 0)
    count = values.shape[1] - 1
    signals.report_gaps(int(np.isnan(values[0, :-1]).any(axis=1).sum()), count, "windows")
    values, time = (
        signals.widen(values),
        signals.offset + (np.arange(count) + 0.5) * size / signals.rate,
    )
    return Spectral(time, *values[:, :-1], *values[:, -1])


def envelope_moments(signals: Signals, settings: Settings) -> Samples:
    """The mean and the RMS of each channel's Hilbert envelope: (2, channels)."""
    from scipy.signal import hilbert

    def one(_: int, row: Samples) -> tuple[float, float]:
        runs = [np.abs(hilbert(row[a:b])) for a, b in true_runs(np.isfinite(row))]
        envelope = np.concatenate(runs or [[np.nan]])
        return envelope.mean(), np.sqrt(np.mean(envelope**2))

    return signals.widen(np.array(signals.each(settings.band, one)).T)
