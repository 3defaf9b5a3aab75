"""Electrodes with an impedance, and the voltage that an ADS1299's test current makes on them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myowire.emulator import ads1299
from myowire.emulator.faults import Fault
from myowire.model.recording import Samples

TEST_HZ = 2.048e6 / 2**16
USUAL_KOHM = 10  # of an electrode that no fault names
# A wearer is asked to relax for the measurement. A simulated muscle does; a recording plays on.
RELAXED = 0.1

_AMPERES = np.array([6e-9, 24e-9, 6e-6, 24e-6])  # by the code in the register LOFF
_HIGHEST_OVER_RATE = 2  # above this the converter's filter leaves next to nothing of a harmonic


def sources(registers: NDArray[np.uint8]) -> Samples:
    """Return the alternating current that these chips drive, as (2 sides, channels) in amperes.

    The sign is that of the voltage on the channel.
    """
    control = registers[:, ads1299.LOFF]
    alternating = control & 3 != 0
    amperes = np.repeat(_AMPERES[control >> 2 & 3] * alternating, 8)
    switches = registers[:, ads1299.LOFF_SENSP : ads1299.LOFF_FLIP + 1].T
    positive, negative, flipped = np.unpackbits(switches, axis=1, bitorder="little")
    return np.asarray(np.array([positive, negative]) * np.where(flipped, -amperes, amperes))


class Electrodes:
    """Each is a resistance and a capacitance side by side, which `impedance` faults set.

    It meets its pin through `series_ohms`, and the pin has `input_farads` to ground.
    """

    def __init__(
        self, faults: Sequence[Fault], series_ohms: float, input_farads: float, seed: int
    ) -> None:
        self._faults = faults
        self._series_ohms = series_ohms
        self._input_farads = input_farads
        # The datasheet doesn't tie the current's phase to the start of conversions.
        self._phase = np.random.default_rng([seed, 4]).random()

    def microvolts(
        self, amperes: Samples, hertz: float, rate: float, times: Samples, now: float
    ) -> Samples:
        """Return (channels, times): square currents' voltages after a sinc^3 filter at `rate`.

        `amperes` is (2 sides, channels). The faults are those that act at `now`.
        """
        numbers = np.arange(1, max(_HIGHEST_OVER_RATE * rate / hertz, 2), 2)
        weights = 4 / (np.pi * numbers) * np.sinc(numbers * hertz / rate) ** 3
        loads = self._loads(amperes.shape[1], numbers * hertz, now)
        phasors = (amperes[..., None] * loads).sum(axis=0) * weights
        turns = np.outer(numbers, times * hertz + self._phase)
        return np.asarray(1e6 * (phasors @ np.exp(2j * np.pi * turns)).imag)

    def _loads(self, channels: int, hertz: Samples, now: float) -> NDArray[np.complex128]:
        """The impedance that each pin sees, as (2 sides, channels, frequencies)."""
        ohms = np.full((2, channels, 1), 1e3 * USUAL_KOHM)
        farads = np.zeros(ohms.shape)
        for fault in self._faults:
            if fault.name == "impedance" and fault.active(now):
                sides = np.array([fault["side"] != 2, fault["side"] != 1])
                hit = np.outer(sides, fault.channels(channels))
                ohms[hit] = 1e3 * fault["kohm"]
                farads[hit] = 1e-9 * fault["nf"]
        s = 2j * np.pi * hertz
        lead = self._series_ohms + ohms / (1 + s * ohms * farads)
        return np.asarray(lead / (1 + s * lead * self._input_farads))
