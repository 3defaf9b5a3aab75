"""When the muscle works: contractions found in the signal, and stages named by markers."""

import math

import numpy as np

from myowire.analysis.series import mean_of, running_mean, windows_of
from myowire.analysis.signals import NotApplicable, Signals
from myowire.base.errors import InputError
from myowire.model.recording import Recording, Samples, true_runs

Span = tuple[float, float]  # in seconds

_FRAME_S = 0.05
_BAND = 20, 450
_SMOOTHING = 5  # frames
_REST_RATIO = 3  # the strong level over the quiet; with less, the muscle never rests
_ACTIVE_SHARE = 0.2  # of the way from the quiet level to the strong
_LEAST_PAUSE_S = 0.2
_LEAST_BURST_S = 0.25
_MOST_STAGES = 12  # more different texts are notes, not stages


def _frame(signals: Signals) -> int:
    return max(round(_FRAME_S * signals.rate), 1)


def frame_seconds(signals: Signals) -> float:
    """Return how long a frame of `envelopes` lasts."""
    return _frame(signals) / signals.rate


def envelopes(signals: Signals) -> list[Samples]:
    """Return each channel's power in short frames, smoothed over a quarter of a second."""

    def one(_: int, row: Samples) -> Samples:
        frames = windows_of(row, _frame(signals))
        return running_mean(np.einsum("ij,ij->i", frames, frames), _SMOOTHING)

    return signals.shared("envelopes", lambda: signals.each(_BAND, one))


def contractions(signals: Signals, place: int | None = None) -> list[Span]:
    """Return the contractions of one channel in use, or of all together."""
    return signals.shared(("contractions", place), lambda: _contractions(signals, place))


def _contractions(signals: Signals, place: int | None) -> list[Span]:
    powers = envelopes(signals)
    level = np.sqrt(mean_of(powers) if place is None else powers[place])
    if not np.isfinite(level).any():
        return []
    quiet, strong = np.nanpercentile(level, [5, 95])
    if strong <= _REST_RATIO * quiet:
        return [(0, signals.recording.duration)]
    seconds = frame_seconds(signals)
    active = level > quiet + _ACTIVE_SHARE * (strong - quiet)
    for start, stop in true_runs(~active):
        if (stop - start) * seconds < _LEAST_PAUSE_S and start > 0 and stop < len(active):
            active[start:stop] = True
    runs = true_runs(active)
    return [(a * seconds, b * seconds) for a, b in runs if (b - a) * seconds >= _LEAST_BURST_S]


def spans_of(recording: Recording) -> list[tuple[str, int, int]]:
    """Return each marker's text, first sample and end. With no length, it runs up to the next."""
    markers = [marker for marker in recording.markers if marker.kind == "marker"]
    ends = [marker.sample for marker in markers[1:]] + [recording.n_samples]
    return [
        (marker.text, marker.sample, marker.sample + marker.length if marker.length else end)
        for marker, end in zip(markers, ends, strict=False)
    ]


def stages(recording: Recording) -> dict[str, list[Span]]:
    """Return the stretches that each marker's text names, in seconds."""
    found: dict[str, list[Span]] = {}
    for text, start, stop in spans_of(recording):
        found.setdefault(text, []).append((start / recording.rate, stop / recording.rate))
    return found if len(found) <= _MOST_STAGES else {}


def span_of(signals: Signals, text: str) -> tuple[int, int]:
    """Return the first sample and the end of a span. Raises `InputError` if there is none such.

    The text is "auto", a stage's name, or START:END, each in seconds, a marker's text, or empty.
    """
    if text != "auto":
        return stated_span(signals.recording, text)
    try:
        found = contractions(signals)
    except NotApplicable:
        found = []
    if not found:
        raise InputError("--span auto finds no contraction. Give START:END in seconds.")
    return _in_samples(signals.recording, found)


def stated_span(recording: Recording, text: str) -> tuple[int, int]:
    """Return what `span_of` does for any text but "auto", without reading a sample."""
    if not (found := stages(recording).get(text, [])):
        first, colon, last = text.partition(":")
        if not colon:
            raise InputError(f"The span '{text}' is not auto, START:END or a marked stage.")
        found = [(_moment(recording, first, 0), _moment(recording, last, recording.duration))]
    return _in_samples(recording, found)


def _in_samples(recording: Recording, found: list[Span]) -> tuple[int, int]:
    start = found[0][0]
    stop = found[-1][1]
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
