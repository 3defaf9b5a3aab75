"""Simulated EMG that is quick to make, and whose fall in frequency is known exactly."""

import numpy as np
from scipy import signal

from myowire.simulate import artefacts
from tests.validation import cases

_FINER = 8  # times the rate: fine enough to read between samples along straight lines


def emg(seconds, fall=0.0, seed=0, rate=cases.RATE):
    """Noise with the spectrum of EMG and an RMS of 1, played ever more slowly.

    By the end every frequency has fallen by the share `fall`, as when conduction slows.
    """
    count = round(seconds * rate)
    fine = _FINER * 1000
    places = np.cumsum(np.linspace(1, 1 - fall, count)) * fine / rate
    size = 1 << int(places[-1] + 1).bit_length()
    hz = np.fft.rfftfreq(size, 1 / fine)
    shape = hz / np.sqrt(hz**2 + 60**2) / (1 + (hz / 120) ** 2) / (1 + (hz / (0.4 * rate)) ** 8)
    random = np.random.default_rng([seed, 7])
    source = np.fft.irfft(shape * (random.normal(size=len(hz)) + 1j * random.normal(size=len(hz))))
    row = np.interp(places, np.arange(size), source)
    return row / cases.rms(row)


def bursts(count, period, duty, fall=0.0, seed=0, late=0.0):
    """Repetitions over a quiet floor. Burst k starts at (k + 0.1 + late) periods."""
    row = emg(count * period, fall, seed)
    phase = (cases.times(row) / period - 0.1 - late) % 1
    gate = signal.convolve(phase < duty, np.ones(11) / 11, "same")
    return row * gate + 0.03 * np.random.default_rng(seed).normal(size=len(row))


def material(seed):
    return cases.Material(emg(60, 0.25, seed), artefacts.ecg(np.arange(20_000) / 1000, 63), seed)
