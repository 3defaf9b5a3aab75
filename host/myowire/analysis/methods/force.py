"""How the force was held, and for how long."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from myowire.analysis.fields import over
from myowire.analysis.series import mean_of, windows_of
from myowire.analysis.settings import setting
from myowire.analysis.signals import NotApplicable, Signals
from myowire.analysis.trial_facts import trial_number, trial_text
from myowire.base.errors import InputError
from myowire.model.recording import Recording, Samples, true_runs

_STEP_S = 0.05
_FEWEST_STEPS = 10
_FLOOR_WITHOUT_MAXIMUM = 0.9  # of the level that was held: 5 % MVC below a hold at 50 %
_FORCE_WORDS = re.compile("force|torque|load|mvc|kraft", re.IGNORECASE)
_FORCE_UNITS = "N", "Nm", "kg"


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
    """Whether an auxiliary channel's name or unit says that it holds force."""
    return bool(_FORCE_WORDS.search(f"{name} {unit}")) or unit in _FORCE_UNITS


def run(signals: Signals, settings: Settings) -> Force:
    """Return how the force was held. Raises `NotApplicable` without one usable force channel."""
    recording = signals.recording
    settings, zero = _with_trial(settings, recording)
    name = _channel(recording, settings.channel)
    channel = recording.aux[name]
    size = max(round(_STEP_S * channel.rate), 1)
    step = size / channel.rate
    level = mean_of(windows_of(channel.data, size), 1) - zero
    if settings.maximum:
        level *= 100 / settings.maximum
    if np.isfinite(level).sum() < _FEWEST_STEPS or not np.nanpercentile(level, 90) > 0:
        raise NotApplicable("the force is too short, or never above 0")
    relative = settings.maximum is not None or "%" in channel.unit
    held = float(np.median(level[level > np.nanpercentile(level, 90) / 2]))
    target = settings.target if relative and settings.target is not None else held
    floor = target - settings.drop if relative else _FLOOR_WITHOUT_MAXIMUM * target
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
    mean = float(np.nanmean(plateau))
    return Force(
        time=time,
        level=level,
        channel=name,
        unit="%MVC" if relative else channel.unit,
        target=target,
        mean=mean,
        variation=100 * float(np.nanstd(plateau)) / mean,
        start=float(time[first]),
        endurance_limit=limit,
        endurance_time=limit - float(time[first]),
    )


def _with_trial(settings: Settings, recording: Recording) -> tuple[Settings, float]:
    """What a trial's file knows stands in for each default. Also returns the force at rest."""
    name = trial_text(recording, "mvc.force_channel")
    if name not in recording.aux or settings.channel not in ("", name):
        return settings, 0
    known = {
        "channel": name,
        "maximum": trial_number(recording, "mvc.force"),
        "target": trial_number(recording, "target"),
        "drop": trial_number(recording, "drop"),
        "hold": trial_number(recording, "lapse"),
    }
    defaults = Settings()
    taken: dict[str, Any] = {
        key: value
        for key, value in known.items()
        if value and getattr(settings, key) == getattr(defaults, key)
    }
    return replace(settings, **taken), trial_number(recording, "mvc.force_zero") or 0


def _channel(recording: Recording, wanted: str) -> str:
    aux = recording.aux
    if wanted and wanted not in aux:
        raise InputError(f"force.channel is '{wanted}', which is not among {list(aux)}.")
    names = [wanted] if wanted else [name for name in aux if is_force(name, aux[name].unit)]
    if not names:
        raise NotApplicable("there is no force channel")
    if len(names) > 1:
        raise NotApplicable("the setting force.channel must pick one")
    return names[0]
