"""From a recording to results. A method is one module here, and one line in `METHODS`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from myowire.analysis.activity import contractions, span_of
from myowire.analysis.fields import to_json
from myowire.analysis.methods import (
    bispectral,
    complexity,
    fatigue,
    force,
    network,
    nmi,
    spectral,
    topomap,
    velocity,
)
from myowire.analysis.quality import Quality, survey
from myowire.analysis.settings import Settings
from myowire.analysis.signals import NotApplicable, Signals
from myowire.base.errors import InputError
from myowire.model.recording import Recording

SCHEMA = 1
# Each has a `Settings` dataclass, and `run(signals, settings)`, which returns a dataclass.
METHODS: dict[str, ModuleType] = {
    "fatigue": fatigue,
    "nmi": nmi,
    "network": network,
    "complexity": complexity,
    "topomap": topomap,
    "bispectral": bispectral,
    "spectral": spectral,
    "velocity": velocity,
    "force": force,
}
_ASSUME_NO_REST = ("nmi", "complexity", "topomap")
_MOST_IN_MEMORY = 1 << 25  # values; a longer recording is read a few channels at a time


@dataclass
class Analysis:
    """Each method that ran is an attribute too, such as `nmi`."""

    recording: dict[str, Any]
    settings: dict[str, Any]
    warnings: list[str]
    quality: Quality
    source: Recording = field(repr=False)
    methods: dict[str, Any] = field(default_factory=dict, repr=False)
    skipped: dict[str, str] = field(default_factory=dict)
    schema: int = SCHEMA

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("methods", ()):
            return self.methods[name]
        reason = vars(self).get("skipped", {}).get(name, "no such method ran")
        raise AttributeError(f"The result has no '{name}': {reason}.")

    def to_json(self) -> dict[str, Any]:
        keys = "schema", "recording", "settings", "warnings", "skipped", "quality"
        return dict(to_json({key: getattr(self, key) for key in keys} | self.methods))


def method_names(methods: str | Iterable[str]) -> list[str]:
    names = [name.strip() for name in (methods.split(",") if isinstance(methods, str) else methods)]
    for name in names:
        if name not in METHODS:
            raise InputError(f"There is no method '{name}'. The methods are {', '.join(METHODS)}.")
    return names


def settings_from(given: Mapping[str, Any]) -> Settings:
    return Settings.parse(given, {name: module.Settings for name, module in METHODS.items()})


def describe(recording: Recording) -> dict[str, Any]:
    origin = recording.origin
    facts = {
        "file": origin.path and origin.path.name,
        "format": origin.format,
        "simulated": origin.simulated,
        "emulated": origin.emulated,
        "rate": recording.rate,
        "measured_rate": origin.measured_rate,
        "channels": recording.n_channels,
        "samples": recording.n_samples,
        "duration": recording.duration,
        "lost": sum(gap.length for gap in recording.gaps),
        "unit": recording.unit,
        "names": recording.names,
        "aux": {name: aux.unit for name, aux in recording.aux.items()},
        "grids": recording.grids,
        "gaps": recording.gaps,
        "markers": recording.markers,
        "details": origin.details,
    }
    return dict(to_json(facts))


def prepare(
    recording: Recording,
    settings: Settings,
    jobs: int | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Signals:
    """Look the channels over, settle the mains filter, and cut the recording to its span."""
    if recording.n_channels * recording.n_samples <= _MOST_IN_MEMORY:
        recording = recording.in_memory()
    signals = Signals(recording, settings, jobs, progress)
    survey(signals)
    if settings.span:
        start, stop = span_of(signals, settings.span)
        signals = Signals(recording.crop(start, stop), settings, jobs, progress)
        signals.offset = start / recording.rate
        survey(signals)
    return signals


def _warn_of_rest(signals: Signals, methods: Sequence[str]) -> None:
    signals.task = "rest"
    active = contractions(signals)
    rest = 1 - sum(b - a for a, b in active) / signals.recording.duration
    if active and rest > 0.1:
        signals.warn(
            f"{rest:.0%} of the recording is rest, which distorts the methods that assume an "
            f"unbroken contraction ({', '.join(methods)}). --span auto trims the ends."
        )


def run(signals: Signals, source: Recording, methods: Sequence[str] | None) -> Analysis:
    settings, done, skipped = signals.settings, {}, {}
    for name, module in METHODS.items():
        if methods is not None and name not in methods:
            continue
        try:
            signals.task = name
            done[name] = module.run(signals, settings.methods[name])
        except NotApplicable as reason:
            if methods is not None:
                raise InputError(f"The method {name} doesn't apply: {reason}.") from None
            skipped[name] = str(reason)
    if distorted := [name for name in _ASSUME_NO_REST if name in done]:
        with suppress(NotApplicable):
            _warn_of_rest(signals, distorted)
    span = [signals.offset, signals.offset + signals.recording.duration]
    used = settings.to_json(done) | {"span": span, "notches": signals.notches}
    told = [*source.origin.warnings, *signals.warnings]
    return Analysis(describe(source), used, told, signals.quality, source, done, skipped)
