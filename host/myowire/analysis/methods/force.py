"""How the force was held, and for how long."""

import re
from dataclasses import dataclass

import numpy as np

from myowire.analysis.fields import over
from myowire.analysis.series import mean_of, windows_of
from myowire.analysis.settings import setting
from myowire.analysis.signals import NotApplicable, Signals
from myowire.base.errors import InputError
from myowire.model.recording import Samples, true_runs

_STEP_S = 0.05


@dataclass(frozen=True)
class Settings:
    channel: str = ""
    maximum: float | None = setting(None, 1e-9)  # in the channel's unit
    target: float | None = setting(None, 0, 1000)  # per cent of the maximum
    drop: float = setting(5.0, 0, 100)  # per cent of the maximum
    hold: float = setting(3.0)  # seconds below the target that end the task


@dataclass
class Force:
    """`level` is in `unit`: per cent of the maximum, if known. `variation` is in per cent."""

    time: Samples = over("step")
    level: Samples = over("step")
    channel: str = over()
    unit: str = over()
    target: float = over()
    mean: float = over()
    variation: float = over()
    start: float = over()
    endurance_limit: float = over()
    endurance_time: float = over()


def is_force(name: str, unit: str) -> bool:
    return bool(re.search("force|torque|load|mvc|kraft", f"{name} {unit}", re.I)) or unit in (
        "N",
        "Nm",
        "kg",
    )


def run(signals: Signals, settings: Settings) -> Force:
    aux = signals.recording.aux
    if settings.channel and settings.channel not in aux:
        raise InputError(f"force.channel is '{settings.channel}', which is not among {list(aux)}.")
    names = [settings.channel] if settings.channel else [n for n in aux if is_force(n, aux[n].unit)]
    if len(names) != 1:
        raise NotApplicable(
            "the setting force.channel must pick one" if names else "there is no force channel"
        )
    channel, size = aux[names[0]], max(round(_STEP_S * aux[names[0]].rate), 1)
    level, step = mean_of(windows_of(channel.data, size), 1), size / channel.rate
    if np.isfinite(level).sum() < 10 or not np.nanpercentile(level, 90) > 0:
        raise NotApplicable("the force is too short, or never above 0")
    relative = settings.maximum is not None or "%" in channel.unit
    level = level * (100 / settings.maximum if settings.maximum else 1)
    held = float(np.median(level[level > np.nanpercentile(level, 90) / 2]))
    target = settings.target if relative and settings.target is not None else held
    floor = target - settings.drop if relative else 0.9 * target
    reached = np.flatnonzero(level >= floor)
    if not len(reached):
        raise NotApplicable(f"the force never comes within {settings.drop:g} of the target")
    first = int(reached[0])
    lapses = [
        a for a, b in true_runs(level < floor) if a > first and (b - a) * step >= settings.hold
    ]
    plateau = level[first : lapses[0] if lapses else reached[-1] + 1]
    time = signals.offset + (np.arange(len(level)) + 0.5) * step
    limit = float(time[lapses[0]]) if lapses and relative else np.nan
    if not relative:
        signals.warn("force: the endurance limit is undefined without the setting force.maximum.")
    mean, unit = float(np.nanmean(plateau)), "%MVC" if relative else channel.unit
    variation, start = 100 * float(np.nanstd(plateau)) / mean, float(time[first])
    return Force(time, level, names[0], unit, target, mean, variation, start, limit, limit - start)
