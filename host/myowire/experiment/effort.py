"""How hard the participant works: force where a channel has it, and the EMG's level."""

import math
from dataclasses import dataclass, replace

import numpy as np

from myowire.analysis.methods.force import is_force
from myowire.analysis.series import mean_of
from myowire.base.errors import InputError
from myowire.base.text import listed
from myowire.live.causal import Recent, causal_design
from myowire.model.recording import Samples, Track
from myowire.sources.model import Block, BoardInfo

WINDOW_S = 0.5  # steady enough to aim by, and the usual stretch for the peak of an MVC
_FORCE_WINDOW_S = 0.2  # force is smooth, and a shorter window lags less
_BAND = 20, 450
_ABOVE_REST = 2  # times the level at rest, for a contraction to count as one
_ABOVE_FORCE_NOISE = 10  # standard deviations at rest
_FAULTY = "flat", "lost", "clipping", "lead-off", "mains", "noisy"


def force_track(info: BoardInfo, feedback: str) -> Track | None:
    """Return the channel that a protocol's `feedback` means. Raises InputError if none is."""
    aux = {track.name: track for track in info.tracks if not track.emg}
    if feedback == "emg":
        return None
    if feedback and feedback not in aux:
        choices = listed([*aux, "emg"])
        raise InputError(f"The protocol's feedback is '{feedback}', but the board has {choices}.")
    forces = [name for name, track in aux.items() if is_force(name, track.unit)]
    if not feedback and len(forces) > 1:
        raise InputError(f"Say in the protocol which of {listed(forces)} is the feedback.")
    return aux.get(feedback or "".join(forces))


@dataclass(frozen=True)
class Baseline:
    """The participant at rest. `channels` are those fit to give feedback, from 0."""

    channels: list[int]
    level: float
    force: float
    force_noise: float


class Meter:
    """The last half second of the stream. Every value is NaN while that is lost."""

    def __init__(self, info: BoardInfo, force: Track | None) -> None:
        self._size = max(round(WINDOW_S * info.rate), 1)
        self._emg = Recent(len(info.names), self._size, causal_design(_BAND, info.rate))
        self._force = Recent(1, self._size)
        self._track = force
        self._rate = info.rate

    def add(self, block: Block) -> None:
        """Take the next block of the stream."""
        if block.lost:
            block = replace(block, length=min(block.length, self._size))
        self._emg.add(block.data)
        if self._track:
            self._force.add(block.aux[self._track.name][None])

    def levels(self) -> Samples:
        """Return each channel's RMS from 20 to 450 Hz."""
        return np.sqrt(mean_of(self._emg.last(self._size) ** 2, 1))

    def level(self, channels: list[int]) -> float:
        """Return the mean RMS of these channels."""
        return float(mean_of(self.levels()[channels]))

    def force(self, seconds: float = _FORCE_WINDOW_S) -> float:
        """Return the mean force over the last `seconds`."""
        return float(mean_of(self._force.last(max(round(seconds * self._rate), 1))[0]))

    def baseline(self, states: list[str]) -> Baseline:
        """Return the present values as those of rest, given each channel's state."""
        channels = [k for k, state in enumerate(states) if not is_fault(state)]
        if not channels:  # such as all "noisy", which rest looks like in an unknown unit
            channels = [k for k, state in enumerate(states) if state not in ("flat", "lost")]
        noise = float(np.std(self._force.last(self._size)))
        if self._track:
            noise = max(noise, abs(self._track.step))
        return Baseline(channels, self.level(channels), self.force(WINDOW_S), noise)


@dataclass(frozen=True)
class Maximum:
    """A maximal voluntary contraction: the best half second of each measure.

    `force` is measured from rest, has the sensor's sign, and is None without a working sensor.
    `level` is the mean RMS of the feedback's `channels`, and `levels` each channel's own.
    """

    force: float | None
    level: float
    channels: list[int]
    levels: list[float]

    @classmethod
    def now(cls, meter: Meter, rest: Baseline, channels: list[int]) -> "Maximum":
        """Return what the meter shows, as if it were the maximum."""
        force = meter.force(WINDOW_S) - rest.force
        moved = abs(force) > _ABOVE_FORCE_NOISE * rest.force_noise
        level = float(np.nan_to_num(meter.level(channels)))
        return cls(
            force if moved else None, level, channels, np.nan_to_num(meter.levels()).tolist()
        )

    def best(self, other: "Maximum | None") -> "Maximum":
        """Return the greater of the two in each measure."""
        if other is None:
            return self
        force = max(self.force, other.force, key=lambda value: abs(value or 0))
        levels = np.maximum(self.levels, other.levels).tolist()
        return Maximum(force, max(self.level, other.level), self.channels, levels)

    def percent(self, meter: Meter, rest: Baseline) -> float:
        """Return the present effort in per cent of this, by force if it has one."""
        if self.force:
            return 100 * (meter.force() - rest.force) / self.force
        return 100 * meter.level(self.channels) / self.level if self.level else math.nan


def is_fault(state: str) -> bool:
    """Whether an electrode's state is a fault even in a muscle at rest."""
    return state in _FAULTY


def is_contraction(level: float, rest: Baseline) -> bool:
    """Whether an EMG level stands clear of rest."""
    return level > _ABOVE_REST * rest.level
