"""What the emulated board is wired to, and the firmware configuration that suits it."""

import math
from dataclasses import asdict
from fractions import Fraction
from typing import Any

import numpy as np

from myowire import simulate
from myowire.base.errors import InputError
from myowire.emulator.ads1299 import GAINS
from myowire.model.recording import Recording, Samples
from myowire.wire.messages import Flag

_MOST_AUX = 4


class Signal:
    """A recording, which keeps its own rate; or a simulated muscle, at any rate of the chip's."""

    def __init__(self, recording: Recording | None, *, loop: bool, seed: int) -> None:
        self._simulated, self._seed, self.loop = recording is None, seed, loop or recording is None
        self.recording = recording or self._muscle(2000)
        if self.recording.n_channels > 256:
            raise InputError(
                f"The emulator takes 256 channels, not {self.recording.n_channels}. "
                "Pick some with --channels."
            )
        # The board has few inputs, so those with a real unit go first.
        aux = list(self.recording.aux.items())
        measured = [pair for pair in aux if pair[1].unit not in ("", "a.u", "a.u.")]
        self._aux = dict((aux if len(aux) <= _MOST_AUX else measured)[:_MOST_AUX])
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
        parts, total = [], self.recording.n_samples
        while start < stop:
            parts.append(self.recording.read(start % total, start % total + stop - start))
            start += parts[-1].shape[1]
        return np.concatenate(parts, axis=1)

    def aux_reading(self, number: int, sample: int) -> int:
        setup = self.config["aux_channels"][number]
        channel, time = (
            self._aux[setup["name"]],
            sample % self.recording.n_samples / self.recording.rate,
        )
        value = channel.data[min(int(time * channel.rate), len(channel.data) - 1)]
        return int(setup["zero"] + round(value / setup["scale"])) if math.isfinite(value) else 0

    def _config(self) -> dict[str, Any]:
        recording, aux = self.recording, []
        for name, channel in self._aux.items():
            peak = float(np.abs(channel.data[np.isfinite(channel.data)]).max(initial=0)) or 1.0
            aux.append({"name": name, "unit": channel.unit, "zero": 32768, "scale": peak / 32767})
        config: dict[str, Any] = {
            "chips": -(-recording.n_channels // 8),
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
        return config | self._range()

    def _range(self) -> dict[str, Any]:
        """The highest gain at which nothing clips. Uncalibrated counts stay the same counts."""
        peak, whole = 0.0, True
        if self.recording.origin.format != "simulation":  # which fits, and may be hours long
            for _, piece in self.recording.pieces():
                finite = piece[np.isfinite(piece)]
                peak = max(peak, float(np.abs(finite).max(initial=0)))
                whole = whole and bool((finite == np.rint(finite)).all())
        if self.recording.unit == "uV":
            gain = max((gain for gain in GAINS if peak * gain <= 4.5e6), default=1)
            return {"gain": gain, "full_scale": max(4.5e6, 1.01 * peak * (gain == 1))}
        step = 1.0 if whole and peak < 2**23 else 2.0 ** (math.ceil(math.log2(peak)) - 22)
        return {"unit": "counts", "full_scale": 24 * 2**23 * step}
