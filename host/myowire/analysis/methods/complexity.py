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
    band: Band = (10, 400)
    rate: float = setting(1000, 50)
    zones: int = setting(6, 1, 1000)
    m: int = setting(2, 1, 32)
    r: float = setting(0.2, 0, 10)
    window: int = setting(256, 4, 1 << 20)
    hop: int = setting(128, 1)


@dataclass
class Complexity:
    activity: Samples = over("zone", "channel")
    mobility: Samples = over("zone", "channel")
    complexity: Samples = over("zone", "channel")
    complexity_difference: Samples = over("zone", "channel")
    sample_entropy: Samples = over("zone", "channel")
    spectral_entropy: Samples = over("zone", "channel")


def run(signals: Signals, settings: Settings) -> Complexity:
    needed = settings.zones * settings.window / signals.ratio_to(settings.rate)
    signals.require(1, math.ceil(needed))

    def one(_: int, row: Samples) -> list[list[float]]:
        return [
            [
                *hjorth_of(row[zone]),
                sample_entropy_of(row[zone], settings.m, settings.r),
                spectral_entropy_of(row[zone], settings.window, settings.hop),
            ]
            for zone in parts_of(len(row), settings.zones)
        ]

    values = np.array(signals.each(settings.band, one, settings.rate)).T
    signals.report_undefined(
        values, "values", "too little of a zone is left, or no templates match"
    )
    return Complexity(*signals.widen(values))
