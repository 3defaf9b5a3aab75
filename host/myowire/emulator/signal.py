"""What the emulated board is wired to, and the firmware configuration that suits it."""

import math
from dataclasses import asdict
from fractions import Fraction
from typing import Any

import numpy as np

from myowire import simulate
from myowire.base.errors import InputError
from myowire.emulator.ads1299 import GAINS
from myowire.emulator.impedance import TEST_HZ
from myowire.model.recording import Recording, Samples
from myowire.wire.messages import Flag

_MOST_AUX = 4
_MOST_CHANNELS = 256
_AUX_ZERO = 1 << 15  # the middle of MicroPython's 16-bit reading
_CHIP_RANGE_UV = 4.5e6  # the ADS1299's reference, which is its range at gain 1
_RAIL = 2**23  # counts, of 24 bits with a sign


class Signal:
    """A recording, which keeps its own rate; or a simulated muscle, at any rate of the chip's."""

    def __init__(self, recording: Recording | None, *, loop: bool, seed: int) -> None:
        self._simulated = recording is None
        self._seed = seed
        self.loop = loop or self._simulated
        self.recording = recording or self._muscle(2000)
        if self.recording.n_channels > _MOST_CHANNELS:
            raise InputError(
                f"The emulator takes {_MOST_CHANNELS} channels, not {self.recording.n_channels}. "
                "Pick some with --channels."
            )
        # The board has few inputs, so those with a real unit go first.
        aux = list(self.recording.aux.items())
        if len(aux) > _MOST_AUX:
            aux = [(name, track) for name, track in aux if track.unit not in ("", "a.u", "a.u.")]
        self._aux = dict(aux[:_MOST_AUX])
        self.config = self._config()

    def _muscle(self, rate: float) -> Recording:
        return simulate.grid(duration=60, rate=rate, seed=self._seed)

    def set_rate(self, rate: float) -> None:
        if self._simulated and rate != self.recording.rate:
            self.recording = self._muscle(rate)

    @property
    def length(self) -> float:
        return math.inf if self.loop else self.recording.n_samples

    def read(self, start: int, stop: int) -> Samples:
        """The samples from `start` to `stop`, going round the recording as often as it takes."""
        parts = []
        total = self.recording.n_samples
        while start < stop:
            parts.append(self.recording.read(start % total, start % total + stop - start))
            start += parts[-1].shape[1]
        return np.concatenate(parts, axis=1)

    def aux_reading(self, number: int, sample: int) -> int:
        setup = self.config["aux_channels"][number]
        channel = self._aux[setup["name"]]
        time = sample % self.recording.n_samples / self.recording.rate
        value = channel.data[min(int(time * channel.rate), len(channel.data) - 1)]
        return int(setup["zero"] + round(value / setup["scale"])) if math.isfinite(value) else 0

    def _config(self) -> dict[str, Any]:
        recording = self.recording
        aux = []
        for name, channel in self._aux.items():
            peak = float(np.abs(channel.data[np.isfinite(channel.data)]).max(initial=0)) or 1.0
            scale = peak / (_AUX_ZERO - 1)
            aux.append({"name": name, "unit": channel.unit, "zero": _AUX_ZERO, "scale": scale})
        config: dict[str, Any] = {
            "chips": math.ceil(recording.n_channels / 8),
            "channels": recording.n_channels,
            "names": recording.names,
            "grids": [asdict(grid) for grid in recording.grids],
            "aux_channels": aux,
            "flags": int(Flag.EMULATED | (Flag.SIMULATED if recording.origin.simulated else 0)),
        }
        if self._simulated:
            return config
        top = Fraction(2 * recording.rate).limit_denominator(10_000)
        rate = (top.numerator // top.denominator + 1) // 2
        config |= {"top_rate": [top.numerator, top.denominator], "slowdowns": [1], "rate": rate}
        config["test_hz"] = TEST_HZ  # as on a real clock, which can't give every rate
        return config | self._range()

    def _range(self) -> dict[str, Any]:
        """The highest gain at which nothing clips. Uncalibrated counts stay the same counts."""
        peak = 0.0
        whole = True
        if self.recording.origin.format != "simulation":  # which fits, and may be hours long
            for _, piece in self.recording.pieces():
                finite = piece[np.isfinite(piece)]
                peak = max(peak, float(np.abs(finite).max(initial=0)))
                whole = whole and bool((finite == np.rint(finite)).all())
        if self.recording.unit == "uV":
            gain = max((gain for gain in GAINS if peak * gain <= _CHIP_RANGE_UV), default=1)
            full_scale = _CHIP_RANGE_UV
            if gain == 1:  # the range stretches for a signal that no real chip could take
                full_scale = max(full_scale, 1.01 * peak)
            return {"gain": gain, "full_scale": full_scale}
        step = 1.0 if whole and peak < _RAIL else 2.0 ** (math.ceil(math.log2(peak)) - 22)
        return {"unit": "counts", "full_scale": max(GAINS) * _RAIL * step}
