"""The faults that spoil EMG as a body and its electrodes do, from `simulate.artefacts`."""

import numpy as np

from myowire.emulator.faults import Fault
from myowire.model.recording import Samples
from myowire.simulate import artefacts

NAMES = "cable", "loose", "ecg", "wrap", "envelope", "no-muscle"

_CABLES = 4  # that move each in its own way; channels share them in turn


class ArtefactFaults:
    """Spoils a stream piece by piece. The pieces must come in order, as the envelope remembers."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._random = np.random.default_rng([seed, 3])
        self._envelopes: dict[int, Samples] = {}  # each such fault's last output, by its id

    def spoil(self, fault: Fault, volts: Samples, times: Samples, rate: float) -> Samples:
        """Return (channels, samples) with a fault of `NAMES` on every channel, at these times."""
        if fault.name == "wrap":
            return artefacts.wrap(volts, max(fault["uv"], 1e-9))
        if fault.name == "no-muscle":
            return self._random.normal(0, fault["uv"], volts.shape)
        if fault.name == "envelope":
            before = self._envelopes.get(id(fault), 0.0)
            smooth = artefacts.envelope(np.nan_to_num(volts), rate, fault["hz"], before)
            self._envelopes[id(fault)] = smooth[:, -1]
            return np.where(np.isnan(volts), np.nan, smooth)
        grown = np.ones(len(times))
        if fault["ramp"]:
            grown = np.clip((times - fault["at"]) / fault["ramp"], 0, 1)
        if fault.name == "loose":
            return artefacts.loosen(volts, times, grown, fault["uv"], self._seed, fault["hz"])
        if fault.name == "ecg":
            return volts + fault["uv"] * grown * artefacts.ecg(times, fault["bpm"])
        band = min(2, fault["hz"]), fault["hz"]
        cables = np.array([artefacts.motion(times, self._seed + k, band) for k in range(_CABLES)])
        return np.asarray(volts + fault["uv"] * grown * cables[np.arange(len(volts)) % _CABLES])
