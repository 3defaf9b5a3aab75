"""When the muscle works: contractions found in the signal, and stages named by markers."""

import math

import numpy as np

from myowire.analysis.series import mean_of, windows_of
from myowire.analysis.signals import NotApplicable, Signals
from myowire.base.errors import InputError
from myowire.model.recording import Recording, Samples, true_runs

Span = tuple[float, float]  # in seconds

_FRAME_S = 0.05
_BAND = 20, 450
_MOST_STAGES = 12


def _frame(signals: Signals) -> int:
    return max(round(_FRAME_S * signals.rate), 1)


def _envelopes(signals: Signals) -> list[Samples]:
    """Each channel's power in short frames, smoothed over a quarter of a second."""

    def one(_: int, row: Samples) -> Samples:
        frames = windows_of(row, _frame(signals))
        padded = np.pad(np.einsum("ij,ij->i", frames, frames), 2, constant_values=np.nan)
        return mean_of([padded[k : k + len(frames)] for k in range(5)])

    return signals.shared("envelopes", lambda: signals.each(_BAND, one))


def contractions(signals: Signals, place: int | None = None) -> list[Span]:
    """Of one channel in use, or of all together."""
    envelopes = _envelopes(signals)
    level = np.sqrt(mean_of(envelopes) if place is None else envelopes[place])
    if not np.isfinite(level).any():
        return []
    quiet, strong = np.nanpercentile(level, [5, 95])
    if strong <= 3 * quiet:  # it never rests
        return [(0, signals.recording.duration)]
    seconds, active = _frame(signals) / signals.rate, level > quiet + 0.2 * (strong - quiet)
    for start, stop in true_runs(~active):
        if (stop - start) * seconds < 0.2 and start and stop < len(active):
            active[start:stop] = True
    return [(a * seconds, b * seconds) for a, b in true_runs(active) if (b - a) * seconds >= 0.25]


def stages(recording: Recording) -> dict[str, list[Span]]:
    """A marker with a length names that stretch; one without names all up to the next."""
    markers = [marker for marker in recording.markers if marker.kind == "marker"]
    ends = [marker.sample for marker in markers[1:]] + [recording.n_samples]
    found: dict[str, list[Span]] = {}
    for marker, end in zip(markers, ends, strict=False):
        stop = marker.sample + marker.length if marker.length else end
        found.setdefault(marker.text, []).append(
            (marker.sample / recording.rate, stop / recording.rate)
        )
    return found if len(found) <= _MOST_STAGES else {}


def span_of(signals: Signals, text: str) -> tuple[int, int]:
    """ "auto", a stage's name, or START:END, each in seconds, a marker's text, or empty."""
    recording = signals.recording
    if text == "auto":
        try:
            found = contractions(signals)
        except NotApplicable:
            found = []
        if not found:
            raise InputError("--span auto finds no contraction. Give START:END in seconds.")
    elif not (found := stages(recording).get(text, [])):
        first, colon, last = text.partition(":")
        if not colon:
            raise InputError(f"The span '{text}' is not auto, START:END or a marked stage.")
        found = [(_moment(recording, first, 0), _moment(recording, last, recording.duration))]
    start, stop = found[0][0], found[-1][1]
    if not 0 <= start < stop <= recording.duration + 0.01:
        raise InputError(
            f"The span {start:g}:{stop:g} doesn't lie within 0:{recording.duration:g} s."
        )
    return round(start * recording.rate), round(stop * recording.rate)


def _moment(recording: Recording, text: str, default: float) -> float:
    try:
        return float(text) if text.strip() else default
    except ValueError:
        time = next(
            (m.sample / recording.rate for m in recording.markers if m.text == text), math.nan
        )
    if math.isnan(time):
        raise InputError(f"'{text}' in the span is neither seconds nor a marker's text.")
    return time
