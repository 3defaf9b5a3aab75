"""The first pass over a recording: which channels to use, and which mains lines to notch."""

import numpy as np

from myowire.analysis.quality import (
    Examined,
    Look,
    Quality,
    conclude,
    examine,
    multiples,
    standing_lines,
)
from myowire.analysis.rows import map_rows
from myowire.analysis.screening.problems import in_words
from myowire.analysis.settings import Settings
from myowire.analysis.signals import Progress, Signals
from myowire.base.errors import InputError
from myowire.base.text import listed
from myowire.formats import pick
from myowire.model.recording import Recording, Samples

_LEFT_OUT = "flat", "lost", "excluded"
_WARNED_OF = "flat", "lost", "lead-off", "clipping", "mains", "noisy"


def survey(
    recording: Recording,
    settings: Settings,
    jobs: int,
    progress: Progress | None = None,
    offset: float = 0.0,
    screened: bool = True,
) -> Signals:
    """Look over a recording that starts `offset` seconds into its source.

    Unless it is `screened` for artefacts, which takes most of the time, it has no `problems`.
    Raises `InputError` if no channel is left to analyse.
    """
    excluded = pick(settings.exclude, recording.names) if settings.exclude else []
    lost = np.zeros(recording.n_samples, dtype=bool)

    def look(channel: int, row: Samples) -> Examined:
        found = examine(recording, channel, row, offset, screened)
        if channel in excluded:
            return found._replace(problems=[])
        if found.look.lost and not found.look.flat:
            lost[~np.isfinite(row)] = True
        return found

    def tick(done: float) -> None:
        if progress:
            progress("quality", done)

    examined = map_rows(recording, range(recording.n_channels), look, jobs, tick)
    quality = conclude(recording, examined)
    leads_off = {marker.text for marker in recording.markers if marker.kind == "lead-off"}
    for channel, name in enumerate(recording.names):
        if channel in excluded:
            quality.state[channel] = "excluded"
        elif name in leads_off and quality.state[channel] not in _LEFT_OUT:
            quality.state[channel] = "lead-off"
    used = [channel for channel, state in enumerate(quality.state) if state not in _LEFT_OUT]
    if not used:
        raise InputError("No channel is left to analyse: each is flat, lost or excluded.")
    warnings = _flagged(recording.names, quality) + in_words(quality.problems)
    notches = _notches(settings, [examined[channel].look for channel in used], recording.rate)
    if notches and settings.notches is None and settings.mains == "auto":
        lines = ", ".join(f"{hz:g}" for hz in notches)
        warnings.append(f"Mains hum stands out at {lines} Hz, and is notched there.")
    noise = [each.interference for each in examined]
    return Signals(
        recording, settings, jobs, quality, noise, used, lost, notches, offset, warnings, progress
    )


def _flagged(names: list[str], quality: Quality) -> list[str]:
    warnings = []
    for state in _WARNED_OF:
        flagged = [name for name, own in zip(names, quality.state, strict=True) if own == state]
        if flagged:
            fate = "left out" if state in _LEFT_OUT else "kept; --exclude leaves channels out"
            warnings.append(f"Channels flagged as {state} ({fate}): {listed(flagged, 8)}.")
    return warnings


def _notches(settings: Settings, looks: list[Look], rate: float) -> list[float]:
    if settings.notches is not None:
        return list(settings.notches)
    if settings.mains == "auto":
        return standing_lines(looks, rate)
    if settings.mains == "off":
        return []
    return multiples(int(settings.mains), rate)
