"""Rules that compare the samples with the input and with time: swapped channels, and skips."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from myowire.base.errors import BoardError
from myowire.check import following, samples, stream
from myowire.check.heard import Taken
from myowire.check.known import tone_paths
from myowire.check.probe import Probe
from myowire.check.rules import Skip, demand, rule
from myowire.wire import messages as m

_MOST_NAMED = 4
_LEAST_SLIPS = 3  # fewer may be the seams of an input that loops
_MOST_CHANNELS = 8  # that are searched for a tone or a beat
_CLEAN_TONE = 0.97  # of the power; a square wave's first harmonic has 0.81
_ORDER = 4  # earlier samples from which each one is predicted
_LEAST_BEATS = 10
_BEAT_SIGMAS = 7
_RATE_UNCERTAINTY = 5e-4  # of a rate that the host's clock measures in a few seconds
_PAUSE_SAMPLES = 2.5  # more than rounding both ends of an interval can explain
_HOW = "--known FILE or --sine HZ"


@rule(
    "5.1",
    "Each channel has its own input",
    basis="Each channel must carry the conversions of its own input",
    hint="Check the order of the pins and of the offsets. A multiplexed converter may give the "
    "result of the channel that was selected before.",
    explained_by=(samples.format_fits, samples.alive, samples.distinct, samples.bits_move),
)
def own_input(probe: Probe) -> str:
    comparison = probe.comparison
    if comparison is None:
        raise Skip(f"it needs a known input: {_HOW}")
    demand(not comparison.problems, "; ".join(comparison.problems[:_MOST_NAMED]))
    if not comparison.followed:
        raise Skip("no channel moves enough to tell; give the inputs a larger signal")
    return f"{comparison.followed} of {len(probe.taken.channels)} channels follow the known input"


@rule(
    "5.1",
    "No sample is skipped",
    basis="The index must go up by exactly one for each sampling period while the board streams, "
    "whether or not that sample can be kept or sent.",
    hint="The firmware misses conversions and doesn't count them. Sample from a timer or the "
    "data-ready interrupt, and count one that is missed, with GONE.",
    explained_by=(stream.index_counts, samples.fresh),
)
def none_skipped(probe: Probe) -> str:
    taken = probe.taken
    comparison = probe.comparison
    paths = comparison.paths if comparison else _paths_of_any_tone(taken)
    verdicts = [slips for path in paths if (slips := path.slips()) is not None]
    for slips in verdicts:
        _demand_no_slips(slips, len(taken.places))
    _demand_no_pauses(probe)
    paces = [comparison.pace] if comparison else []
    if (rate := probe.main.clock.rate) and m.Flag.UNPACED not in probe.description.flags:
        paces.append(taken.rate / rate - 1)
    for pace in paces:
        if period := _beat(taken, pace):
            raise BoardError(
                f"one sample in {period + 1} is skipped, and the index doesn't show it"
            )
    if not verdicts:
        how = "a stronger or cleaner known input" if comparison else f"a known input: {_HOW}"
        raise Skip(f"no sign of it, but a rare skip shows only with {how}")
    if verdicts[0]:
        return "the input slips once or twice, as it does where it loops"
    return "the samples keep step with the input"


def _paths_of_any_tone(taken: Taken) -> list[following.Path]:
    """A clean tone is a known input, even if nobody announced it."""
    for row, counts in enumerate(taken.counts[:_MOST_CHANNELS]):
        if cycles := following.tone_of(counts.astype(float), _CLEAN_TONE):
            return tone_paths(taken, row, cycles)
    return []


def _demand_no_slips(slips: list[int], total: int) -> None:
    for way, verb in (1, "skipped"), (-1, "added"):
        sizes = [way * slip for slip in slips if way * slip > 0]
        if len(sizes) >= max(_LEAST_SLIPS, 0.8 * len(slips)):
            share = f"about one in {total / sum(sizes) + way:.0f}"
            raise BoardError(
                f"{sum(sizes):,} samples ({share}) are {verb} in {len(sizes):,} places, "
                "and the index doesn't show it"
            )


def _demand_no_pauses(probe: Probe) -> None:
    """Fail if, by the board's own clock, the index keeps its rate but for some pauses."""
    bits = probe.description.info.clock_bits
    states = [item for _, item in probe.main.heard if isinstance(item, m.Status | m.Answer)]
    states = [state for state in states if state.state == m.State.STREAMING]
    if not bits or len(states) < _LEAST_BEATS or m.Flag.UNPACED in probe.description.flags:
        return
    seconds = np.diff([state.clock for state in states]) % 2.0**bits / 1e6
    missing = seconds * probe.description.rate - np.diff([float(s.sampled) for s in states])
    pauses = missing > _PAUSE_SAMPLES
    made_up_for = (missing < -_PAUSE_SAMPLES).any()  # as by a board that counts in blocks
    if made_up_for or not _LEAST_SLIPS <= pauses.sum() < len(missing) / 3:
        return
    lost = missing[pauses].sum()
    usual = missing[~pauses].sum() / (seconds[~pauses].sum() or 1)
    if usual * seconds[pauses].sum() < lost / 5 < missing.sum() / 4:
        raise BoardError(
            f"about {lost:,.0f} samples are skipped in {pauses.sum()} pauses by the board's own "
            "clock, and the index doesn't show it"
        )


def _beat(taken: Taken, pace: float) -> int | None:
    """The n for which the signal breaks after every nth sample, if that explains the `pace`."""
    length = len(taken.places)
    slack = 0.03 * pace + _RATE_UNCERTAINTY
    periods = [n for n in range(2, min(length // _LEAST_BEATS, 1000)) if abs(1 / n - pace) < slack]
    if not periods or pace < 2 * _RATE_UNCERTAINTY:
        return None
    surprise = np.zeros(length - _ORDER)
    for counts in taken.counts[:_MOST_CHANNELS]:
        windows = np.lib.stride_tricks.sliding_window_view(counts - counts.mean(), _ORDER + 1)
        weights = np.linalg.lstsq(windows[:, :-1], windows[:, -1], rcond=None)[0]
        errors = (windows[:, -1] - windows[:, :-1] @ weights) ** 2
        # Against its surroundings, so that one burst doesn't outweigh the rest.
        surprise += np.sqrt(errors / (np.abs(uniform_filter1d(errors, 64)) + 1e-9))
    if not surprise.std():
        return None
    surprise = (surprise - surprise.mean()) / surprise.std()
    scores = {}
    for period in periods:
        phases = taken.places[_ORDER:] % period
        sums = np.bincount(phases, surprise)
        scores[period] = (sums / np.sqrt(np.maximum(np.bincount(phases), 1))).max()
    best = max(scores, key=lambda period: scores[period])
    return best if scores[best] > _BEAT_SIGMAS else None
