"""Measures one channel of the prototype against its partner."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from myowire.analysis.agreement import held, measures
from myowire.analysis.agreement.aligned import Aligned, thinned
from myowire.analysis.agreement.phase import Filters, Phases
from myowire.analysis.agreement.response import Response
from myowire.analysis.agreement.waves import Waves, band_pass, envelope_of, filtered
from myowire.model.recording import Samples

_NOTCH_HZ = 2.5  # half its width, as in the analysis
_TRACE_S = 0.25
_OF_EACH_SIDE = "noise", "snr_db", "mains", "motion"


@dataclass(frozen=True, eq=False)
class Pair:
    """`values` are the channel's entries in `Figures`, and `windows` is (2, windows, samples)."""

    values: dict[str, float | Samples]
    windows: Samples


def of_waveforms(aligned: Aligned, channel: int, partner: int, filters: Filters) -> Pair | None:
    """Return the figures of two raw channels, or None if too little of them is left."""
    found = aligned.response(channel, partner)
    if found is None:
        return None
    rate = aligned.own.rate
    gain = found.gain
    scale = gain if gain > 0 else math.nan
    values: dict[str, float | Samples] = {
        "gain": gain,
        "coherence": found.mean_coherence,
        "added_noise": found.added_noise,
        "response_db": 20 * np.log10(np.maximum(found.size / scale, 1e-6)),
        "coherence_spectrum": found.coherence,
    }
    polarity = 1
    if found.coherent:
        lag = Phases(found).lag(filters.response)
        polarity = lag.polarity
        values |= {"polarity": polarity, "lag": lag.seconds - filters.late}
    for prefix, side in ("", found.own), ("reference_", found.other):
        values |= {prefix + key: getattr(side, key) for key in _OF_EACH_SIDE}
    rows = _cleaned(aligned.rows(channel, partner), found, rate)
    alike = rows / np.array([[polarity * gain if gain > 0 else 1], [1]])
    values["levels"] = np.array([thinned(envelope_of(row, rate)) for row in alike])
    size = round(_TRACE_S * rate)
    parts = np.nan_to_num(alike[1, : rows.shape[1] // size * size]).reshape(-1, size)
    start = size * int(np.median(np.abs(parts), axis=1).argmax())
    values["traces"] = alike[:, start : start + size]
    values["trace_times"] = aligned.times[start : start + size]
    same_unit = aligned.own.recording.unit == aligned.other.recording.unit
    windows = measures.windows_of(rows if same_unit else alike, rate)
    return Pair(values | _losses(aligned, channel, partner), windows)


def of_envelope(aligned: Aligned, channel: int, partner: int) -> Pair | None:
    """Return the figures of a prototype that sends an envelope, or None if it has too few seconds.

    Its gain is the slope against the reference's rectified mean, so an offset doesn't count.
    """
    rate = aligned.own.rate
    own = aligned.own.as_sent(channel, aligned.times)
    other = np.abs(aligned.other.in_band(partner, aligned.other_times))
    rows = np.where(np.isfinite(own) & np.isfinite(other), [own, other], np.nan)
    means = measures.means_of(measures.windows_of(rows, rate))
    means = means[:, np.isfinite(means).all(axis=0)]
    if means.shape[1] < measures.LEAST_WINDOWS:
        return None
    gain, offset = np.polyfit(means[1], means[0], 1)
    rows[0] = (rows[0] - offset) / (gain or math.nan)
    values = {"gain": abs(gain), "polarity": np.sign(gain)}
    values["levels"] = np.array([thinned(envelope_of(row, rate, rectified=True)) for row in rows])
    return Pair(values | _losses(aligned, channel, partner), measures.windows_of(rows, rate))


def _losses(aligned: Aligned, channel: int, partner: int) -> dict[str, float]:
    values = {"filled": float(held.filled(aligned.own.recording.data[channel]).mean())}
    sides: list[tuple[str, Waves, int]] = [
        ("", aligned.own, channel),
        ("reference_", aligned.other, partner),
    ]
    for prefix, waves, row in sides:
        values[f"{prefix}clipped"] = float(waves.clipped(row).mean())
        values[f"{prefix}lost"] = float(np.isnan(waves.recording.data[row]).mean())
    return values


def _cleaned(rows: Samples, found: Response, rate: float) -> Samples:
    """Both rows with the same samples lost, band-passed, and notched where either hums."""
    sections = [band_pass(rate)]
    for line in sorted({*found.own.lines, *found.other.lines}):
        edges = line - _NOTCH_HZ, line + _NOTCH_HZ
        sections.append(signal.butter(2, edges, "bandstop", fs=rate, output="sos"))
    there = np.isfinite(rows).all(axis=0)
    return np.array([filtered(np.where(there, row, np.nan), np.vstack(sections)) for row in rows])
