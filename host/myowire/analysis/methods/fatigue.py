"""Did the muscle fatigue? Trends over the active windows, and a verdict for each channel."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from myowire.analysis.activity import contractions
from myowire.analysis.fields import over
from myowire.analysis.methods.spectral import density
from myowire.analysis.series import median_and_mean, trend, windows_of
from myowire.analysis.settings import Band, setting
from myowire.analysis.signals import Signals
from myowire.metrics.complexity import entropy_within
from myowire.model.recording import Samples

MEASURES = "mdf", "mnf", "rms", "mobility", "sample_entropy"


@dataclass(frozen=True)
class Settings:
    band: Band = (20, 450)
    rate: float = setting(1000, 50)
    window: float = setting(0.5, 0.05)  # seconds
    least_windows: int = setting(10, 4)
    least_fall: float = setting(5.0, 0, 100)  # per cent of the median frequency
    confidence: float = setting(0.95, 0.5, 0.9999)


@dataclass
class Fatigue:
    """Changes are in per cent, from the first active window to the last, with `low` and `high`
    as their confidence limits. The series are NaN where a channel rests."""

    summary: str
    contractions: list[tuple[float, float]]
    verdict: list[str] = over("channel")
    active_windows: Samples = over("channel")
    mdf_change: Samples = over("channel")
    mdf_low: Samples = over("channel")
    mdf_high: Samples = over("channel")
    mnf_change: Samples = over("channel")
    mnf_low: Samples = over("channel")
    mnf_high: Samples = over("channel")
    rms_change: Samples = over("channel")
    rms_low: Samples = over("channel")
    rms_high: Samples = over("channel")
    mobility_change: Samples = over("channel")
    mobility_low: Samples = over("channel")
    mobility_high: Samples = over("channel")
    sample_entropy_change: Samples = over("channel")
    sample_entropy_low: Samples = over("channel")
    sample_entropy_high: Samples = over("channel")
    time: Samples = over("window")
    mdf: Samples = over("window", "channel")
    mnf: Samples = over("window", "channel")
    rms: Samples = over("window", "channel")
    mobility: Samples = over("window", "channel")
    sample_entropy: Samples = over("window", "channel")


def run(signals: Signals, settings: Settings) -> Fatigue:
    rate = signals.rate * float(signals.ratio_to(settings.rate))
    size, band = max(round(settings.window * rate), 4), signals.fit(settings.band, rate)
    signals.require(1, round(4 * settings.window * signals.rate))
    overall = [(a + signals.offset, b + signals.offset) for a, b in contractions(signals)]

    def one(place: int, row: Samples) -> Samples:
        windows = windows_of(row, size)
        starts, active = np.arange(len(windows)) * size / rate, np.zeros(len(windows), dtype=bool)
        for begin, end in contractions(signals, place):
            active |= (starts >= begin - 1e-6) & (starts + size / rate <= end + 1e-6)
        values = np.full((len(MEASURES), len(windows)), np.nan)
        active &= np.isfinite(windows).all(axis=1)
        if active.any():
            kept = windows[active]
            spread = kept.std(axis=1)
            values[:, active] = [
                *median_and_mean(*density(kept, rate, band)),
                np.sqrt(np.mean(kept**2, axis=1)),
                np.diff(kept).std(axis=1) / spread,
                [
                    entropy_within(window, 2, 0.2 * sd)
                    for window, sd in zip(kept, spread, strict=True)
                ],
            ]
        return values

    series = signals.widen(
        np.array(signals.each(settings.band, one, settings.rate)).transpose(1, 2, 0)
    )
    time = signals.offset + (np.arange(series.shape[1]) + 0.5) * size / rate
    named = dict(zip(MEASURES, series, strict=True))
    for name, values in zip(MEASURES, series, strict=True):
        fits = np.array([trend(time, channel, settings.confidence) for channel in values.T]).T
        named |= dict(
            zip((f"{name}_{end}" for end in ("change", "low", "high")), fits, strict=True)
        )
    counts, least = np.isfinite(series[0]).sum(axis=0), settings.least_fall
    falls = (named["mdf_high"] < 0) & (named["mnf_high"] < 0) & (named["mdf_change"] <= -least)
    rules = [counts < settings.least_windows, falls, named["mdf_low"] > -least]
    verdict = np.select(rules, ["unclear", "fatigue", "none"], "unclear").tolist()
    if few := int((counts[signals.used] < settings.least_windows).sum()):
        signals.warn(
            f"fatigue: {few} channel(s) have under {settings.least_windows} active windows."
        )
    if band[1] < 200:
        verdict = ["unclear"] * len(verdict)
        signals.warn("fatigue: the band ends below 200 Hz, too low to judge the spectrum's shift.")
    summary = _in_words([verdict[k] for k in signals.used], named["mdf_change"][signals.used])
    return Fatigue(summary, overall, verdict, counts.astype(float), time=time, **named)


def _in_words(verdicts: list[str], changes: Samples) -> str:
    counts, total = Counter(verdicts), len(verdicts)
    where = f" on {counts['fatigue']} of {total} channels" if total > 1 else ""
    if counts["fatigue"]:
        fall = -np.median(changes[np.array(verdicts) == "fatigue"])
        typically = "typically " * (counts["fatigue"] > 1)
        if counts["fatigue"] <= total / 10:
            return (
                f"A sign of fatigue only{where}, where the median frequency {typically}fell by "
                f"{fall:.0f} %. So few could be chance."
            )
        return f"Signs of fatigue{where}: the median frequency {typically}fell by {fall:.0f} %."
    if counts["none"] >= total / 2:
        unclear = f" ({counts['unclear']} of {total} channels are unclear)" * bool(
            counts["unclear"]
        )
        return f"No sign of fatigue: the median frequency didn't fall by enough to count{unclear}."
    return "Unclear: the signal is too short or too variable to show or rule out fatigue."
