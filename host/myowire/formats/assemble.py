"""Turns a file's signals into a recording: which are EMG, at one rate, in one unit."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from myowire.base.errors import InputError
from myowire.base.text import listed
from myowire.formats.found import MOST_RATE, Found, Request, Signal, pick
from myowire.formats.guessing import meaning
from myowire.model.grids import LayoutSpec, parse_layout
from myowire.model.recording import Aux, Marker, Recording, Samples, SampleSource, Scale


def assemble(found: Found, request: Request) -> Recording:
    signals = found.signals
    if not any(signal.length for signal in signals):
        raise InputError("The file holds no samples.")
    for signal, name in zip(signals, distinct([s.name for s in signals]), strict=True):
        signal.name = name
    names = [signal.name for signal in signals]
    rows = _emg_rows(found) if request.channels is None else pick(request.channels, names)
    emg = [signals[row] for row in rows]
    stated = max(signal.rate or 0 for signal in emg)
    rate = _settle_rate(stated, request.rate, found.warnings)
    unit, factors = _settle_unit(emg, found.warnings)
    scales = [
        Scale(s.scale.step * k, s.scale.low * k, s.scale.high * k)
        for s, k in zip(emg, factors.tolist(), strict=True)
        if s.scale
    ]
    aux = {
        signal.name: Aux(
            _whole(found, row),
            signal.rate * rate / stated if signal.rate and stated else rate,
            signal.unit,
        )
        for row, signal in enumerate(signals)
        if row not in rows
    }
    clock = stated or rate
    notes = [Marker(round(at * clock), text, round(span * clock)) for at, span, text in found.notes]
    data = _samples(found, rows, stated, factors)
    return Recording(
        data,
        rate,
        [signal.name for signal in emg],
        [kept for grid in found.grids if (kept := grid.select(rows))],
        unit=unit,
        markers=found.markers + notes,
        aux=aux,
        scales=scales if len(scales) == len(emg) else None,
        origin=replace(found.origin, warnings=tuple(found.warnings)),
    )


def distinct(names: Sequence[str], prefix: str = "EMG") -> list[str]:
    """Fills in missing names, and numbers the ones that repeat."""
    taken: dict[str, None] = {}
    for number, given in enumerate(names, 1):
        name = base = given or f"{prefix}{number}"
        copy = 1
        while name in taken:
            copy += 1
            name = f"{base} #{copy}"
        taken[name] = None
    return list(taken)


def _emg_rows(found: Found) -> list[int]:
    signals = found.signals
    if declared := [row for row, signal in enumerate(signals) if signal.emg]:
        return declared
    possible = [
        row
        for row, signal in enumerate(signals)
        if signal.emg is None and signal.length and not meaning.says_other(signal.name, signal.unit)
    ]
    lively = [
        row
        for row in possible
        if (data := signals[row].data) is None or meaning.varies_like_emg(data[:500_000])
    ]
    inputs = [row for row in lively if meaning.is_numbered_input(signals[row].name)]
    rows = [row for row in lively if meaning.says_emg(signals[row].name)]
    rows = rows or (inputs if 2 * len(inputs) > len(lively) else lively)
    numbered = [f"{row + 1} {signal.name}" for row, signal in enumerate(signals)]
    if not rows:
        raise InputError(
            f"No channel looks like EMG. Pick them with --channels: {listed(numbered)}."
        )
    if doubtful := [numbered[row] for row in possible if row not in rows]:
        found.warnings.append(
            f"Not taken for EMG, going by names and values: {listed(doubtful, 12)}. "
            "--channels settles which are."
        )
    return rows


def _settle_rate(stated: float, given: float | None, warnings: list[str]) -> float:
    if given is None and not stated:
        raise InputError("The file doesn't give its sample rate. Give it with --rate.")
    rate = stated if given is None else given
    if not 0 < rate <= MOST_RATE:
        raise InputError(f"The sample rate is {rate:g} Hz; it must be from 0 to {MOST_RATE:,}.")
    if stated and not math.isclose(rate, stated, rel_tol=1e-3):
        warnings.append(f"The file's rate is {stated:g} Hz; using {rate:g} Hz as asked.")
    return rate


def _settle_unit(emg: list[Signal], warnings: list[str]) -> tuple[str, Samples]:
    factors = [meaning.microvolts(signal.unit) for signal in emg]
    known = np.array([factor or 1.0 for factor in factors])
    if all(factors):
        return "uV", known
    if any(factors):
        unknown = [signal.name for signal, k in zip(emg, factors, strict=True) if not k]
        warnings.append(
            f"The unit of {listed(unknown, 12)} isn't known, so amplitudes can't be compared "
            "between channels. The others are in microvolts."
        )
    counts = all(meaning.plain_unit(signal.unit) == "counts" for signal in emg)
    return "counts" if counts else "a.u.", known


def _whole(found: Found, row: int) -> Samples:
    signal = found.signals[row]
    if signal.data is None and found.fetch:
        values: Samples = found.fetch(0, signal.length, [row])[0]
        return values
    return np.array(signal.data, dtype=np.float64)


def _samples(
    found: Found, rows: list[int], rate: float, factors: Samples
) -> Samples | SampleSource:
    emg, fetch = [found.signals[row] for row in rows], found.fetch
    slower = [signal.name for signal in emg if signal.rate and signal.rate != rate]
    if fetch and not slower:

        def read(start: int, stop: int, channels: Sequence[int]) -> Samples:
            values = fetch(start, stop, [rows[channel] for channel in channels])
            if (factors != 1).any():
                values *= factors[list(channels), None]
            return values

        return SampleSource((len(rows), emg[0].length), read, found.gaps)
    if slower:
        found.warnings.append(f"Resampled to {rate:g} Hz: {listed(slower)}.")
    length = max(round(s.length * rate / s.rate) if s.rate else s.length for s in emg)
    data = np.full((len(rows), length), np.nan)
    for out, row, signal, factor in zip(data, rows, emg, factors, strict=True):
        values = _whole(found, row)
        values[~np.isfinite(values)] = np.nan
        if signal.rate and signal.rate != rate:
            values, signal.scale = _resample(values, rate / signal.rate)[:length], None
        np.multiply(values, factor, out=out[: len(values)])
    return data


def _resample(values: Samples, ratio: float) -> Samples:
    from scipy.signal import resample_poly

    exact = Fraction(ratio).limit_denominator(4096)
    mean = np.nanmean(values) if np.isfinite(values).any() else 0.0
    # A lost sample spreads over the filter's length, so nothing is made up in its place.
    resampled: Samples = resample_poly(values - mean, exact.numerator, exact.denominator) + mean
    return resampled


def with_layout(recording: Recording, spec: LayoutSpec | None, spacing: float | None) -> Recording:
    if spec is None and spacing is None:
        return recording
    if spec is None and not recording.grids:
        raise InputError("--spacing needs a layout. Give one with --layout.")
    grids = parse_layout(recording.grids if spec is None else spec, spacing)
    placed = sum(len(grid.channels) for grid in grids)
    origin = recording.origin
    if placed < recording.n_channels and spec is not None:
        note = f"The layout places only {placed} of the {recording.n_channels} channels."
        origin = replace(origin, warnings=(*origin.warnings, note))
    return recording.replace(layout=grids, origin=origin)
