"""Onset, offset, level, frequency and entropy of each repetition or stride."""

from dataclasses import dataclass

import numpy as np

from myowire.analysis import mvc
from myowire.analysis.activity import contractions, envelopes, frame_seconds
from myowire.analysis.bursts import find_bursts, period_of
from myowire.analysis.fields import over
from myowire.analysis.series import mean_of, median_and_mean, trend
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import NotApplicable, Signals
from myowire.metrics.complexity import window_entropies
from myowire.metrics.segments import hann, power
from myowire.model.recording import Samples

MEASURES = "rms", "mdf", "mnf", "sample_entropy"

_SEGMENT_S = 0.5  # a longer burst is measured in pieces, as the method `fatigue` would
_SHORTEST = 16  # samples: fewer have no spectrum to speak of


@dataclass(frozen=True)
class Settings:
    """The settings of the method `repetitions`."""

    band: Band = (20, 450)
    rate: float = setting(1000, 50)
    least_count: int = setting(3, 1)
    confidence: float = setting(0.95, 0.5, 0.9999)


@dataclass
class Repetitions:
    """Each channel counts its own repetitions, and is NaN past its `count`.

    Times are in seconds; `period` is NaN if there is no rhythm. `mvc` is each channel's level in a
    maximal contraction, and it and `mvc_percent` are None without one. Changes are in per cent
    from the first repetition to the last, with `low` and `high` as their confidence limits.
    """

    onset: Samples = over("repetition", "channel")
    offset: Samples = over("repetition", "channel")
    rms: Samples = over("repetition", "channel")
    mvc_percent: Samples | None = over("repetition", "channel")
    mdf: Samples = over("repetition", "channel")
    mnf: Samples = over("repetition", "channel")
    sample_entropy: Samples = over("repetition", "channel")
    period: float = over()
    mvc_source: str = over()
    count: Samples = over("channel")
    mvc: Samples | None = over("channel")
    rms_change: Samples = over("channel")
    rms_low: Samples = over("channel")
    rms_high: Samples = over("channel")
    mdf_change: Samples = over("channel")
    mdf_low: Samples = over("channel")
    mdf_high: Samples = over("channel")
    mnf_change: Samples = over("channel")
    mnf_low: Samples = over("channel")
    mnf_high: Samples = over("channel")
    sample_entropy_change: Samples = over("channel")
    sample_entropy_low: Samples = over("channel")
    sample_entropy_high: Samples = over("channel")


def run(signals: Signals, settings: Settings) -> Repetitions:
    """Measure each burst. Raises `NotApplicable` if no channel has `least_count` of them.

    With an MVC one contraction is enough, so that a hold gets its level in per cent too.
    """
    rate = signals.rate * float(signals.ratio_to(settings.rate))
    band = signals.fit(settings.band, rate)
    signals.require(1, round(_SEGMENT_S * signals.rate))
    maximum = mvc.maximum(signals, settings.band)
    least = 1 if maximum else settings.least_count
    too_few = NotApplicable(f"no channel shows {least} or more bursts with pauses between")
    period = period_of(envelopes(signals), frame_seconds(signals))
    places = range(len(signals.used))
    if not (period or maximum or any(len(contractions(signals, k)) >= least for k in places)):
        raise too_few
    scale = rate / signals.rate
    marked = [(round(a * scale), round(b * scale)) for a, b in mvc.marked_spans(signals.recording)]
    rectified = {each.channel for each in signals.quality.problems if each.kind == "envelope"}

    def one(place: int, row: Samples) -> Samples:
        for start, stop in marked:
            row[start:stop] = np.nan
        bursts = find_bursts(row, rate, period)
        if maximum and not bursts and not marked:
            bursts = [(0, len(row))]
        values = np.full((len(bursts), 2 + len(MEASURES)), np.nan)
        for out, (start, stop) in zip(values, bursts, strict=True):
            out[:2] = signals.offset + start / rate, signals.offset + stop / rate
            if signals.used[place] not in rectified:
                out[2:] = _measure(row[start:stop], rate, band)
        return values

    found = signals.each(settings.band, one, settings.rate, unwrapped=True)
    counts = [len(values) for values in found]
    if max(counts) < least:
        raise too_few
    table = np.full((2 + len(MEASURES), max(counts), len(found)), np.nan)
    for place, values in enumerate(found):
        table[:, : len(values), place] = values.T
    signals.report_undefined(
        np.concatenate(found)[:, 2], "repetitions", "they touch a gap, or the signal is rectified"
    )
    onset, offset, *series = signals.widen(table)
    fields: dict[str, Samples] = {}
    for name, values in zip(MEASURES, series, strict=True):
        pairs = zip(onset.T, values.T, strict=True)
        change, low, high = np.array([trend(*pair, settings.confidence) for pair in pairs]).T
        fields |= {name: values, f"{name}_change": change, f"{name}_low": low, f"{name}_high": high}
    levels = signals.widen(maximum.levels) if maximum else None
    return Repetitions(
        onset=onset,
        offset=offset,
        mvc_percent=None if levels is None else 100 * fields["rms"] / levels,
        period=period or np.nan,
        mvc_source=maximum.source if maximum else "",
        count=signals.widen(counts),
        mvc=levels,
        **fields,
    )


def _measure(burst: Samples, rate: float, band: Band) -> list[float]:
    """The `MEASURES` of one burst, from those of its half-overlapping pieces that touch no gap."""
    full = max(round(_SEGMENT_S * rate), _SHORTEST)
    size = min(len(burst), full)
    count = 2 * (len(burst) - size) // size + 1
    starts = np.linspace(0, len(burst) - size, count).astype(int)
    pieces = np.array([burst[start : start + size] for start in starts])
    pieces = pieces[np.isfinite(pieces).all(axis=1)]
    if size < _SHORTEST or not len(pieces):
        return [np.nan] * len(MEASURES)
    hz = np.arange(full // 2 + 1, dtype=np.float64) * (rate / full)
    inside = (hz >= band[0]) & (hz <= band[1])
    spectrum = power(np.fft.rfft(pieces * hann(size), full)).mean(axis=0)
    median, mean = median_and_mean(hz[inside], spectrum[inside])
    entropy = mean_of(window_entropies(pieces[::2]))
    return [float(each) for each in (np.sqrt(mean_of(burst**2)), median, mean, entropy)]
