"""A recording: EMG samples on one clock, with what is known about them."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myowire.base.errors import InputError
from myowire.model.grids import LayoutSpec, parse_layout
from myowire.model.layout import Layout

Samples = NDArray[np.float64]

_PIECE_VALUES = 1 << 22  # 32 MB of samples


class Gap(NamedTuple):
    """A run of samples that is lost on at least one channel."""

    start: int
    length: int


@dataclass(frozen=True)
class Marker:
    """Something that happened at a sample, or during `length` samples from it.

    `kind` is "marker" for what a person or a marker pin put there. The recorder also writes
    "lead-off", "lead-on", "battery", "overrun", "link", "segment", "note" and "fault".
    """

    sample: int
    text: str
    length: int = 0
    kind: str = "marker"


@dataclass(frozen=True, eq=False)
class Aux:
    """A channel that isn't EMG, such as force. It starts with the EMG and has its own rate."""

    data: Samples
    rate: float
    unit: str = ""


@dataclass(frozen=True)
class Scale:
    """How an EMG channel was digitised, in the recording's unit: one count, and the rails."""

    step: float
    low: float
    high: float


@dataclass(frozen=True)
class Track:
    """A channel as counts: a value is (count - zero) x step.

    `rails` says that `low` and `high` are the converter's.
    """

    name: str
    unit: str
    step: float
    zero: float
    low: int
    high: int
    emg: bool = True
    rails: bool = True


@dataclass(frozen=True)
class Origin:
    """Where a recording came from. It never holds a subject's name or birth date."""

    path: Path | None = None
    format: str = ""
    simulated: bool = False  # the signal itself is synthetic
    emulated: bool = False  # it went through an emulated board
    started: datetime | None = None
    measured_rate: float | None = None  # by the host's clock
    details: Mapping[str, Any] = field(default_factory=dict)  # JSON values, such as the board
    warnings: tuple[str, ...] = ()  # what the reader warned of


@dataclass(frozen=True)
class SampleSource:
    """Samples that stay on disk until asked for.

    `read(start, stop, channels)` gets arguments within range and returns a new float64 array,
    NaN where lost. `gaps` saves a pass over the data where the file lists them.
    """

    shape: tuple[int, int]
    read: Callable[[int, int, Sequence[int]], Samples]
    gaps: Sequence[Gap] | None = None


class Recording:
    """EMG channels as float64 (channels, samples), NaN where a sample is lost.

    `rate` is in hertz. `names` default to EMG1, EMG2 and so on. `layout` is a Layout, several, or
    what `--layout` takes. `aux` holds the channels that aren't EMG, by name, and `scales` says how
    each EMG channel was digitised. Raises InputError if any of these doesn't fit the data.
    """

    def __init__(
        self,
        data: ArrayLike | SampleSource,
        rate: float,
        names: Iterable[str] | None = None,
        layout: LayoutSpec | None = None,
        *,
        unit: str = "uV",
        markers: Iterable[Marker] = (),
        aux: Mapping[str, Aux] | None = None,
        scales: Iterable[Scale] | None = None,
        origin: Origin | None = None,
    ) -> None:
        self._data: Samples | SampleSource
        if isinstance(data, SampleSource):
            self._data = data
        else:
            self._data = real_rows(data).astype(np.float64, copy=False)
        self.n_channels, self.n_samples = map(int, self._data.shape)
        if not (math.isfinite(rate) and rate > 0):
            raise InputError(f"The sample rate is {rate} Hz; it must be above 0.")
        self.rate = float(rate)
        if names is None:
            names = (f"EMG{number + 1}" for number in range(self.n_channels))
        self.names = [str(name) for name in names]
        self.scales = None if scales is None else list(scales)
        for what, items in ("names", self.names), ("scales", self.scales):
            if items is not None and len(items) != self.n_channels:
                raise InputError(f"There are {len(items)} {what} for {self.n_channels} channels.")
        self.grids = _as_grids(layout, self.n_channels)
        self.unit = unit
        self.markers = sorted(markers, key=lambda marker: marker.sample)
        self.aux = dict(aux or {})
        self.origin = origin or Origin()

    def __repr__(self) -> str:
        label = ", simulated" if self.origin.simulated else ""
        return f"<Recording: {self.n_channels} x {self.n_samples} at {self.rate:g} Hz{label}>"

    @property
    def duration(self) -> float:
        """The length in seconds, lost samples included."""
        return self.n_samples / self.rate

    @property
    def layout(self) -> Layout | None:
        """The first grid. `grids` has them all."""
        return self.grids[0] if self.grids else None

    @property
    def data(self) -> Samples:
        """Every sample, loaded on first use. `read` and `pieces` need less memory."""
        if isinstance(self._data, SampleSource):
            self._data = self.read()
        return self._data

    def read(
        self, start: int = 0, stop: int | None = None, channels: Sequence[int] | None = None
    ) -> Samples:
        """A copy of some samples. `start` and `stop` work as in a slice; channels count from 0.

        Raises InputError for a channel that the recording doesn't have.
        """
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        rows = self._rows(channels)
        if stop <= start or not rows:
            return np.empty((len(rows), max(stop - start, 0)))
        if isinstance(self._data, SampleSource):
            return self._data.read(start, stop, rows)
        return self._data[rows, start:stop]

    def read_aux(self, start: int, stop: int) -> Samples:
        """The auxiliary channels at these EMG samples, interpolated where their rate differs."""
        values = np.full((len(self.aux), stop - start), np.nan)
        for out, channel in zip(values, self.aux.values(), strict=True):
            if channel.rate == self.rate:
                part = channel.data[start:stop]
                out[: len(part)] = part
                continue
            at = np.arange(start, stop) * (channel.rate / self.rate)
            first = int(start * channel.rate / self.rate)
            last = int(at[-1]) + 2 if len(at) else first
            part = channel.data[first:last]
            if len(part):
                out[:] = np.interp(at - first, np.arange(len(part)), part)
                out[at >= len(channel.data)] = np.nan
        return values

    def pieces(self, size: int | None = None) -> Iterator[tuple[int, Samples]]:
        """All channels, `size` samples at a time, each with the number of its first sample."""
        size = size or max(_PIECE_VALUES // self.n_channels, 1)
        for start in range(0, self.n_samples, size):
            yield start, self.read(start, start + size)

    @cached_property
    def gaps(self) -> list[Gap]:
        """The runs of samples that are lost on any channel, in order."""
        if isinstance(self._data, SampleSource) and self._data.gaps is not None:
            return list(self._data.gaps)
        lost = np.zeros(self.n_samples, dtype=bool)
        pieces = self.pieces() if isinstance(self._data, SampleSource) else [(0, self._data)]
        for start, piece in pieces:
            for row in piece:
                lost[start : start + len(row)] |= np.isnan(row)
        return [Gap(start, stop - start) for start, stop in true_runs(lost)]

    def replace(self, **changes: Any) -> "Recording":
        """A recording like this one, with some of the constructor's arguments changed."""
        arguments: dict[str, Any] = {
            "data": self._data,
            "rate": self.rate,
            "names": self.names,
            "layout": self.grids,
            "unit": self.unit,
            "markers": self.markers,
            "aux": self.aux,
            "scales": self.scales,
            "origin": self.origin,
        }
        return Recording(**arguments | changes)

    def in_memory(self) -> "Recording":
        """The same with its samples loaded, while this one stays as it is."""
        return self.replace(data=self.read()) if isinstance(self._data, SampleSource) else self

    def select(self, channels: Sequence[int]) -> "Recording":
        """Only these channels (from 0), in this order. Nothing is loaded.

        Raises InputError for no channel, or for one that the recording doesn't have.
        """
        rows = self._rows(channels)
        if not rows:
            raise InputError("No channel is selected.")
        source = SampleSource(
            (len(rows), self.n_samples),
            lambda start, stop, wanted: self.read(start, stop, [rows[row] for row in wanted]),
        )
        return self.replace(
            data=source,
            names=[self.names[row] for row in rows],
            layout=[kept for grid in self.grids if (kept := grid.select(rows))],
            scales=None if self.scales is None else [self.scales[row] for row in rows],
        )

    def crop(self, start: int, stop: int) -> "Recording":
        """Only these samples, with markers and auxiliary channels moved to match.

        Raises InputError if the range holds no sample.
        """
        first, last, _ = slice(start, stop).indices(self.n_samples)
        if last <= first:
            raise InputError(f"Samples {start} to {stop} hold none of the {self.n_samples}.")
        markers = []
        for marker in self.markers:
            begin = max(marker.sample, first)
            end = min(marker.sample + marker.length, last)
            if begin < end or first <= marker.sample < last:
                markers.append(replace(marker, sample=begin - first, length=max(end - begin, 0)))
        aux = {}
        for name, channel in self.aux.items():
            ratio = channel.rate / self.rate
            part = channel.data[round(first * ratio) : round(last * ratio)]
            aux[name] = replace(channel, data=part)
        source = SampleSource(
            (self.n_channels, last - first),
            lambda begin, end, wanted: self.read(first + begin, first + end, wanted),
        )
        return self.replace(data=source, markers=markers, aux=aux)

    def excerpt(self, start: int, stop: int) -> "Recording":
        """`crop`, with the starting time and the clock moved too, to stand as a file of its own."""
        part = self.crop(start, stop)
        first = slice(start, stop).indices(self.n_samples)[0]
        started = self.origin.started
        if started:
            started += timedelta(seconds=first / (self.origin.measured_rate or self.rate))
        details = dict(self.origin.details)
        if points := details.get("clock_points"):
            details["clock_points"] = [[sample - first, time] for sample, time in points]
        return part.replace(origin=replace(self.origin, started=started, details=details))

    def _rows(self, channels: Sequence[int] | None) -> list[int]:
        rows = list(range(self.n_channels) if channels is None else map(int, channels))
        for row in rows:
            if not 0 <= row < self.n_channels:
                raise InputError(f"Channel index {row} is outside 0 to {self.n_channels - 1}.")
        return rows


def true_runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The (start, stop) of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def real_rows(data: ArrayLike) -> NDArray[Any]:
    """Anything array-like as (channels, samples) of real numbers, or why it isn't."""
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise InputError("The channels differ in length. Pad the short ones with NaN.") from error
    if array.dtype.kind not in "biuf":
        raise InputError(f"The samples must be real numbers, not {array.dtype}.")
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"The samples have shape {array.shape}; give (channels, samples).")
    return np.atleast_2d(array)


def _as_grids(layout: LayoutSpec | None, n_channels: int) -> tuple[Layout, ...]:
    grids = () if layout is None else tuple(parse_layout(layout))
    placed = [row for grid in grids for row in grid.channels]
    if placed and max(placed) >= n_channels:
        raise InputError(
            f"The layout has channel {max(placed) + 1}, but the recording has only {n_channels}. "
            "Check --layout and --channels."
        )
    if len(set(placed)) < len(placed):
        raise InputError("A channel is on more than one grid.")
    return grids
