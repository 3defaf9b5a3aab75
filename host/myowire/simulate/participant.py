"""A simulated person who follows an experiment's cues, tires, gives up and recovers."""

import math
from collections.abc import Sequence

import numpy as np

from myowire.model.layout import Layout
from myowire.model.recording import Aux, Origin, Recording, Samples, SampleSource
from myowire.simulate.muscle import Field, Muscle

_LONGEST_S = 12 * 3600
_STEP_HZ = 100  # effort and force change in steps this fine
_REACTION_S = 0.15
# Endurance falls with the square of the effort: 100 s at 40 % of the maximum, 25 s at 80 %.
_ENDURANCE_AT_MAXIMUM_S = 16
_RECOVERY_S = 20  # far quicker than a real muscle's, so that a rehearsal needs no long rests
_FIT_AGAIN = 0.5  # after giving up, until the tiredness has fallen to this
_AT_REST = 1e-3  # an effort below it leaves only the noise
_TREMOR = 0.01
_SENSOR_RANGE_N = 600
_SPACING_MM = 5


class Participant:
    """`recording` is for an emulated board, which reads it once and in order as time passes.

    It has EMG under `layout` at `rate`, and a force channel. `seed` makes each person different.
    """

    def __init__(self, layout: Layout, rate: float, seed: int) -> None:
        self._rate = rate
        self._random = np.random.default_rng([seed, 2])
        self._strength = self._random.uniform(250, 450)
        fresh = self._random.normal(4.7, 0.2)
        self._muscle = Muscle(velocity=(fresh, 0.8 * fresh), noise=0)
        self._asked = 0.0
        self._effort = 0.0
        self._tiredness = 0.0  # from 0 to 1, at which the person gives up
        self._given_up = False
        self._made = 0
        rows, columns = (np.arange(count, dtype=np.float64) * _SPACING_MM for count in layout.shape)
        self._field = Field(
            self._muscle, rows, columns, rate, [seed], np.ones_like, lambda _: self._tiredness
        )
        placed = layout.index >= 0
        self._places = np.argwhere(placed)[np.argsort(layout.index[placed])]
        # The emulator takes the sensor's range from what is here before any force is written.
        self._force = np.full(_LONGEST_S * _STEP_HZ, _SENSOR_RANGE_N, dtype=np.float64)
        self._force[:_STEP_HZ] = 0
        self.recording = Recording(
            SampleSource((len(self._places), round(_LONGEST_S * rate)), self._read, []),
            rate,
            layout=Layout(layout.cells, _SPACING_MM),
            aux={"Force": Aux(self._force, _STEP_HZ, "N")},
            origin=Origin(format="simulation", simulated=True),
        )

    def follow(self, effort: float) -> None:
        """Work from now on at `effort`, a share of the maximum from 0 to 1."""
        self._asked = effort

    def rest(self, seconds: float) -> None:
        """Recover as if `seconds` had passed."""
        self._tiredness *= math.exp(-seconds / _RECOVERY_S)
        if self._tiredness < _FIT_AGAIN:
            self._given_up = False

    def _read(self, start: int, stop: int, channels: Sequence[int]) -> Samples:
        steps = (np.arange(start, stop) * (_STEP_HZ / self._rate)).astype(int)
        first = steps[0]
        efforts = np.array([self._step() for _ in range(first, steps[-1] + 1)])
        tremor = self._random.normal(1, _TREMOR, len(efforts))
        self._force[first : first + len(efforts)] = self._strength * efforts * tremor
        signal = self._random.normal(0, Muscle().noise, (len(channels), stop - start))
        if efforts.max() > _AT_REST:
            rows, columns = self._places[list(channels)].T
            field = self._field.read(self._made, self._made + stop - start)[rows, columns]
            signal += field * efforts[steps - first] / (self._muscle.level / 100)
            self._made += stop - start
        return signal

    def _step(self) -> float:
        seconds = 1 / _STEP_HZ
        aim = 0 if self._given_up else self._asked
        self._effort += (aim - self._effort) * seconds / _REACTION_S
        self._tiredness += self._effort**2 * seconds / _ENDURANCE_AT_MAXIMUM_S
        if self._tiredness >= 1:
            self._given_up = True
        if aim == 0 and not self._just_pausing():
            self.rest(seconds)
        return self._effort

    def _just_pausing(self) -> bool:
        """Between two repetitions the effort has no time to die away, and nothing recovers."""
        return self._effort > _AT_REST**2
