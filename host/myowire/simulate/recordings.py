"""Simulated recordings, which make their samples only as they are read."""

import math
from collections.abc import Sequence

import numpy as np

from myowire.base.errors import InputError
from myowire.model.grids import LayoutSpec, parse_layout
from myowire.model.layout import Layout
from myowire.model.recording import Aux, Marker, Origin, Recording, Samples, SampleSource
from myowire.simulate.muscle import Field, Muscle

MUSCLES = [
    f"{side} {name}" for side in "RL" for name in ("RF", "VL", "TA", "GMED", "GMAX", "BF", "GO")
]
_MOST_RATE = 200_000  # in Hz
_MOST_SAMPLES = 1e8
_ORIGIN = Origin(format="simulation", simulated=True)


def _samples(duration: float, rate: float) -> int:
    if not (1 <= rate <= _MOST_RATE and 1 <= duration * rate <= _MOST_SAMPLES):
        raise InputError(
            f"Can't simulate {duration:g} s at {rate:g} Hz. Give up to 100 million samples, "
            "and a rate from 1 to 200,000 Hz."
        )
    return round(duration * rate)


def grid(
    layout: LayoutSpec = "16x4",
    duration: float = 30,
    rate: float = 2048,
    seed: int = 0,
    muscle: Muscle | None = None,
    rest: float = 0,
) -> Recording:
    """A sustained contraction under a grid whose columns run along the fibres.

    `rest` seconds at each end are marked as the stages rest and recovery.
    """
    muscle = muscle or Muscle()
    samples = _samples(duration, rate)
    layout, *others = parse_layout(layout)
    if others:
        raise InputError("The simulator has one grid. Give one layout.")
    layout = Layout(layout.cells, layout.spacing or 5, layout.name)
    if not 0 <= 2 * rest < duration:
        raise InputError(f"{rest:g} s of rest at each end leaves nothing of {duration:g} s.")
    if layout.channels != list(range(len(layout.channels))):
        raise InputError("A simulated grid must number its channels from 1, with none missing.")

    def effort(times: Samples) -> Samples:
        # The last potentials take a moment to pass, and must not spill into the recovery.
        inside = np.minimum(times - rest, duration - rest - 0.15 - times)
        return np.clip(inside / 0.5, 0, 1) if rest else np.ones_like(times)

    def progress(time: float) -> float:
        return min(max((time - rest) / (duration - 2 * rest), 0), 1)

    rows, columns = (
        np.arange(count, dtype=float) * (layout.spacing or 0) for count in layout.shape
    )
    field = Field(muscle, rows, columns, rate, [seed], effort, progress)
    places = np.argwhere(layout.index >= 0)[np.argsort(layout.index[layout.index >= 0])]

    def read(start: int, stop: int, channels: Sequence[int]) -> Samples:
        out = np.empty((len(channels), stop - start))
        at = places[list(channels)]
        for first in range(start, stop, 1 << 14):
            part = field.read(first, min(first + (1 << 14), stop))
            out[:, first - start : first - start + part.shape[2]] = part[at[:, 0], at[:, 1]]
        return out

    times = np.arange(math.ceil(duration * 100) + 1) / 100
    tremor = np.convolve(
        np.random.default_rng(seed).normal(0, 0.08, len(times) + 19), np.ones(20) / 20, "valid"
    )
    held = muscle.level * effort(times) * (1 + tremor)
    force = Aux(np.interp(np.arange(samples) / rate, times, held), rate, "%MVC")
    edge = round(rest * rate)
    stages = [
        Marker(0, "rest", edge),
        Marker(edge, "contraction", samples - 2 * edge),
        Marker(samples - edge, "recovery", edge),
    ]
    source = SampleSource((len(places), samples), read, [])
    marks = stages if rest else []
    return Recording(
        source, rate, layout=layout, markers=marks, aux={"Force": force}, origin=_ORIGIN
    )


def muscles(
    duration: float = 30,
    rate: float = 34000 / 27,
    seed: int = 0,
    drive: float | Sequence[float] = 1.0,
) -> Recording:
    """Fourteen leg muscles that share a slow drive. `drive` scales it, for all or for each."""
    samples = _samples(duration, rate)
    random = np.random.default_rng(seed)
    shares = (
        np.broadcast_to(drive, len(MUSCLES)) * np.linspace(0.6, 1, 7)[[6, 5, 1, 2, 4, 3, 0] * 2]
    )
    hz = random.uniform(0.2, 3, (15, 24, 1))
    phase = random.uniform(0, 2 * np.pi, (15, 24, 1))
    steady = Muscle.steady(noise=2, units=40)
    spot = np.zeros(1)
    fields = [
        Field(steady, spot, spot, rate, [seed, k], np.ones_like, lambda _: 0)
        for k in range(len(MUSCLES))
    ]

    def read(start: int, stop: int, channels: Sequence[int]) -> Samples:
        times = np.arange(start, stop) / rate
        knots = np.arange(math.floor(times[0] * 50), math.ceil(times[-1] * 50) + 1) / 50
        slow = np.sin(2 * np.pi * hz * knots + phase).sum(axis=1) / math.sqrt(12)
        return np.array(
            [
                fields[k].read(start, stop)[0, 0]
                * np.exp(np.interp(times, knots, 0.8 * shares[k] * slow[-1] + 0.3 * slow[k]))
                for k in channels
            ]
        )

    return Recording(SampleSource((len(MUSCLES), samples), read, []), rate, MUSCLES, origin=_ORIGIN)
