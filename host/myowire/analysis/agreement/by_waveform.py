"""Aligns two recordings that saw the same electrodes, or close ones, by their waveforms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from myowire.analysis.agreement import tracking
from myowire.analysis.agreement.slips import fit_whole_samples
from myowire.analysis.agreement.timing import Drop, Stairs, Timing, fit_lines, fit_stairs, scatter
from myowire.analysis.agreement.tracking import Rows, Track
from myowire.analysis.agreement.waves import LOW_HZ, USABLE, Waves
from myowire.model.recording import Samples

_CYCLES = 100  # bandwidth x length of a block, so that chance correlates by about 0.07
_LEAST_BLOCKS = 12  # in the shorter recording, for which blocks shrink by up to a half
_LONG_BLOCKS = 4  # in a stretch that is sought in the whole reference
_SHORT_BLOCKS = 5  # in a block; they fit between drops that come five times a second
_LEAST_LIKENESS = 0.75  # of a short block, which chance seldom reaches
_TRIED_CHANNELS = 4
_TRIED_PAIRS = 64  # so against few partners, more channels are tried
# A clock that is off by more than a step of these blurs a block, so each is tried.
_OTHER_PACES = [1 + sign * 0.006 * step for step in (1, 2, 3, 4) for sign in (1, -1)]
_SETTLED_PACE = 2e-4
_WILDEST_PACE = 0.05
_LATE_S = 2.0
_RECURRING = 5  # drops
_PHYSIOLOGY_S = 0.002  # how far the lag between two electrodes moves with force and fatigue
_CYCLE_S = 0.015  # between distant ones it also slips by a cycle of the waveform
_CLOSE_ELECTRODES = 0.6  # correlation


@dataclass(frozen=True)
class Match:
    """The timing, and the two channels from which it was found."""

    timing: Timing
    channel: int
    partner: int


def align(own: Waves, other: Waves, candidates: Mapping[int, Sequence[int]]) -> Match | None:
    """Return the timing from the first channel that is found in one of its candidate partners."""
    rate = 2 * own.rate  # so that three values show where a correlation has its top
    seconds = _CYCLES / (USABLE * own.rate - LOW_HZ)
    fitting = min(own.duration, other.duration) / _LEAST_BLOCKS
    block = round(min(max(fitting, seconds / 2), seconds) * rate)
    tried = max(_TRIED_CHANNELS, _TRIED_PAIRS // max(map(len, candidates.values())))
    channels = list(candidates)[:: math.ceil(len(candidates) / tried)]
    tries = [(channel, 1.0, size) for size in (_LONG_BLOCKS * block, block) for channel in channels]
    tries += [(channels[0], pace, block) for pace in _OTHER_PACES]
    for channel, pace, size in tries:
        # Reading the prototype faster costs one channel, where the reference would cost all.
        row = own.whitened(channel, rate * pace)
        others = {partner: other.whitened(partner, rate) for partner in candidates[channel]}
        for anchor in tracking.anchors(row, others, size):
            times = anchor.start / pace / rate, anchor.place / rate
            rows = Rows(own.whitened(channel, rate), np.empty(0), rate, pace, block)
            if timing := _refined(rows, other, anchor, times, own.recording.rate):
                return Match(timing, channel, anchor.partner)
    return None


def _refined(
    rows: Rows, other: Waves, anchor: tracking.Anchor, times: tuple[float, float], own_rate: float
) -> Timing | None:
    """Follow the anchor, and again at the pace that this gives if the first try was blurred."""
    timing = None
    for _ in range(3):
        wave = anchor.polarity * other.whitened(anchor.partner, rows.rate / rows.pace)
        rows = replace(rows, other=wave)
        start = round(times[0] * rows.rate)
        track = tracking.follow(rows, start, times[1] * rows.rate / rows.pace - start)
        if track is None:
            break
        even = tracking.equalised(rows, track)
        timing = _timing(even, _stairs(even, track, own_rate), own_rate)
        if abs(timing.pace - rows.pace) < _SETTLED_PACE or abs(timing.pace - 1) > _WILDEST_PACE:
            break
        times = times[0], float(timing.reference_time(times[0]))
        rows = replace(rows, pace=timing.pace)
    return timing


def _stairs(rows: Rows, track: Track, own_rate: float) -> Stairs:
    """The finest fit that the signal allows: in short blocks, in long ones, or large steps only."""
    usual = float(np.median(track.likeness))
    short = tracking.closer(rows, track, rows.block // _SHORT_BLOCKS, _LEAST_LIKENESS)
    covering = len(short.lags) >= _SHORT_BLOCKS * len(track.lags) / 2
    if covering and (stairs := fit_whole_samples(*short.in_seconds(rows), own_rate)):
        return stairs
    long = tracking.closer(rows, track, rows.block, 0.7 * usual)
    if len(long.lags) < len(track.lags) / 2:
        long = track
    times, lags = long.in_seconds(rows)
    if stairs := fit_whole_samples(times, lags, own_rate):
        return stairs
    spans = np.diff(times)
    jitter = scatter(np.diff(lags) - np.median(np.diff(lags) / spans) * spans)
    least_step = max(0.6 / own_rate, jitter)
    fine = fit_stairs(times, lags, max(_PHYSIOLOGY_S, least_step))
    # A lag that slips by a cycle comes back, and a dropped sample never does.
    only_drops = jitter < _PHYSIOLOGY_S / 2 and np.all(np.diff(fine.levels) > 0)
    if usual > _CLOSE_ELECTRODES or only_drops:
        return fine
    return fit_stairs(times, lags, max(_CYCLE_S, least_step))


def _timing(rows: Rows, stairs: Stairs, own_rate: float) -> Timing:
    sizes = np.rint(np.diff(stairs.levels) / (1 + stairs.slope) * own_rate).astype(int)
    places = sorted(_drop_time(rows, stairs, k + 1) for k in range(len(sizes)))
    drops = [Drop(time, int(size)) for time, size in zip(places, sizes, strict=True)]
    # Drops are whole samples, so one line now runs through the whole recording.
    dropped = np.append(0, np.cumsum(sizes))[stairs.stretch] / own_rate
    line = fit_lines(stairs.times + dropped, stairs.lags - dropped, 0 * stairs.stretch)
    error = math.hypot(
        scatter(line.residuals) / math.sqrt(len(line.times)),
        line.slope_error * line.times.mean(),
        _unseen(stairs, sizes / own_rate),
    )
    return Timing(
        method="waveform",
        delay=float(line.levels[0]),
        pace=1 + line.slope,
        drops=drops,
        rate=own_rate,
        delay_error=error,
        pace_error=line.slope_error,
        times=stairs.times,
        lags=stairs.lags,
        doubt=_late_start(stairs, line.levels[0]),
    )


def _late_start(stairs: Stairs, delay: float) -> str:
    """What must be said if the recordings overlap for long before their waveforms match."""
    first = stairs.times[0]
    if first - max(-delay, 0) < _LATE_S:
        return ""
    return (
        f"The waveforms first match {first:.1f} s into the prototype's recording. Any samples that "
        "it dropped before then can't be seen, and count as delay."
    )


def _unseen(stairs: Stairs, sizes: Samples) -> float:
    """The RMS of what would be dropped, at the same pace, before the first lag was measured."""
    if len(sizes) < _RECURRING:
        return 0.0
    return math.sqrt(float(sizes @ sizes) * stairs.times[0] / np.ptp(stairs.times))


def _drop_time(rows: Rows, stairs: Stairs, stretch: int) -> float:
    """Where, between two stretches, the later one's lag begins to fit better."""
    after = int(np.searchsorted(stairs.stretch, stretch))
    margin = round(np.median(np.diff(stairs.times[max(after - 5, 0) : after + 5])) * rows.rate)
    start = round(stairs.times[after - 1] * rows.rate) - margin
    stop = round(stairs.times[after] * rows.rate) + margin
    places = np.arange(max(start, 0), min(stop, len(rows.own)))
    own = rows.own[places]
    waves = []
    for level in stairs.levels[stretch - 1 : stretch + 1]:
        at = (places * (1 + stairs.slope) + level * rows.rate) / rows.pace
        at = np.clip(at, 0, len(rows.other) - 2)
        below = at.astype(int)
        waves.append(rows.other[below] + (at - below) * (rows.other[below + 1] - rows.other[below]))
    worse = (own - waves[0]) ** 2 - (own - waves[1]) ** 2
    return float(places[np.cumsum(worse).argmin()] + 0.5) / rows.rate
