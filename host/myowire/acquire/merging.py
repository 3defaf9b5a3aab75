"""Puts the recordings of several boards on one time base."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from myowire.acquire.resampling import REACH, finer, values_at
from myowire.acquire.timing import CLOCK_ID, POINTS, Timing
from myowire.base.errors import InputError, warn
from myowire.base.files import StrPath
from myowire.base.text import listed, plural
from myowire.formats import distinct, read
from myowire.model.layout import Layout
from myowire.model.recording import Aux, Marker, Origin, Recording, Samples, SampleSource, Scale

_SAME_MARKER_S = 0.02  # one marker lies this close in each board's file, and usually within 2 ms
_WORTH_A_WARNING_S = 2.0  # boards that start together do so within this
_MOST_RATE_ERROR = 0.5  # between a file's clock and its nominal rate; more is damage


class _Part:
    """One recording, with its place on the shared clock."""

    def __init__(self, number: int, recording: Recording) -> None:
        self.number = number
        self.recording = recording
        path = recording.origin.path
        self.name = path.name if path else f"recording {number}"
        self.timing = _timing(recording, self.name)

    def places_of(self, other: "_Part", samples: ArrayLike) -> Samples:
        """Where the other's samples fall among these."""
        if other is self:
            return np.asarray(samples, dtype=np.float64)
        seconds = other.timing.seconds_of(samples) + (other.timing.base - self.timing.base)
        return self.timing.samples_at(seconds)


def merge(recordings: Sequence[Recording | StrPath], *, whole: bool = False) -> Recording:
    """One recording with all the channels of several that were made at the same time.

    The first of those with the highest rate keeps its samples, and the others are resampled to
    its clock; `origin.details["merged"]` says which. The result covers the time that all share, or
    with `whole`, the time that any has, with the rest lost. Samples are worked out as they are
    read. Raises `InputError` if one has no exact start, or they differ in unit or share no time.
    """
    if isinstance(recordings, str) or len(recordings) < 2:
        raise InputError("Merging takes at least two recordings.")
    parts = [
        _Part(number, each if isinstance(each, Recording) else read(each))
        for number, each in enumerate(recordings, 1)
    ]
    _check_fit(parts)
    base = max(parts, key=lambda part: part.recording.rate)
    first, end = _span(parts, base, whole)
    names = _names(parts, [part.recording.names for part in parts])
    return Recording(
        _samples(parts, base, first, end),
        base.recording.rate,
        [name for some in names for name in some],
        _grids(parts),
        unit=base.recording.unit,
        markers=_markers(parts, base, first, end, names),
        aux=_aux(parts, base, first, end),
        scales=_scales(parts, base),
        origin=_origin(parts, base, first, end),
    )


def _timing(recording: Recording, name: str) -> Timing:
    origin = recording.origin
    points = origin.details.get(POINTS)
    if not points and origin.started and origin.started.microsecond and origin.measured_rate:
        points = [(0, origin.started.timestamp())]
    if not points:
        raise InputError(
            f"{name} doesn't say exactly when its samples were taken, so it can't be merged. "
            "Record the boards together, by giving 'myowire record' all their addresses."
        )
    try:
        rate = origin.measured_rate or recording.rate
        if len(points) > 1:  # then the points hold the rate too, and are what counts
            rate = (points[-1][0] - points[0][0]) / (points[-1][1] - points[0][1])
        timing = Timing(points, rate)
        datetime.fromtimestamp(timing.base)
        sound = np.isfinite(points).all() and abs(rate / recording.rate - 1) < _MOST_RATE_ERROR
    except (TypeError, ValueError, LookupError, ArithmeticError, OSError):
        sound = False
    if not sound:
        raise InputError(f"The times in {name} are damaged, or far from its stated rate.")
    if timing.samples[-1] > recording.n_samples:
        raise InputError(f"{name} has been cut, so its times no longer hold. Merge the original.")
    return timing


def _check_fit(parts: list[_Part]) -> None:
    units = {part.recording.unit for part in parts}
    if len(units) > 1:
        each = listed([f"{part.name} is in {part.recording.unit}" for part in parts])
        raise InputError(f"One recording has one unit, but {each}.")
    paths = [part.recording.origin.path for part in parts]
    files = [path.resolve() for path in paths if path]
    if len(set(files)) < len(files):
        raise InputError("The same file is given twice.")


def _span(parts: list[_Part], base: _Part, whole: bool) -> tuple[int, int]:
    """The first and the end of the result, in the base's samples."""
    spans = []
    for part in parts:
        margin = 0 if part is base else REACH
        last = part.recording.n_samples - 1
        start, stop = base.places_of(part, [margin, last - margin])
        spans.append((math.ceil(start), math.floor(stop) + 1))
    starts, ends = zip(*spans, strict=True)
    if min(ends) <= max(starts):
        when = [
            f"{part.name} began at {datetime.fromtimestamp(part.timing.base)} and lasts "
            f"{part.recording.duration:.1f} s"
            for part in parts
        ]
        raise InputError(f"The recordings share no time: {'; '.join(when)}.")
    if len({part.recording.origin.details.get(CLOCK_ID) or part.number for part in parts}) > 1:
        warn(
            "These were not recorded together, so they are aligned by the time of day. That is "
            "only as good as the clocks of the computers that made them."
        )
    if whole:
        return min(starts), max(ends)
    left_out = (max(starts) - min(starts) + max(ends) - min(ends)) / base.recording.rate
    if left_out > _WORTH_A_WARNING_S:
        warn(f"{left_out:.1f} s that not every board has are left out. --whole keeps them.")
    return max(starts), min(ends)


def _samples(parts: list[_Part], base: _Part, first: int, end: int) -> SampleSource:
    homes = [(part, row) for part in parts for row in range(part.recording.n_channels)]

    def read_merged(start: int, stop: int, channels: Sequence[int]) -> Samples:
        values = np.full((len(channels), stop - start), np.nan)
        samples = np.arange(first + start, first + stop)
        for part in parts:
            wanted = [k for k, channel in enumerate(channels) if homes[channel][0] is part]
            rows = [homes[channels[k]][1] for k in wanted]
            if part is base:
                inside = np.flatnonzero((samples >= 0) & (samples < part.recording.n_samples))
                begin = max(first + start, 0)
                known = part.recording.read(begin, begin + len(inside), rows)
                values[np.ix_(np.array(wanted, np.intp), inside)] = known
            elif rows:
                values[wanted] = values_at(part.recording, part.places_of(base, samples), rows)
        return values

    return SampleSource((len(homes), end - first), read_merged)


def _names(parts: list[_Part], names: list[list[str]]) -> list[list[str]]:
    """As they are, or if any two are the same, each with its board's number."""
    every = [name for some in names for name in some]
    if distinct(every) == every:
        return names
    pairs = zip(parts, names, strict=True)
    return [[f"B{part.number}_{name}" for name in some] for part, some in pairs]


def _grids(parts: list[_Part]) -> list[Layout]:
    grids = []
    before = 0
    for part in parts:
        for grid in part.recording.grids:
            cells = np.array(grid.cells)
            cells[cells > 0] += before
            grids.append(replace(grid, cells=cells.tolist()))
        before += part.recording.n_channels
    return grids


def _scales(parts: list[_Part], base: _Part) -> list[Scale] | None:
    scales: list[Scale] = []
    for part in parts:
        if part.recording.scales is None:
            return None
        scales += part.recording.scales if part is base else map(finer, part.recording.scales)
    return scales


def _aux(parts: list[_Part], base: _Part, first: int, end: int) -> dict[str, Aux]:
    """These are slow signals, so straight lines between their samples will do."""
    merged = {}
    names = _names(parts, [list(part.recording.aux) for part in parts])
    for part, some in zip(parts, names, strict=True):
        for name, aux in zip(some, part.recording.aux.values(), strict=True):
            places = part.places_of(base, np.arange(first, end)) * (aux.rate / part.recording.rate)
            values = np.interp(places, np.arange(len(aux.data)), aux.data, np.nan, np.nan)
            merged[name] = Aux(values, base.recording.rate, aux.unit)
    return merged


def _markers(
    parts: list[_Part], base: _Part, first: int, end: int, names: list[list[str]]
) -> list[Marker]:
    """A marker that went to every board comes once, and a board's event names that board."""
    rate = base.recording.rate
    kept: list[Marker] = []
    for part in sorted(parts, key=lambda part: part is not base):
        renamed = dict(zip(part.recording.names, names[part.number - 1], strict=True))
        twins: dict[str, list[int]] = {}
        for marker in kept:
            if marker.kind == "marker":
                twins.setdefault(marker.text, []).append(marker.sample)
        for marker in part.recording.markers:
            places = base.places_of(part, [marker.sample, marker.sample + marker.length])
            start, stop = (round(float(place)) - first for place in places)
            # Boards start a moment apart, so a marker from before that lies on each one's start.
            if -_WORTH_A_WARNING_S * rate <= start < 0:
                start = 0
            if 0 < start - (end - first) <= _WORTH_A_WARNING_S * rate:
                start = end - first
            text = marker.text
            if marker.kind in ("lead-off", "lead-on"):
                text = renamed.get(text, text)
            elif marker.kind != "marker":
                text = f"Board {part.number}: {text}"
            elif _take_twin(twins.get(text, []), start, _SAME_MARKER_S * rate):
                continue
            kept.append(Marker(start, text, max(stop - start, 0), marker.kind))
    return _within(kept, end - first)


def _take_twin(samples: list[int], sample: int, reach: float) -> bool:
    for other in samples:
        if abs(other - sample) <= reach:
            samples.remove(other)
            return True
    return False


def _within(markers: list[Marker], length: int) -> list[Marker]:
    inside = []
    outside = []
    for marker in markers:
        start = max(marker.sample, 0)
        stop = min(marker.sample + marker.length, length)
        if start <= stop:
            inside.append(replace(marker, sample=start, length=stop - start))
        elif marker.kind == "marker":
            outside.append(marker.text)
    if outside:
        count = plural(len(outside), "marker")
        warn(f"The time that is left out holds {count}: {listed(outside, 5)}.")
    return inside


def _origin(parts: list[_Part], base: _Part, first: int, end: int) -> Origin:
    merged: list[dict[str, Any]] = []
    for part in parts:
        start, stop = part.places_of(base, [first, end])
        merged.append(
            {
                "file": part.name,
                "board": part.recording.origin.details.get("board"),
                "channels": part.recording.n_channels,
                "resampled": part is not base,
                "first_sample": round(float(start), 3),
                "rate": round(float(stop - start) / (end - first) * base.recording.rate, 6),
            }
        )
    points = base.timing.between(first, end)
    clock = base.recording.origin.details.get(CLOCK_ID)
    return Origin(
        simulated=any(part.recording.origin.simulated for part in parts),
        emulated=any(part.recording.origin.emulated for part in parts),
        started=datetime.fromtimestamp(points[0][1]),
        measured_rate=base.recording.origin.measured_rate,
        details={"merged": merged, CLOCK_ID: clock, POINTS: points},
    )
