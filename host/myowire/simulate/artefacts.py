"""What spoils real EMG, as signals to lay over a recording.

Each source is a function of time and a seed alone, so a stream can be spoilt a piece at a time.
`times` are in seconds and evenly spaced. A source has an RMS or a peak of 1: scale it and add it.
"""

import numpy as np

from myowire.model.recording import Samples

_TONES = 96  # enough that their sum is as good as Gaussian noise
_PIECE = 1 << 13  # samples at a time, which bounds the memory
# The P, Q, R, S and T waves: the time from the R wave, the SD in seconds, and the height.
_WAVES = (
    (-0.17, 0.022, 0.12),
    (-0.028, 0.008, -0.12),
    (0, 0.009, 1),
    (0.028, 0.009, -0.3),
    (0.24, 0.045, 0.25),
)
_BREATH_HZ = 0.25
_POP_DECAY_S = 0.06  # the amplifier's high-pass bleeds a step away
_POP_REACH_S = 1  # after this nothing is left of a pop


def motion(times: Samples, seed: int = 0, band: tuple[float, float] = (2, 30)) -> Samples:
    """Return motion artefact with an RMS of 1: noise within a band, in Hz."""
    random = np.random.default_rng([seed, 1])
    hz = random.uniform(*band, (_TONES, 1))
    phase = random.uniform(0, 2 * np.pi, (_TONES, 1))
    out = np.empty(len(times))
    for start in range(0, len(times), _PIECE):
        part = slice(start, start + _PIECE)
        out[part] = np.sin(2 * np.pi * hz * times[part] + phase).sum(axis=0)
    return np.asarray(out / np.sqrt(_TONES / 2))


def ecg(times: Samples, bpm: float = 72) -> Samples:
    """Return an ECG whose R waves peak at about 1. Its pace sways a little with the breath."""
    period = 60 / bpm
    beats = times / period + 0.04 * np.sin(2 * np.pi * _BREATH_HZ * times)
    from_beat = (beats % 1 - 0.5) * period
    out = np.zeros(len(times))
    for centre, width, height in _WAVES:
        for neighbour in -period, 0, period:
            out += height * np.exp(-0.5 * ((from_beat + neighbour - centre) / width) ** 2)
    return out


def pops(times: Samples, seed: int = 0, per_second: float = 1) -> Samples:
    """Return the steps of about 1 that an electrode makes as it loses and regains contact."""
    out = np.zeros(len(times))
    if not len(times):
        return out
    for second in range(max(int(times[0]) - _POP_REACH_S, 0), int(times[-1]) + 1):
        random = np.random.default_rng([seed, 2, second])
        for _ in range(random.poisson(per_second)):
            at = second + random.random()
            height = random.choice([-1, 1]) * random.uniform(0.5, 1.5)
            after = slice(*np.searchsorted(times, [at, at + _POP_REACH_S]))
            out[after] += height * np.exp((at - times[after]) / _POP_DECAY_S)
    return out


def loosen(
    signal: Samples,
    times: Samples,
    looseness: Samples,
    size: float,
    seed: int = 0,
    mains: float = 50,
) -> Samples:
    """Return a channel as an electrode would give it whose `looseness` goes from 0 to 1.

    The muscle fades to a third, while hum, sway and pops come up. `size` is the hum's peak.
    """
    hum = np.sin(2 * np.pi * mains * times) + 0.2 * np.sin(2 * np.pi * 3 * mains * times)
    picked_up = hum + 0.5 * motion(times, seed, (1, 25)) + 4 * pops(times, seed)
    return np.asarray(signal * (1 - looseness * 2 / 3) + size * looseness * picked_up)


def wrap(signal: Samples, limit: float) -> Samples:
    """Return the signal as a converter gives it that overflows at `limit`, to either side."""
    return (signal + limit) % (2 * limit) - limit


def envelope(signal: Samples, rate: float, hz: float = 5, before: Samples | float = 0) -> Samples:
    """Return the signal (..., samples) rectified, and smoothed by an RC filter of `hz`.

    `before` is the last value of the piece before, for each row.
    """
    from scipy.signal import lfilter

    keep = np.exp(-2 * np.pi * hz / rate)
    state = keep * np.broadcast_to(before, signal.shape[:-1])[..., None]
    return np.asarray(lfilter([1 - keep], [1, -keep], np.abs(signal), zi=state)[0])
