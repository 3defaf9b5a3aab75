"""From two recordings to their `Figures`: align, pair, and measure."""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from myowire.analysis import describe
from myowire.analysis.agreement import by_envelope, by_waveform, measures, pairing, pairs, response
from myowire.analysis.agreement.aligned import LEAST_SECONDS, Aligned
from myowire.analysis.agreement.figures import Figures
from myowire.analysis.agreement.phase import Filters, Phases
from myowire.analysis.agreement.timing import Timing
from myowire.analysis.agreement.waves import LEAST_RATE, LOW_HZ, TOP_RATE, USABLE, Waves
from myowire.analysis.agreement.wording import doubts
from myowire.base.errors import InputError
from myowire.base.text import listed
from myowire.model.recording import Recording, Samples

MOST_VALUES = 1 << 26  # in each recording: eight minutes of 64 channels at 2 kHz
MOST_SECONDS = 7200
MOST_CHANNELS = 256
LEAST_ENVELOPE_RATE = 10
_FOR_THE_PAGE = "levels", "traces", "trace_times"


def check_size(recording: Recording, role: str) -> None:
    """Raise InputError for a "prototype" or "reference" beyond the limits, without loading it."""
    values = recording.n_channels * recording.n_samples
    too_long = recording.duration > MOST_SECONDS
    if recording.n_channels > MOST_CHANNELS or values > MOST_VALUES or too_long:
        raise InputError(
            f"The {role} has {recording.n_channels} channels, {values:,} values and "
            f"{recording.duration:,.0f} s; the limits are {MOST_CHANNELS}, {MOST_VALUES:,} and "
            f"{MOST_SECONDS:,} s. Pick fewer channels, or cut it shorter."
        )
    least_rate = LEAST_ENVELOPE_RATE if role == "prototype" else LEAST_RATE
    if recording.rate < least_rate or recording.duration < LEAST_SECONDS:
        raise InputError(
            f"The {role} has {recording.duration:.3g} s at {recording.rate:g} Hz; it needs at "
            f"least {LEAST_SECONDS} s and {least_rate} Hz."
        )


def compare(prototype: Recording, reference: Recording, wanted: pairing.Pairs | None) -> Figures:
    """Return the figures of a prototype. Raises InputError if the two can't be compared."""
    if wanted is None:
        given = pairing.by_name(prototype.names, reference.names)
    else:
        given = pairing.by_option(wanted, prototype.names, reference.names)
    aligned, timing, filters, output = _align(prototype, reference, given)
    chosen = {channel: (partner, "option") for channel, partner in given.items()}
    warnings = []
    if wanted is None:
        scores = pairing.likeness(aligned, envelope=output == "envelope")
        chosen = pairing.choose(scores, prototype.names, reference.names)
        warnings += pairing.crossed(scores, chosen, prototype.names, reference.names)
    measured = {}
    for channel, (partner, _) in chosen.items():
        if output == "envelope":
            pair = pairs.of_envelope(aligned, channel, partner)
        else:
            pair = pairs.of_waveforms(aligned, channel, partner, filters)
        if pair:
            measured[channel] = pair
    if not measured:
        raise InputError(
            "No channel of the prototype could be held against one of the reference. Say which "
            "belong together with --pairs, and see that less than half of each is lost."
        )
    due = range(prototype.n_channels) if wanted is None else given
    if alone := [prototype.names[channel] for channel in due if channel not in measured]:
        warnings.append(f"No partner was found for {listed(alone, 8)}, or too much is lost.")
    # The waveforms match where the filters put them, which is not when they were sampled.
    timing = replace(timing, delay=timing.delay - filters.late, lags=timing.lags - filters.late)
    figures = _figures(aligned, timing, output, {c: chosen[c] for c in measured}, measured)
    if timing.doubt:
        warnings.append(timing.doubt)
    figures.warnings = [*warnings, *doubts(figures)]
    return figures


def _varying(recording: Recording, role: str) -> list[int]:
    rows = (row[np.isfinite(row)] for row in recording.data)
    varying = [channel for channel, row in enumerate(rows) if len(row) and np.ptp(row)]
    if not varying:
        raise InputError(f"Every channel of the {role} is flat or lost.")
    return varying


def _align(
    prototype: Recording, reference: Recording, given: dict[int, int]
) -> tuple[Aligned, Timing, Filters, str]:
    """The alignment, its timing, the devices' own filters, and what the prototype sends."""
    channels = _varying(prototype, "prototype")
    partners = _varying(reference, "reference")
    known = {c: p for c, p in given.items() if c in channels and p in partners}
    raw = prototype.rate >= LEAST_RATE
    rate = min(prototype.rate if raw else math.inf, reference.rate, TOP_RATE)
    own = Waves(prototype, rate)
    other = Waves(reference, rate)
    sides = (list(known), list(known.values())) if known else (channels, partners)
    sent = by_envelope.align_sent(own, other, *sides)
    if raw and not sent:
        match = by_waveform.align(own, other, {c: [p] for c, p in known.items()}) if known else None
        if not match and (not known or len(channels) * len(partners) > 1):
            match = by_waveform.align(own, other, dict.fromkeys(channels, partners))
        if match:
            aligned = Aligned.by(match.timing, own, other)
            return aligned, match.timing, _filters(aligned, match), "raw"
    timing = sent or (by_envelope.align(own, other, *sides) if raw else None)
    if timing is None:
        raise InputError(
            "The recordings have nothing in common: neither their waveforms nor their envelopes "
            "match at any delay. Check that they are of the same activity, and that both rates are "
            "right. With separate electrodes, record several contractions of uneven length."
        )
    return Aligned.by(timing, own, other), timing, Filters(), "envelope" if sent else "raw"


def _filters(aligned: Aligned, match: by_waveform.Match) -> Filters:
    found = aligned.response(match.channel, match.partner)
    if found is None or not found.coherent:
        return Filters()
    rates = aligned.own.recording.rate, aligned.other.recording.rate
    return Phases(found).filters(rates)


def _figures(
    aligned: Aligned,
    timing: Timing,
    output: str,
    chosen: dict[int, tuple[int, str]],
    measured: dict[int, pairs.Pair],
) -> Figures:
    prototype = aligned.own.recording
    reference = aligned.other.recording
    rate = aligned.own.rate
    hz = response.frequencies(rate)
    channels = range(prototype.n_channels)

    def spread(rows: object) -> Samples:
        """From a row for each pair to one for each channel of the prototype."""
        given = np.asarray(rows, dtype=float)
        whole = np.full((prototype.n_channels, *given.shape[1:]), np.nan)
        whole[list(measured)] = given
        return whole

    arrays: dict[str, Any] = {}
    for item in fields(Figures):
        axes = item.metadata.get("axes", ())
        if "channel" in axes or item.name in _FOR_THE_PAGE:
            undefined = np.full(len(hz), np.nan) if "frequency" in axes else np.nan
            rows = [pair.values.get(item.name, undefined) for pair in measured.values()]
            arrays[item.name] = spread(rows)
    arrays["partner"] = [reference.names[chosen[c][0]] if c in chosen else None for c in channels]
    arrays["paired_by"] = [chosen[c][1] if c in chosen else None for c in channels]
    own, other = np.transpose([pair.windows for pair in measured.values()], (1, 2, 0, 3))
    if output == "envelope":
        windowed = {"arv": (measures.means_of(own), measures.means_of(other))}
    else:
        windowed = measures.of_windows(own, other, rate)
    pace = timing.pace if math.isfinite(timing.pace_error) else math.nan
    dropped = sum(abs(drop.samples) for drop in timing.drops)
    return Figures(
        prototype=describe(prototype),
        reference=describe(reference),
        method=timing.method,
        output=output,
        delay=timing.delay,
        delay_error=timing.delay_error,
        drift_ppm=1e6 * (1 / pace - 1),
        drift_error_ppm=1e6 * timing.pace_error / pace**2,
        overlap=(float(aligned.times[0]), float(aligned.times[-1])),
        band=(LOW_HZ, USABLE * rate),
        drops=timing.drops,
        dropped_samples=dropped if timing.method == "waveform" else None,
        names=prototype.names,
        hz=hz,
        measures={
            name: measures.measure_of(spread(first.T).T, spread(second.T).T)
            for name, (first, second) in windowed.items()
        },
        partner_channels=[chosen[c][0] if c in chosen else None for c in channels],
        timing=timing,
        **arrays,
    )
