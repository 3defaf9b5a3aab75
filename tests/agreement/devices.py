"""Makes what a prototype with known faults would have recorded of a reference's signal."""

import warnings

import numpy as np
import pytest
from scipy import signal

from myowire import MyowireWarning, Recording, agree

FINER = 16
DELAY = 1.2345


def prototype_of(
    reference, rate=1000, delay=DELAY, ppm=0, gain=1, noise=0, seconds=None, sos=None, drops=()
):
    """`noise` is a share of each channel's RMS. `drops` are (sample, count), left out unmarked."""
    data = reference.data - reference.data.mean(axis=1, keepdims=True)
    fine = signal.resample(data, FINER * data.shape[1], axis=1)
    fine_rate = FINER * reference.rate
    if rate < reference.rate:
        taps = signal.firwin(round(60 * fine_rate / rate) | 1, 0.49 * rate, fs=fine_rate)
        fine = signal.oaconvolve(fine, taps[None], "same", axes=1)
    seconds = seconds or reference.duration - delay - 1
    times = delay + np.arange(round(seconds * rate)) / rate / (1 + ppm / 1e6)
    rows = np.array([np.interp(times * fine_rate, np.arange(len(row)), row, 0, 0) for row in fine])
    if sos is not None:
        rows = signal.sosfilt(sos, rows)
    hiss = np.random.default_rng(7).normal(size=rows.shape) * rows.std(axis=1, keepdims=True)
    rows = np.reshape(gain, (-1, 1)) * (rows + noise * hiss)
    for sample, count in sorted(drops, reverse=True):
        rows = np.delete(rows, slice(sample, sample + count), axis=1)
    return Recording(rows, rate, unit=reference.unit)


def bursts(channels=2, seconds=24, rate=2000, seed=0, task=0, rest=True):
    """Simulated EMG in uV. Two recordings of one `task` share their envelope and nothing else."""
    random = np.random.default_rng(task)
    edges = np.cumsum(random.uniform(0.4, 2, 4 * seconds))
    heights = random.uniform(100, 300, len(edges) + 1) * (
        np.arange(len(edges) + 1) % 2 if rest else 1
    )
    effort = heights[np.searchsorted(edges, np.arange(seconds * rate) / rate)]
    effort = np.convolve(effort, np.hanning(rate // 10) / np.hanning(rate // 10).sum(), "same")
    band = signal.butter(2, [25, 160], "bandpass", fs=rate, output="sos")
    noise = signal.sosfilt(band, np.random.default_rng(seed).normal(size=(channels, len(effort))))
    return Recording((effort + 4) * noise / noise.std(), rate)


def assert_recovered(result, delay=DELAY, ppm=0, gain=1):
    found = result.method, result.delay, result.drift_ppm, result.gain * result.polarity
    assert result.method == "waveform", found
    assert result.delay == pytest.approx(delay, abs=0.0005), found
    assert result.drift_ppm == pytest.approx(ppm, abs=10), found
    assert result.gain * result.polarity == pytest.approx(gain, rel=0.02, nan_ok=True), found


def agreed(*recordings, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MyowireWarning)
        return agree(*recordings, **options)
