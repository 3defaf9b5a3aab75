"""Motor units whose action potentials travel from an innervation zone, under some electrodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from myowire.model.recording import Samples

_GROUPS = 5  # units in a group share a velocity and an end plate, which keeps the sum cheap
_LEAD = 0.04  # s from a discharge to the peak at the end plate
_COMMON_HZ = 14


@dataclass(frozen=True)
class Muscle:
    """A pair gives the value at the start and at the end of the contraction."""

    level: float = 40  # per cent of maximum force
    velocity: tuple[float, float] = (4.8, 3.8)  # m/s
    synchrony: tuple[float, float] = (0.02, 0.15)  # the share of discharges pulled together
    gain: tuple[float, float] = (1.0, 1.0)
    shift: float = 1.5  # how far the load moves from one side of the muscle to the other
    noise: float = 4.0  # uV RMS at each electrode
    units: int = 120

    @classmethod
    def steady(cls, velocity: float = 4.5, **others: Any) -> "Muscle":
        """One that doesn't fatigue."""
        return cls(velocity=(velocity, velocity), synchrony=(0.05, 0.05), shift=0, **others)


class Field:
    """Any stretch of the signal can be had alone: each second has its own random numbers.

    Fibres run along `rows` and lie side by side along `columns`; both are places in mm.
    `effort` and `progress` give, from 0 to 1, how hard the muscle works and how far it has tired.
    """

    def __init__(
        self,
        muscle: Muscle,
        rows: Samples,
        columns: Samples,
        rate: float,
        seed: Sequence[int],
        effort: Callable[[Samples], Samples],
        progress: Callable[[float], float],
    ) -> None:
        self._muscle = muscle
        self._rate = rate
        self._seed = seed
        self._effort = effort
        self._progress = progress
        random = np.random.default_rng(seed)
        count = -(-muscle.units // _GROUPS) * _GROUPS
        self._size = max(round(rate), 1)
        self._span = 1 << round(1.3 * self._size + 8).bit_length()
        self._hz = np.fft.rfftfreq(self._span, 1 / rate)
        # Small units are many and join first; large ones are few and join last.
        self._threshold = 0.7 * np.linspace(0.05, 1, count) ** 2
        depth = random.uniform(4, 14, count)
        across = random.uniform(columns.min() - 12, columns.max() + 12, count)
        size = 150 * (1 + 5 * self._threshold) * random.uniform(0.6, 1.4, count)
        self._reach = (
            size / (1 + (depth / 8) ** 2) / (1 + ((columns[:, None] - across) / depth) ** 2)
        )
        self._drift = (across - columns.mean()) / (np.ptp(columns) + 24)
        self._length = 0.012 + 0.0035 * depth  # m; deeper units look longer
        self._speed = 1 + np.linspace(-0.01, 0.01, _GROUPS)
        end_plates = rows.min() + 0.25 * np.ptp(rows) + random.uniform(-1.5, 1.5, _GROUPS)
        self._distance = np.abs(rows - end_plates[:, None]) / 1000
        self._ringing = lru_cache(maxsize=4)(self._discharges)
        self._second = lru_cache(maxsize=2)(self._whole_second)

    def read(self, start: int, stop: int) -> Samples:
        """(rows, columns, samples) in microvolts."""
        first = start // self._size
        last = (stop - 1) // self._size
        seconds = np.concatenate([self._second(k) for k in range(first, last + 1)], axis=2)
        return seconds[..., start - first * self._size : stop - first * self._size]

    def _whole_second(self, k: int) -> Samples:
        tail = self._ringing(k - 1)[..., self._size : 2 * self._size]
        signal = self._ringing(k)[..., : self._size].copy()
        signal[..., : tail.shape[2]] += tail
        noise = np.random.default_rng([*self._seed, k + 1, 1]).standard_normal(signal.shape)
        return signal + self._muscle.noise * noise

    def _discharges(self, k: int) -> Samples:
        """What second `k`'s discharges add to it and to the next."""
        muscle = self._muscle
        seconds = self._size / self._rate
        tired = self._progress((k + 0.5) * seconds)
        velocity, synchrony, gain = (
            a + (b - a) * tired for a, b in (muscle.velocity, muscle.synchrony, muscle.gain)
        )
        trains = self._trains(k, synchrony)
        peak = (velocity / self._length)[:, None]
        x = self._hz / peak
        spectra = np.fft.rfft(trains) * (1j * x * np.exp(-x * x) * (3 * self._rate / peak))
        reach = gain * self._reach * (1 + tired * self._drift * muscle.shift)
        total = np.zeros((self._distance.shape[1], len(reach), len(self._hz)), dtype=complex)
        for group, (speed, distance) in enumerate(zip(self._speed, self._distance, strict=True)):
            delay = _LEAD + distance[:, None] / (speed * velocity)
            travelling = np.exp(-2j * np.pi * self._hz * delay - distance[:, None] / 0.25)
            # The wave's end at the tendon reaches every electrode at once.
            standing = 0.25 * np.exp(-2j * np.pi * self._hz * (_LEAD + 0.08 / velocity))
            columns = reach[:, group::_GROUPS] @ spectra[group::_GROUPS]
            total += (travelling + standing)[:, None] * columns
        return np.fft.irfft(total, self._span)

    def _trains(self, k: int, synchrony: float) -> Samples:
        random = np.random.default_rng([*self._seed, k + 1, 0])
        count = len(self._threshold)
        seconds = self._size / self._rate
        level = self._muscle.level / 100
        pace = np.clip(8 + 35 * (level - self._threshold), 8, 30)[:, None]
        intervals = np.maximum(random.normal(1, 0.2, (count, 45)), 0.3) / pace
        times = np.cumsum(intervals, axis=1) - random.uniform(2, 3, (count, 1)) / pace
        firing = (times >= 0) & (times < seconds)
        firing &= level * self._effort(k * seconds + times) > self._threshold[:, None]
        common = (np.arange(_COMMON_HZ) + random.uniform(0, 1, _COMMON_HZ)) / _COMMON_HZ * seconds
        nearest = common[np.clip(times / seconds * _COMMON_HZ, 0, _COMMON_HZ - 1).astype(int)]
        pulled = random.random(times.shape) < synchrony
        times = np.where(pulled, np.abs(nearest + random.normal(0, 0.004, times.shape)), times)
        trains = np.zeros((count, self._span))
        np.add.at(trains, (np.nonzero(firing)[0], (times[firing] * self._rate).astype(int)), 1)
        return trains
