"""Did the muscle fatigue? The trends of each channel, and the answer that they add up to."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myowire.analysis.activity import contractions
from myowire.analysis.bands import centre_frequency
from myowire.analysis.fields import over
from myowire.analysis.methods import force, velocity
from myowire.analysis.methods.spectral import density
from myowire.analysis.screening.windows import Interference, window_size
from myowire.analysis.series import mean_of, mean_squares, median_and_mean, trend, windows_of
from myowire.analysis.signals import NotApplicable, Signals
from myowire.analysis.verdict import wording
from myowire.analysis.verdict.decision import LEAST_TOP, Decision, Judged, decide
from myowire.analysis.verdict.evidence import Channel, channel_of
from myowire.analysis.verdict.measures import Measures, measure
from myowire.analysis.verdict.rule import FATIGUE, UNCLEAR, Settings
from myowire.analysis.verdict.trends import Trend, per_cent
from myowire.analysis.verdict.wording import REASONS
from myowire.metrics.complexity import window_entropies
from myowire.metrics.segments import batches, statistics
from myowire.model.recording import Samples

__all__ = ["MEASURES", "REASONS", "Bout", "Fatigue", "Settings", "run"]

MEASURES = "mdf", "mnf", "rms", "mobility", "sample_entropy"

_LEAST_WINDOWS = 4  # for a line with an interval
_LEAST_SLOWING = 0.2  # of the frequency's fall; slower conduction usually explains half or more
_MOST_BRIDGED = 0.1  # of a window: straight lines lower its frequency


@dataclass
class Bout:
    """A stretch of one task, from `start` to `stop` seconds, judged alone.

    `change` is the centre frequency's in per cent, from `low` to `high`, in the band above
    `band_from` Hz. `repetitions` is 0 for a sustained contraction.
    """

    start: float
    stop: float
    repetitions: int
    verdict: str
    reason: str
    change: float
    low: float
    high: float
    band_from: float
    entropy_change: float
    level_change: float


@dataclass
class Fatigue:
    """`overall` is "fatigue", "none" or "unclear", and `REASONS` explains each of the `reasons`.

    `task` is "sustained", "repetitions", "bouts", "changing" or "unknown". Changes are in per cent,
    with `low` and `high` as their confidence limits. The verdicts rest on `centre`, whose changes
    are those of the deciding bout; `left_out` says why a window has none. The changes of the five
    `MEASURES` run from the first active window to the last, artefacts and all.
    """

    summary: str
    reasons: list[str]
    bouts: list[Bout]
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
    overall: str = over()
    task: str = over()
    change: float = over()
    change_low: float = over()
    change_high: float = over()
    seconds_wanted: float = over()
    centre_change: Samples = over("channel")
    centre_low: Samples = over("channel")
    centre_high: Samples = over("channel")
    centre: Samples = over("window", "channel")
    centre_fit: Samples = over("window", "channel")
    left_out: NDArray[np.object_] = over("window", "channel")


def run(signals: Signals, settings: Settings) -> Fatigue:
    """Measure each window and give the verdict. Raises `NotApplicable` under four windows."""
    rate = signals.rate * float(signals.ratio_to(settings.rate))
    size = max(round(settings.window * rate), 4)
    seconds = size / rate
    band = signals.fit(settings.band, rate)
    signals.require(1, round(_LEAST_WINDOWS * settings.window * signals.rate))
    active = [(a + signals.offset, b + signals.offset) for a, b in contractions(signals)]

    def one(place: int, row: Samples) -> tuple[Measures, Samples]:
        measures = measure(row, rate, size, band[1])
        own = contractions(signals, place)
        return measures, _conventional(windows_of(row, size), own, rate, band)

    measured = signals.each(settings.band, one, settings.rate, unwrapped=True)
    series = signals.widen(np.array([values for _, values in measured]).transpose(1, 2, 0))
    starts = signals.offset + np.arange(series.shape[1]) * seconds
    bridged = _bridged_share(signals, len(starts), seconds) > _MOST_BRIDGED
    screened = window_size(signals.rate) / signals.rate
    channels = []
    for number, (measures, _) in zip(signals.used, measured, strict=True):
        measures.power[bridged] = np.nan
        problems = [each for each in signals.quality.problems if each.channel == number]
        slow, hum = (
            _at(starts + seconds / 2, values, screened, signals.offset)
            for values in signals.interference[number]
        )
        clipped = signals.quality.clipped[number]
        channels.append(
            channel_of(measures, problems, Interference(slow, hum), clipped, starts, seconds)
        )
    held = _force(signals, starts + seconds / 2)
    decision = decide(channels, held, seconds, band[1], settings)
    _consult_velocity(signals, decision, settings)
    if signals.bridged:
        decision.reasons.append("bridged")
    if band[1] < LEAST_TOP:
        signals.warn("fatigue: the band ends below 200 Hz, too low to judge the spectrum's shift.")
    bouts = [_bout(each, signals.offset, seconds, settings) for each in decision.judged]
    main = next(
        (b for b, j in zip(bouts, decision.judged, strict=True) if j is decision.main), None
    )
    verdict = [UNCLEAR] * signals.recording.n_channels
    for number, own in zip(signals.used, decision.verdicts, strict=True):
        verdict[number] = own
    time = starts + seconds / 2
    left_out = np.full(series.shape[1:], "unused", dtype=object)
    left_out[:, signals.used] = _left_out(channels, decision).T
    fields = _trends(time, series, settings)
    fields |= {name: signals.widen(v) for name, v in _centres(channels, decision, settings).items()}
    return Fatigue(
        summary=wording.summary(decision, settings, signals.offset, seconds),
        reasons=decision.reasons,
        bouts=bouts,
        contractions=active,
        verdict=verdict,
        active_windows=np.isfinite(series[0]).sum(axis=0).astype(float),
        time=time,
        overall=decision.overall,
        task=decision.task,
        change=main.change if main else np.nan,
        change_low=main.low if main else np.nan,
        change_high=main.high if main else np.nan,
        seconds_wanted=decision.seconds_wanted,
        left_out=left_out,
        **fields,
    )


def _conventional(
    windows: Samples,
    spans: list[tuple[float, float]],
    rate: float,
    band: tuple[float, float],
) -> Samples:
    """The `MEASURES` in each window that lies within a contraction: (measures, windows)."""
    seconds = windows.shape[1] / rate
    starts = np.arange(len(windows)) * seconds
    active = np.zeros(len(windows), dtype=bool)
    for begin, end in spans:
        active |= (starts >= begin - 1e-6) & (starts + seconds <= end + 1e-6)
    active &= np.isfinite(windows).all(axis=1)
    values = np.full((len(MEASURES), len(windows)), np.nan)
    places = np.flatnonzero(active)
    for batch in batches(len(places), windows.shape[1]):
        kept = windows[places[batch]]
        values[:, places[batch]] = [
            *median_and_mean(*density(kept, rate, band)),
            np.sqrt(mean_squares(kept)),
            np.sqrt(statistics(np.diff(kept)).variance / statistics(kept).variance),
            window_entropies(kept),
        ]
    return values


def _trends(time: Samples, series: Samples, settings: Settings) -> dict[str, Samples]:
    fields: dict[str, Samples] = {}
    for name, values in zip(MEASURES, series, strict=True):
        change, low, high = np.array([trend(time, row, settings.confidence) for row in values.T]).T
        fields |= {name: values, f"{name}_change": change, f"{name}_low": low, f"{name}_high": high}
    return fields


def _bridged_share(signals: Signals, count: int, seconds: float) -> Samples:
    size = seconds * signals.rate
    windows = np.array([gap.start // size for gap in signals.bridged], dtype=int)
    lengths = [gap.length for gap in signals.bridged]
    return np.bincount(windows, lengths, minlength=count)[:count] / size


def _at(times: Samples, values: Samples, seconds: float, offset: float) -> Samples:
    """Values of windows that last `seconds` from `offset` on, at other times."""
    if not len(values):
        return np.full(len(times), np.nan)
    return np.interp(times, offset + (np.arange(len(values)) + 0.5) * seconds, values)


def _force(signals: Signals, times: Samples) -> Samples | None:
    """The mean force in the window around each time, if one channel is known to hold it."""
    aux = signals.recording.aux
    named = signals.settings.methods["force"].channel
    names = [named] if named else [name for name in aux if force.is_force(name, aux[name].unit)]
    if len(names) != 1 or names[0] not in aux:
        return None
    channel = aux[names[0]]
    size = max(round((times[1] - times[0]) * channel.rate), 1)
    means = mean_of(windows_of(channel.data, size), 1)
    if not np.isfinite(means).any():
        return None
    held = np.abs(_at(times, means, size / channel.rate, signals.offset))
    return np.where(held > 0, held, np.nan)


def _consult_velocity(signals: Signals, decision: Decision, settings: Settings) -> None:
    """On a grid, let the conduction velocity of one clean, sustained contraction have its say."""
    if not decision.main or decision.overall == UNCLEAR:
        return
    if decision.task != "sustained" or signals.quality.problems:
        return
    try:
        found = velocity.estimate(signals, signals.settings.methods["velocity"])
    except NotApplicable:
        return
    slows = found.change_high < 0 and found.change <= -settings.least_fall / 2
    if decision.overall == FATIGUE:
        expected = _LEAST_SLOWING * per_cent(decision.main.basis.judged.change)
        disagrees = found.change_low > expected
    else:
        disagrees = slows
    if disagrees:
        decision.overall = UNCLEAR
        decision.reasons.insert(0, "velocity-disagrees")
    elif slows:
        decision.reasons.append("velocity-agrees")


def _bout(judged: Judged, offset: float, seconds: float, settings: Settings) -> Bout:
    change, low, high = wording.interval(judged.basis.judged, settings)
    edges = [judged.blocks[k].low for k in judged.counted]
    return Bout(
        start=offset + judged.stretch.start * seconds,
        stop=offset + judged.stretch.stop * seconds,
        repetitions=len(judged.stretch.cycles),
        verdict=judged.finding.verdict,
        reason=judged.finding.reason,
        change=change,
        low=low,
        high=high,
        band_from=float(max(edges) if judged.basis.spoilt else min(edges)),
        entropy_change=per_cent(judged.basis.entropy.change),
        level_change=per_cent(judged.basis.level.change),
    )


def _left_out(channels: list[Channel], decision: Decision) -> NDArray[np.object_]:
    """Why each window doesn't count, or nothing: (channels, windows)."""
    reasons = np.array([each.trouble for each in channels])
    reasons[reasons == ""] = "outside"
    for judged in decision.judged:
        part = slice(judged.stretch.start, judged.stretch.stop)
        reasons[:, part] = [blocks.left_out for blocks in judged.blocks]
    return reasons


def _centres(channels: list[Channel], decision: Decision, settings: Settings) -> dict[str, Samples]:
    """The fields that start with "centre", over the channels in use."""
    centre = np.full((len(channels[0].level), len(channels)), np.nan)
    line = centre.copy()
    for judged in decision.judged:
        part = slice(judged.stretch.start, judged.stretch.stop)
        places = (np.arange(part.stop - part.start) + 0.5) / (part.stop - part.start)
        for k, (blocks, evidence) in enumerate(zip(judged.blocks, judged.evidence, strict=True)):
            own = centre_frequency(channels[k].measures.density[part], blocks.low)
            centre[part, k] = np.where(blocks.used, own, np.nan)
            line[part, k] = np.exp(evidence.judged.start + evidence.judged.change * places)
    main = decision.main
    trends = [each.judged for each in main.evidence] if main else [Trend()] * len(channels)
    change, low, high = np.array([wording.interval(each, settings) for each in trends]).T
    changes = {"centre_change": change, "centre_low": low, "centre_high": high}
    return changes | {"centre": centre, "centre_fit": line}
