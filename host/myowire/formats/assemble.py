"""Turns a file's signals into a recording: the EMG at one rate and in one unit, and the rest."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from myowire.base.errors import InputError
from myowire.base.text import listed
from myowire.formats.found import (
    MOST_RATE,
    Found,
    Request,
    Role,
    Signal,
    Use,
    check_size,
    distinct,
    pick,
)
from myowire.formats.guessing import meaning
from myowire.formats.guessing.choice import Verdict, judge
from myowire.model.grids import LayoutSpec, parse_layout
from myowire.model.recording import Aux, Marker, Recording, Samples, SampleSource, Scale

_NAMES_IN_A_WARNING = 12
_MOST_UPSAMPLING = 1000  # beyond this, a header is wrong, and memory would run out
_RAGGED_SECONDS = 0.02  # sensors at different rates stop up to one radio frame apart


def sort_signals(found: Found, request: Request) -> tuple[list[int], list[Role]]:
    """Give each signal a distinct name. Returns the EMG's positions, and every signal's role."""
    signals = found.signals
    if not any(signal.length for signal in signals):
        others = [f"{role.name} ({role.why})" for role in found.others]
        only = f" Its only columns are {listed(others, _NAMES_IN_A_WARNING)}." if others else ""
        raise InputError(f"The file holds no samples.{only}")
    check_size(len(signals), 0)
    names = distinct([signal.name for signal in signals])
    if request.channels is None:
        verdicts = judge(signals)
        # What has no name and is no EMG must not be called so.
        names = distinct(
            [
                signal.name or f"{'EMG' if verdict.emg else 'Signal'}{number}"
                for number, (signal, verdict) in enumerate(zip(signals, verdicts, strict=True), 1)
            ]
        )
        rows = [row for row, verdict in enumerate(verdicts) if verdict.emg]
    else:
        rows = pick(request.channels, names)
        picked = Verdict(True, "--channels picks it")
        left = Verdict(False, "--channels leaves it out")
        verdicts = [picked if row in rows else left for row in range(len(signals))]
    roles = []
    for number, (signal, name, verdict) in enumerate(zip(signals, names, verdicts, strict=True), 1):
        signal.name = name
        use = _use(signal, verdict)
        roles.append(Role(name, use, verdict.why, number, signal.unit, signal.rate, signal.length))
    for emg, lead in (False, "Not taken for EMG"), (True, "Taken for EMG, but may not be"):
        doubtful = [
            role
            for role, verdict in zip(roles, verdicts, strict=True)
            if verdict.doubtful and verdict.emg == emg
        ]
        if doubtful and rows:
            found.warnings.append(
                f"{lead}: {_with_reasons(doubtful)}. --channels settles which are."
            )
    return rows, roles


def _with_reasons(roles: list[Role]) -> str:
    """The signals' numbers and names, with each reason given once."""
    groups: dict[str, list[str]] = {}
    for role in roles:
        groups.setdefault(role.why, []).append(f"{role.number} {role.name}")
    parts = [f"{listed(names, _NAMES_IN_A_WARNING)} ({why})" for why, names in groups.items()]
    return listed(parts, _NAMES_IN_A_WARNING)


def _use(signal: Signal, verdict: Verdict) -> Use:
    if verdict.emg:
        return "EMG"
    empty = signal.data is not None and not np.isfinite(signal.data).any()
    return "nothing" if empty else "auxiliary"


def assemble(found: Found, rows: list[int], roles: list[Role], request: Request) -> Recording:
    """The recording whose EMG is the signals at `rows`. Raises InputError without EMG or a rate."""
    if not rows:
        raise InputError(
            f"The file has no EMG: {_with_reasons(roles)}. "
            "If some of these are EMG after all, pick them with --channels."
        )
    emg = [found.signals[row] for row in rows]
    stated = max(signal.rate or 0 for signal in emg)
    rate = _settle_rate(stated, request.rate, found.warnings)
    unit, factors = _settle_unit(emg, found.warnings)
    scales = [
        Scale(scale.step * factor, scale.low * factor, scale.high * factor)
        for signal, factor in zip(emg, factors.tolist(), strict=True)
        if (scale := signal.scale)
    ]
    aux = {}
    for row, (signal, role) in enumerate(zip(found.signals, roles, strict=True)):
        if role.taken_for == "auxiliary":
            own_rate = signal.rate * rate / stated if signal.rate and stated else rate
            aux[signal.name] = Aux(_whole(found, row), own_rate, signal.unit)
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
    """The recording's unit, and the factor that brings each channel to it."""
    factors = [meaning.microvolts(signal.unit) for signal in emg]
    known = np.array([factor or 1.0 for factor in factors])
    if all(factors):
        return "uV", known
    if any(factors):
        unknown = [signal.name for signal, k in zip(emg, factors, strict=True) if not k]
        warnings.append(
            f"The unit of {listed(unknown, _NAMES_IN_A_WARNING)} isn't known, so amplitudes can't "
            "be compared between channels. The others are in microvolts."
        )
    elif strange := sorted({signal.unit for signal in emg if not meaning.is_unit(signal.unit)}):
        warnings.append(f"The unit '{listed(strange)}' isn't known, so the values are as stored.")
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
    emg = [found.signals[row] for row in rows]
    ratios = [rate / signal.rate if signal.rate else 1.0 for signal in emg]
    slower = [signal.name for signal, ratio in zip(emg, ratios, strict=True) if ratio != 1]
    fetch = found.fetch
    if fetch and not slower:

        def read(start: int, stop: int, channels: Sequence[int]) -> Samples:
            values = fetch(start, stop, [rows[channel] for channel in channels])
            if (factors != 1).any():
                values *= factors[list(channels), None]
            return values

        return SampleSource((len(rows), emg[0].length), read, found.gaps)
    if max(ratios) > _MOST_UPSAMPLING:
        raise InputError(
            f"The EMG's rates differ {max(ratios):,.0f}-fold; the limit is {_MOST_UPSAMPLING:,}. "
            "Pick signals of like rates with --channels."
        )
    if slower:
        found.warnings.append(f"Resampled to {rate:g} Hz: {listed(slower, _NAMES_IN_A_WARNING)}.")
    lengths = [round(signal.length * ratio) for signal, ratio in zip(emg, ratios, strict=True)]
    length = max(lengths)
    if slower and length - min(lengths) <= _RAGGED_SECONDS * rate:
        length = min(lengths)
    if early := [signal.name for signal, n in zip(emg, lengths, strict=True) if n < length]:
        found.warnings.append(
            f"These end before the others, and the rest of them counts as lost: "
            f"{listed(early, _NAMES_IN_A_WARNING)}."
        )
    check_size(len(rows), length)
    if (data := _in_place(emg, factors)) is not None:
        return data
    data = np.full((len(rows), length), np.nan)
    for out, row, ratio, factor in zip(data, rows, ratios, factors, strict=True):
        values = _whole(found, row)
        values[~np.isfinite(values)] = np.nan
        if ratio != 1 and len(values):
            values = _resample(values, ratio)
        values = values[:length]
        np.multiply(values, factor, out=out[: len(values)])
    return data


def _in_place(emg: list[Signal], factors: Samples) -> Samples | None:
    """The EMG within its own table, if it is most of that, and its rows follow one another."""
    places = [signal.row_of for signal in emg if signal.row_of]
    if len(places) < len(emg):
        return None
    table, first = places[0]
    in_turn = all(own is table and row == first + k for k, (own, row) in enumerate(places))
    if not (in_turn and table.flags.carray and 2 * len(emg) >= len(table)):
        return None
    data = table[first : first + len(emg)]
    for values, factor in zip(data, factors, strict=True):
        if (infinite := np.isinf(values)).any():
            values[infinite] = np.nan
        if factor != 1:
            values *= factor
    return data


def _resample(values: Samples, ratio: float) -> Samples:
    from scipy.signal import resample_poly

    exact = Fraction(ratio).limit_denominator(4096)
    mean = np.nanmean(values) if np.isfinite(values).any() else 0.0
    # A lost sample spreads over the filter's length, so nothing is made up in its place.
    resampled: Samples = resample_poly(values - mean, exact.numerator, exact.denominator) + mean
    return resampled


def with_layout(recording: Recording, spec: LayoutSpec | None, spacing: float | None) -> Recording:
    """The recording with this layout, or with its own at this spacing."""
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
