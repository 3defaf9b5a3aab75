"""Hjorth parameters, sample entropy and spectral entropy, in six zones."""

import math
from dataclasses import dataclass

import numpy as np

from myowire.analysis.fields import over
from myowire.analysis.series import parts_of
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import Signals
from myowire.metrics.complexity import hjorth_of, sample_entropy_of, spectral_entropy_of
from myowire.model.recording import Samples


@dataclass(frozen=True)
class Settings:
    """`m` and `r` are sample entropy's; `window` and `hop`, in samples, spectral entropy's."""

    band: Band = (10, 400)
    rate: float = setting(1000, 50)
    zones: int = setting(6, 1, 1000)
    m: int = setting(2, 1, 32)
    r: float = setting(0.2, 0, 10)
    window: int = setting(256, 4, 1 << 20)
    hop: int = setting(128, 1)


@dataclass
class Complexity:
    """Each feature in each zone. `start` and `stop` are in seconds."""

    activity: Samples = over("zone", "channel")
    mobility: Samples = over("zone", "channel")
    complexity: Samples = over("zone", "channel")
    complexity_difference: Samples = over("zone", "channel")
    sample_entropy: Samples = over("zone", "channel")
    spectral_entropy: Samples = over("zone", "channel")
    start: Samples = over("zone")
    stop: Samples = over("zone")


def run(signals: Signals, settings: Settings) -> Complexity:
    """Return each zone's features. Raises `NotApplicable` if a zone is shorter than a window."""
    ratio = signals.ratio_to(settings.rate)
    signals.require(1, math.ceil(settings.zones * settings.window / ratio))
    zones = parts_of(math.ceil(signals.samples * ratio), settings.zones)

    def features(zone: Samples) -> list[float]:
        return [
            *hjorth_of(zone),
            sample_entropy_of(zone, settings.m, settings.r),
            spectral_entropy_of(zone, settings.window, settings.hop),
        ]

    def one(_: int, row: Samples) -> list[list[float]]:
        return [features(row[zone]) for zone in zones]

    values = np.array(signals.each(settings.band, one, settings.rate)).T
    signals.report_undefined(
        values, "values", "too little of a zone is left, or no templates match"
    )
    activity, mobility, complexity, difference, sample, spectral = signals.widen(values)
    rate = signals.rate * float(ratio)
    start = signals.offset + np.array([zone.start for zone in zones]) / rate
    stop = signals.offset + np.array([zone.stop for zone in zones]) / rate
    return Complexity(activity, mobility, complexity, difference, sample, spectral, start, stop)
