"""From a recording to results. A method is one module here, and one line in `METHODS`."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

from myowire.analysis.activity import contractions, span_of
from myowire.analysis.fields import to_json
from myowire.analysis.gaps import advice, bridge, bridgeable
from myowire.analysis.marker_edits import with_markers
from myowire.analysis.methods import (
    bispectral,
    complexity,
    fatigue,
    force,
    network,
    nmi,
    repetitions,
    spectral,
    topomap,
    velocity,
)
from myowire.analysis.mvc import marked_parts
from myowire.analysis.outcome import SCHEMA, Analysis
from myowire.analysis.settings import Settings
from myowire.analysis.signals import NotApplicable, Progress, Signals
from myowire.analysis.survey import survey
from myowire.analysis.trial_facts import working_stage
from myowire.base.errors import InputError
from myowire.base.text import plural
from myowire.metrics.kernels import cores
from myowire.model.recording import Recording

__all__ = [
    "METHODS",
    "SCHEMA",
    "Analysis",
    "describe",
    "loaded",
    "method_names",
    "prepare",
    "refusal",
    "run",
    "settings_from",
]

# Each has a `Settings` dataclass, and `run(signals, settings)`, which returns a dataclass.
# A line in `outcome.MethodResults` tells editors and type checkers of it.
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
    "repetitions": repetitions,
}
_ASSUME_NO_REST = ("nmi", "complexity", "topomap")
_NEED_ALL_STAGES = ("bispectral", "force")  # they look at the rest and the release too
_FOR_OTHER_TASKS = ("repetitions",)  # a sustained hold lacks nothing for having none
_MOST_REST = 0.1  # of the recording, before those methods get a warning
_MOST_IN_MEMORY = 3 << 23  # values; a longer recording is read a few channels at a time


def method_names(methods: str | Iterable[str]) -> list[str]:
    """Return the names in a list or in comma-separated text. Raises `InputError` for a typo."""
    given = methods.split(",") if isinstance(methods, str) else methods
    names = [name.strip() for name in given]
    for name in names:
        if name not in METHODS:
            raise InputError(f"There is no method '{name}'. The methods are {', '.join(METHODS)}.")
    return names


def settings_from(given: Mapping[str, Any]) -> Settings:
    """Return the settings in a table like the settings file. Raises `InputError` for bad ones."""
    return Settings.parse(given, {name: module.Settings for name, module in METHODS.items()})


def describe(recording: Recording) -> dict[str, Any]:
    """Return the facts about a recording that results.json holds, as JSON values."""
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
    progress: Progress | None = None,
    mvc: Recording | None = None,
    *,
    screened: bool = True,
) -> Signals:
    """Look the channels over, settle the mains filter, and cut the recording to its span.

    `mvc` is a maximal contraction, in place of any that is marked in the recording. Unless it is
    `screened`, nothing is known of artefacts, which is quicker and enough to settle the notches.
    Raises `InputError` if the span is wrong or no channel is usable.
    """
    recording = loaded(with_markers(recording, settings.markers))
    maximal = [mvc] if mvc else marked_parts(recording)
    span = settings.span or working_stage(recording)
    look_over = partial(_bridge_and_survey, settings=settings, jobs=cores(jobs), progress=progress)
    signals = look_over(recording, offset=0, screened=screened and not span)
    if span:
        start, stop = span_of(signals, span)
        part = recording.crop(start, stop)
        cut = look_over(part, offset=start / recording.rate, screened=screened)
        uncut = replace(signals, used=cut.used, notches=cut.notches, warnings=cut.warnings)
        signals = cut if settings.span else replace(cut, uncut=uncut)
    return replace(signals, mvc=maximal) if maximal else signals


def loaded(recording: Recording) -> Recording:
    """Return the recording in memory, unless it is too large to be held whole."""
    fits = recording.n_channels * recording.n_samples <= _MOST_IN_MEMORY
    return recording.in_memory() if fits else recording


def _bridge_and_survey(
    recording: Recording,
    settings: Settings,
    jobs: int,
    progress: Progress | None,
    offset: float,
    screened: bool,
) -> Signals:
    bridged = bridgeable(recording, settings.bridge) if settings.bridge else []
    if settings.bridge:
        recording = loaded(bridge(recording, settings.bridge))
    signals = replace(
        survey(recording, settings, jobs, progress, offset, screened), bridged=bridged
    )
    if bridged:
        samples = sum(gap.length for gap in bridged)
        signals.warn(
            f"{plural(len(bridged), 'gap')} of up to {settings.bridge:g} s ({samples:,} samples) "
            "were bridged with straight lines, for this analysis only."
        )
    if message := advice(signals.lost, recording.rate):
        signals.warn(message)
    return signals


def _warn_of_rest(signals: Signals, methods: Sequence[str]) -> None:
    signals.task = "rest"
    active = contractions(signals)
    rest = 1 - sum(b - a for a, b in active) / signals.recording.duration
    if active and rest > _MOST_REST:
        at_the_ends = 1 - (active[-1][1] - active[0][0]) / signals.recording.duration
        remedy = "--span auto trims the ends."
        if signals.settings.span == "auto" or rest - at_the_ends > _MOST_REST:
            remedy = "--span START:END picks one contraction."
        signals.warn(
            f"{rest:.0%} of the recording is rest, which distorts the methods that assume an "
            f"unbroken contraction ({', '.join(methods)}). {remedy}"
        )


def refusal(method: str, reason: str) -> InputError:
    """Return the error for a method that was asked for and doesn't apply."""
    return InputError(f"The method {method} doesn't apply: {reason}.")


def run(
    signals: Signals, source: Recording, methods: Sequence[str] | None, *, insist: bool = True
) -> Analysis:
    """Run the named methods, or with None all that apply, on signals prepared from `source`.

    If told to `insist`, it raises `InputError` if a method that was named doesn't apply.
    """
    settings = signals.settings
    source = with_markers(source, settings.markers)
    done = {}
    skipped: dict[str, str] = {}
    passed_over: dict[str, str] = {}
    for name, module in METHODS.items():
        if methods is not None and name not in methods:
            continue
        try:
            given = signals.uncut if signals.uncut and name in _NEED_ALL_STAGES else signals
            given.task = name
            done[name] = module.run(given, settings.methods[name])
        except NotApplicable as reason:
            if methods is not None and insist:
                raise refusal(name, str(reason)) from None
            reasons = passed_over if name in _FOR_OTHER_TASKS else skipped
            reasons[name] = str(reason)
    if distorted := [name for name in _ASSUME_NO_REST if name in done]:
        with suppress(NotApplicable):
            _warn_of_rest(signals, distorted)
    span = [signals.offset, signals.offset + signals.recording.duration]
    used = settings.to_json(done) | {"span": span, "notches": signals.notches}
    used["bridged_gaps"] = len(signals.bridged)
    used["bridged_samples"] = sum(gap.length for gap in signals.bridged)
    told = [*source.origin.warnings, *signals.warnings]
    facts = describe(source)
    return Analysis(facts, used, told, signals.quality, source, done, skipped, passed_over)
