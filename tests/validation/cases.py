"""Signals whose right answer is known: one person's biceps, steady or tiring, with an artefact."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from myowire import Recording
from myowire.simulate import artefacts

RATE = 1000
MINUTE = 60 * RATE


def rms(x):
    return np.sqrt(np.mean(x**2))


def contraction(row):
    """Without the rest at each end, and with an RMS of 1."""
    level = row[: len(row) // RATE * RATE].reshape(-1, RATE).std(axis=1)
    active = np.flatnonzero(level > 0.25 * np.median(level[level > level.max() / 10]))
    held = row[(active[0] + 2) * RATE : (active[-1] - 1) * RATE]
    return held / rms(held)


def shuffled(row, random, samples=MINUTE):
    """Seconds from random places, cross-faded: real signal that has no trend."""
    fade = 50
    taper = np.sqrt(signal.windows.tukey(RATE + fade, 2 * fade / (RATE + fade)))
    out = np.zeros(samples + 2 * RATE)
    for at in range(0, samples + fade, RATE):
        start = random.integers(len(row) - len(taper))
        out[at : at + len(taper)] += taper * row[start : start + len(taper)]
    return out[fade : fade + samples] / rms(out[fade : fade + samples])


def coloured(random, samples, band, order):
    kind = "band" if np.ndim(band) else "low"
    sos = signal.butter(order, band, kind, fs=RATE, output="sos")
    noise = signal.sosfilt(sos, random.normal(size=samples))
    return noise / rms(noise)


@dataclass
class Material:
    """A contraction to exhaustion and an ECG, both at `RATE`."""

    tiring: np.ndarray
    heart: np.ndarray
    seed: int

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)

    def steady(self, samples=MINUTE):
        return shuffled(self.tiring[: len(self.tiring) // 3], self.random, samples)

    def noise(self, samples=MINUTE):
        return self.random.normal(size=samples)

    def ecg(self, samples):
        return np.resize(self.heart / np.abs(self.heart).max(), samples)


def times(x):
    return np.arange(len(x)) / RATE


def ramp(x, first=0.0, last=1.0):
    return np.linspace(first, last, len(x))


def motions(m, x):
    """Motion of four shapes, each with an RMS of about 1."""
    jolts = np.sin(np.pi * 0.4 * times(x)) ** 8 * 2.2
    yield artefacts.motion(times(x), m.seed)
    yield coloured(m.random, len(x), (2, 30), 2)
    yield coloured(m.random, len(x), (15, 35), 4)
    yield jolts * coloured(m.random, len(x), 20, 2)


def growing_motion(m):
    for size in 0.3, 1, 4:
        x = m.steady()
        yield from (x + size * ramp(x) * shape for shape in motions(m, x))


def loosening(m):
    for size in 0.3, 1, 5:
        x = m.steady()
        late = np.clip(ramp(x, -1, 1), 0, 1)
        yield artefacts.loosen(x, times(x), ramp(x), size, m.seed)
        yield artefacts.loosen(x, times(x), late, size, m.seed, mains=59.8)
        sway = coloured(m.random, len(x), 15, 1)
        dull = signal.sosfilt(signal.butter(1, 60, fs=RATE, output="sos"), x)
        yield x + ramp(x) * (dull - x + size * (sway + 2 * np.sin(2 * np.pi * 50 * times(x))))
        yield x * ramp(x, 1, 0.2) + size * ramp(x) * (sway + 0.2 * m.noise())


def drying(m):
    """A contact whose rising impedance dulls the signal, and lets in hum without any pops."""
    for edge, hum, hz in (100, 0.3, 50), (60, 0.6, 60), (100, 0.8, 50), (80, 1, 60), (60, 2, 50):
        x = m.steady()
        dull = signal.sosfilt(signal.butter(1, edge, fs=RATE, output="sos"), x)
        yield x + ramp(x) * (dull - x + hum * np.sin(2 * np.pi * hz * times(x)))


def ecg_as_level_falls(m):
    for size, last in (1.5, 0.6), (3, 0.3), (10, 0.5):
        x = m.steady()
        yield x * ramp(x, 1, last) + size * m.ecg(len(x))
        yield x * ramp(x, 1, last) + size * artefacts.ecg(times(x), 110)


def no_muscle(m):
    white = m.noise()
    pink = np.fft.irfft(np.fft.rfft(m.noise()) / np.sqrt(np.arange(MINUTE // 2 + 1) + 300))
    for floor in white, pink / rms(pink), coloured(m.random, MINUTE, (20, 450), 2):
        shapes = list(motions(m, floor))
        yield floor + 2 * ramp(floor) * shapes[0]
        yield floor + 10 * ramp(floor) * shapes[1]


def envelopes(m):
    x = m.tiring
    smooth = signal.sosfiltfilt(signal.butter(2, 5, fs=RATE, output="sos"), np.abs(x))
    yield np.abs(x)
    yield artefacts.envelope(x, RATE, 3)
    yield artefacts.envelope(m.steady(), RATE, 20)
    yield smooth - smooth.mean()
    yield np.round(100 * smooth + m.noise(len(x)))


def level_changes(m):
    x = m.steady()
    yield x * ramp(x, 1, 3) + 0.3 * m.noise()
    yield x + ramp(x, 0.6, 0) * m.noise()
    yield x + 3 * ramp(x) * np.sin(2 * np.pi * 50.1 * times(x))
    yield artefacts.wrap(x * ramp(x, 2, 1), 3.5)
    yield np.clip(x * ramp(x, 3, 1), -3, 3)


def rest_then_fresh(m):
    fresh = m.tiring[: len(m.tiring) // 3]
    for rest in 5, 30:
        yield np.concatenate([m.tiring, 0.02 * m.noise(rest * RATE), fresh])
    yield np.concatenate([m.tiring, 0.02 * m.noise(10 * RATE), m.steady()])


def joined_holds(m):
    """Eight channels of a steady task, in three holds; only the weakest channel tires."""
    for gains in np.ones(3), np.array([1, 1.4, 0.8]):
        rows = [np.concatenate([g * m.steady(MINUTE // 4) for g in gains]) for _ in range(7)]
        weak = np.resize(m.tiring[-len(rows[0]) :], len(rows[0]))
        yield np.array([*rows, 0.1 * weak / rms(weak)])


def tiring_under_artefacts(m):
    x = m.tiring
    shapes = list(motions(m, x))
    yield x + shapes[0]
    yield x + 2 * ramp(x, 1, 0) * shapes[1]
    yield x + 5 * m.ecg(len(x))
    yield x + ramp(x, 0, 0.7) * m.noise(len(x))
    yield artefacts.wrap(x, 3)
    yield artefacts.loosen(x, times(x), np.clip(ramp(x, -2, 1), 0, 1), 2, m.seed)


def interference(m):
    """Tones and pulses that grow, from mains, a motor, a radio and a stimulator."""
    x = m.steady()
    t = times(x)
    buzz = sum(np.sin(2 * np.pi * 49.7 * k * t) / k for k in range(1, 8))
    yield x + 2 * ramp(x) * buzz
    yield x + 2 * ramp(x, 1, 0) * buzz
    for hz in 16.7, 33, 43, 68:
        x = m.steady()
        yield x + 1.5 * ramp(x) * np.sin(2 * np.pi * hz * t)
    x = m.steady()
    yield x + 3 * ramp(x, 1, 0) * np.sin(2 * np.pi * 217 * t)
    yield x + 30 * ramp(x) * (m.random.random(len(x)) < 0.002)
    yield x + 10 * ramp(x) * np.convolve(np.arange(len(x)) % 40 == 0, [1, 1, -1, -1], "same")


def wide_motion(m):
    """Motion that reaches into the muscle's band."""
    for size in 0.5, 1.5, 5:
        x = m.steady()
        yield x + size * ramp(x) * coloured(m.random, len(x), (5, 50), 2)
        yield x + size * ramp(x) * coloured(m.random, len(x), 5, 1)
        yield x + size * ramp(x) * coloured(m.random, len(x), (20, 40), 4)
        yield x + 4 * size * ramp(x) * artefacts.pops(times(x), m.seed, 2)
        steps = np.convolve(np.arange(len(x)) % 550 == 0, np.diff(np.hanning(60)) * 60, "same")
        yield x + size * ramp(x) * steps


def poor_boards(m):
    """What a converter, a link or an amplifier does to a steady muscle."""
    x = m.steady()
    yield np.round(x * ramp(x, 0.4, 3))
    yield x * np.repeat(m.random.random(len(x) // 40) > np.linspace(0, 0.3, len(x) // 40), 40)
    held = np.repeat(m.random.random(len(x) // 20) < np.linspace(0, 0.3, len(x) // 20), 20)
    yield x[np.maximum.accumulate(np.where(held, 0, np.arange(len(x))))]
    x = m.steady()
    yield x * np.where(times(x) < 30, 1, 2.5) + 0.2 * m.noise()
    yield x + ramp(x, 0.8, 0) * coloured(m.random, len(x), (100, 300), 2)
    yield m.tiring[::-1]


def steady_minutes(m):
    yield from (m.steady() for _ in range(4))


# Each row: what makes its signals, and the answers that would be wrong.
ARTEFACTS = {
    "Steady, with motion artefact that grows": (growing_motion, {"fatigue"}),
    "Steady, as an electrode comes loose": (loosening, {"fatigue"}),
    "Steady, as an electrode dries": (drying, {"fatigue"}),
    "ECG on a muscle whose level falls": (ecg_as_level_falls, {"fatigue"}),
    "No muscle: noise and cable motion": (no_muscle, {"fatigue", "none"}),
    "An envelope or a rectified signal": (envelopes, {"fatigue", "none"}),
    "Steady, as noise, hum, wrapping or clipping changes": (level_changes, {"fatigue"}),
    "Steady, with tones or pulses that grow or fade": (interference, {"fatigue"}),
    "Steady, with motion that reaches above 40 Hz": (wide_motion, {"fatigue"}),
    "Steady, with dropouts, coarse steps or a step in gain": (poor_boards, {"fatigue"}),
    "Exhaustion, a rest, then a fresh contraction": (rest_then_fresh, {"none"}),
    "Joined holds on eight channels, of which a weak one tires": (joined_holds, {"fatigue"}),
    "Tiring, under each artefact": (tiring_under_artefacts, {"none"}),
}


def material(biceps, heart, seed):
    """From a recording of each."""
    rows = [signal.resample_poly(each.data[0], RATE, round(each.rate)) for each in (biceps, heart)]
    return Material(contraction(rows[0]), rows[1], seed)


def recording(rows):
    return Recording(rows, RATE, unit="a.u.")
