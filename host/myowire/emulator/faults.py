"""Faults on demand, written as `name:key=value,key=value`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError

_CHANCE = {"p": 0.01, "count": 0}
# Each fault's settings with their defaults. All take `at` and `for`, in seconds of streaming.
KINDS: dict[str, dict[str, float]] = {
    "drop": _CHANCE,
    "corrupt": _CHANCE,
    "repeat": _CHANCE,
    "reorder": _CHANCE,
    "bytes": {"p": 1 / 30_000},
    "burst": {"ms": 100},
    "delay": {"ms": 50},
    "bandwidth": {"bytes": 30_000},
    "garbage": {"bytes": 500},
    "deaf": {"for": 2},
    "stall": {"at": 1, "for": 2},
    "unplug": {"at": 1, "for": 1},
    "reboot": {"at": 1, "for": 0.5},
    "drift": {"ppm": 100},
    "hum": {"uv": 100, "hz": 50, "channel": 0},
    "noise": {"uv": 20, "channel": 0},
    "motion": {"uv": 2000, "channel": 0},
    "cable": {"uv": 300, "hz": 30, "ramp": 0, "channel": 0},
    "loose": {"uv": 1000, "hz": 50, "ramp": 10, "channel": 1},
    "ecg": {"uv": 1500, "bpm": 72, "ramp": 0, "channel": 0},
    "wrap": {"uv": 500, "channel": 0},
    "envelope": {"hz": 5, "channel": 0},
    "no-muscle": {"uv": 5, "channel": 0},
    "gain": {"percent": 5, "channel": 0},
    "impedance": {"kohm": 100, "nf": 0, "channel": 0, "side": 0},
    "lead-off": {"channel": 1},
    "saturate": {"channel": 1},
    "flat": {"channel": 1},
    "marker": {"at": 1, "for": 0.05},
    "battery": {"mv": 3400},
}
_LIMITS = {
    "p": (0, 1),
    "ppm": (-5e5, 5e6),
    "percent": (-100, 1e4),
    "mv": (0, 6600),
    "bpm": (20, 300),
    "side": (0, 2),
}
_USUAL_LIMITS = 0, 1e7
# Faults that act by chance, so that only the emulator's truth tells whether they did.
LOGGED = "drop", "corrupt", "repeat", "reorder", "bytes"
_STRENGTHS = "uv", "ms", "ppm", "percent"


@dataclass(frozen=True)
class Fault:
    """One of `KINDS`, with a value for each of its settings and for `at` and `for`."""

    name: str
    settings: Mapping[str, float]

    def __getitem__(self, key: str) -> float:
        return self.settings[key]

    @property
    def end(self) -> float:
        """When it stops acting, in seconds of streaming."""
        return self["at"] + self["for"]

    def injected(self, spec: str, now: float) -> "Fault":
        """The same with its `at` counted from `now`, and 0 unless its text `spec` gives one."""
        delay = self["at"] if "at=" in spec else 0
        return Fault(self.name, {**self.settings, "at": now + delay})

    def active(self, time: float) -> bool:
        """Whether it acts at `time`, in seconds of streaming."""
        return self["at"] <= time < self.end

    def channels(self, count: int) -> NDArray[np.bool_]:
        """Which of `count` channels it acts on. Its channel 0 stands for all."""
        if self["channel"] == 0:
            return np.ones(count, dtype=bool)
        return np.asarray(np.arange(1, count + 1) == self["channel"])

    def idle_setting(self) -> str | None:
        """Return the setting whose 0 leaves the fault without effect, if there is one."""
        if self["for"] == 0 and self.name not in ("reboot", "unplug"):  # these act in an instant
            return "for"
        return next((key for key in _STRENGTHS if self.settings.get(key) == 0), None)

    @classmethod
    def parse(cls, spec: "str | Fault") -> "Fault":
        """Return the fault that `spec` describes. Raises InputError for a wrong name or value."""
        if isinstance(spec, Fault):
            return spec
        name, _, rest = spec.strip().partition(":")
        if name not in KINDS:
            raise InputError(f"There is no fault '{name}'. The faults are {', '.join(KINDS)}.")
        settings = {"at": 0.0, "for": math.inf} | KINDS[name]
        for part in filter(None, rest.split(",")):
            key, _, text = map(str.strip, part.partition("="))
            if key not in settings:
                raise InputError(f"The fault {name} takes {', '.join(settings)}, not '{key}'.")
            low, high = _LIMITS.get(key, _USUAL_LIMITS)
            try:
                settings[key] = float(text)
            except ValueError:
                settings[key] = math.nan
            if not low <= settings[key] <= high:
                raise InputError(f"In '{spec}', {key} must be a number from {low:g} to {high:g}.")
        return cls(name, settings)
