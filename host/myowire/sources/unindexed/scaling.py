"""Fits numbers of any size into a recording's 24-bit counts, and says when one doesn't fit.

The scale must be chosen before recording starts, perhaps from a muscle at rest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from myowire.formats import distinct
from myowire.formats.guessing import meaning
from myowire.model.recording import Samples, Track
from myowire.sources.reassembly import Counts

TOP = 2**23 - 1
_ADS1299_STEP_UV = 4.5e6 / 24 / TOP  # 22 nV, below any amplifier's noise; it spans 187 mV
_HEADROOM = 1024  # from a resting muscle's 5 uV to the strongest contraction's 5 mV
_LEAST_HEADROOM = 16
_FEW_DECIMALS = 3  # kept exactly, these still leave a range of 8,388: 8 mV, or a 13-bit converter
_MOST_DECIMALS = 9
_FLOAT_ERROR = 0.01  # of a step; less is a float's own rounding, and no further digit
_BLIND_STEP = 2.0**-7
_FEWEST_STEPS = 8  # a signal that spans fewer has been rounded away


class Fit(Enum):
    EXACT = auto()  # the step is the last digit of the values that were heard
    ROUNDED = auto()  # the step is far finer than the signal that was heard
    BLIND = auto()  # nothing was heard that shows its size


@dataclass(frozen=True)
class Column:
    """A channel of a source, with the `values` that were heard of it.

    `decimals` is how many it prints, where that is known.
    """

    place: int
    name: str
    unit: str = ""
    emg: bool = True
    values: Samples = field(default_factory=lambda: np.empty(0))
    decimals: int | None = None


@dataclass(frozen=True)
class Channel:
    """The value at `place` in a row, times `gain` and plus `shift`, is a count of `track`."""

    place: int
    track: Track
    gain: float = 1.0
    shift: float = 0.0
    fit: Fit = Fit.EXACT


def decimals_of(values: Samples) -> int | None:
    """The fewest decimals that write all these values, or None if there is no end to them."""
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = values * 10.0**decimals
        rounding = np.abs(scaled) * 1e-15 + 1e-9
        if (np.abs(scaled - np.rint(scaled)) <= rounding).all():
            return decimals if (rounding < _FLOAT_ERROR).all() or not decimals else None
    return None


def fit(columns: Sequence[Column], span: float | None = None) -> list[Channel]:
    """A channel for each column, the EMG first. Voltages become uV if all the EMG has one.

    `span` is the largest EMG value to expect, in the source's unit, if the user gave it.
    """
    columns = sorted(columns, key=lambda column: not column.emg)
    emg = [column for column in columns if column.emg]
    in_volts = all(meaning.microvolts(column.unit) for column in emg)
    liveliest = max(emg, key=lambda column: _spread(column.values)[1], default=None)
    channels = []
    for column, name in zip(columns, distinct([c.name for c in columns]), strict=True):
        factor = meaning.microvolts(column.unit) if column.emg and in_volts else None
        centre, swing = _spread(column.values)
        if column.emg and span:
            centre = 0.0
            step, kind = _step_for_span(column, span)
        elif column.emg and not swing and liveliest and _are_alike(column, liveliest):
            step, kind = _step(liveliest, factor)  # a dead channel may come to life
        else:
            step, kind = _step(column, factor)
        # Around 0 unless an offset would use up the range, since other programs show that best.
        zero = -round(centre / step) if abs(centre / step) > TOP / 2 else 0
        unit = column.unit
        if column.emg:
            unit = "uV" if in_volts else "counts"
        track = Track(name, unit, step * (factor or 1), zero, -TOP, TOP, column.emg, rails=False)
        channels.append(Channel(column.place, track, 1 / step, zero, kind))
    return channels


def _are_alike(dead: Column, lively: Column) -> bool:
    would_be_rounded = bool(dead.decimals) and lively.decimals == 0
    return dead.unit == lively.unit and not would_be_rounded


def _spread(values: Samples) -> tuple[float, float]:
    """The middle and the swing around it, which one damaged value doesn't change."""
    values = values[np.isfinite(values)]
    if not len(values):
        return 0.0, 0.0
    centre = float(np.median(values))
    distances = np.abs(values - centre)
    return centre, float(np.quantile(distances, 0.99) or distances.max())


def _decimals(column: Column) -> int | None:
    values = column.values[np.isfinite(column.values)]
    if not _spread(values)[1]:
        return column.decimals
    needed = decimals_of(values)
    return None if needed is None else max(needed, min(column.decimals or 0, _FEW_DECIMALS))


def _step(column: Column, microvolts: float | None) -> tuple[float, Fit]:
    """In the source's unit. The last digit if that leaves room to grow, or else a binary step."""
    _, swing = _spread(column.values)
    decimals = _decimals(column)
    if decimals is not None and (swing or decimals <= _FEW_DECIMALS):
        headroom = _LEAST_HEADROOM if decimals <= _FEW_DECIMALS else _HEADROOM
        if decimals == 0:
            headroom = 1  # counts of a converter, which has 24 bits at most
        if swing * headroom <= TOP * 10.0**-decimals:
            return 10.0**-decimals, Fit.EXACT
    if microvolts and swing * microvolts * _LEAST_HEADROOM <= TOP * _ADS1299_STEP_UV:
        return _ADS1299_STEP_UV / microvolts, Fit.ROUNDED
    if not swing:
        return _BLIND_STEP, Fit.BLIND
    return _binary_step(swing * (_LEAST_HEADROOM if microvolts else _HEADROOM)), Fit.ROUNDED


def _step_for_span(column: Column, span: float) -> tuple[float, Fit]:
    decimals = _decimals(column)
    heard = _spread(column.values)[1] > 0
    if heard and decimals is not None and span <= TOP * 10.0**-decimals:
        return 10.0**-decimals, Fit.EXACT
    return _binary_step(span), Fit.ROUNDED


def _binary_step(span: float) -> float:
    return float(2.0 ** math.ceil(math.log2(span / TOP)))


def caveats(channels: Sequence[Channel]) -> list[str]:
    """What the user should know of the EMG's scale, if it rounds."""
    rounded = [c.track for c in channels if c.track.emg and c.fit is not Fit.EXACT]
    if not rounded:
        return []
    step = max(track.step for track in rounded)
    reach = TOP * min(track.step for track in rounded)
    unit = " uV" if rounded[0].unit == "uV" else ""
    return [
        f"Values are rounded to steps of {step:.3g}{unit}, and one that swings beyond "
        f"{reach:.3g}{unit} counts as lost. --set range=N gives another limit."
    ]


class Scaler:
    """Turns rows of values into counts. Each kind of trouble is told once for each channel."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._channels = channels
        self._places = [channel.place for channel in channels]
        self._gains = np.array([[channel.gain] for channel in channels])
        self._shifts = np.array([[channel.shift] for channel in channels])
        self._lows = np.array([[channel.track.low] for channel in channels])
        self._highs = np.array([[channel.track.high] for channel in channels])
        self._emg = np.array([[channel.track.emg] for channel in channels])
        self._exact = np.array([[channel.fit is Fit.EXACT] for channel in channels])
        self._blind = np.array([[c.fit is Fit.BLIND and c.track.emg] for c in channels])
        self._blind_peak = 0.0
        self._told = set[tuple[int, str]]()

    def convert(self, table: Samples) -> tuple[Counts, NDArray[np.bool_], list[str]]:
        """From (columns, rows): the counts, which rows are good, and any news for the user."""
        with np.errstate(invalid="ignore", over="ignore"):
            scaled = table[self._places] * self._gains + self._shifts
            counts = np.rint(scaled)
            rounded = np.abs(scaled - counts) > _FLOAT_ERROR
        known = np.isfinite(scaled)
        beyond = known & ((counts < self._lows) | (counts > self._highs))
        too_fine = self._rounded_away(scaled, rounded)
        news = [
            *self._tell(beyond & self._emg, "went beyond its range, so samples are lost"),
            *self._tell(beyond & ~self._emg, "went beyond its range, and is clipped", hint=False),
            *self._tell(rounded & self._exact, "now has more decimals, which are rounded off"),
            *self._tell(too_fine, "is too small for its scale, so samples are lost"),
        ]
        good = (known & ~(beyond & self._emg) & ~too_fine).all(axis=0)
        counts = np.clip(np.where(known, counts, 0), self._lows, self._highs)
        return counts.astype(np.int32), good, news

    def _rounded_away(self, scaled: Samples, rounded: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Where a scale that was chosen blind would store a flat line for a signal."""
        too_fine = np.zeros_like(rounded)
        if self._blind.any() and self._blind_peak < _FEWEST_STEPS:
            sizes = np.where(self._blind & np.isfinite(scaled), np.abs(scaled - self._shifts), 0)
            self._blind_peak = max(self._blind_peak, float(sizes.max()))
            if self._blind_peak < _FEWEST_STEPS:
                too_fine = sizes > 0
        return too_fine

    def _tell(self, where: NDArray[np.bool_], trouble: str, *, hint: bool = True) -> list[str]:
        news = []
        for k in np.flatnonzero(where.any(axis=1)).tolist():
            if (k, trouble) not in self._told:
                self._told.add((k, trouble))
                text = f"{self._channels[k].track.name} {trouble}."
                if hint and self._channels[k].track.emg:
                    text += " Record again with --set range=N, the largest value to expect."
                news.append(text)
        return news
