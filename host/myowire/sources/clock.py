"""Ties the sample index to the host's clock, however late or bunched the bytes arrive."""

from collections import deque
from collections.abc import Sequence

import numpy as np

Point = tuple[float, float]

_RECENT = 120  # buckets; a clock wanders with temperature, so markers use only these
_LEAST_SPAN_S = 1.0


def _extend(hull: list[Point], point: Point) -> None:
    while len(hull) > 1:
        (x0, y0), (x1, y1) = hull[-2:]
        if (x1 - x0) * (point[1] - y0) > (y1 - y0) * (point[0] - x0):
            break
        hull.pop()
    hull.append(point)


def _floor_slope(hull: Sequence[Point]) -> float | None:
    """The slope of the line that lies closest under all points: the hull's middle edge."""
    if not hull or hull[-1][0] - hull[0][0] < _LEAST_SPAN_S:
        return None
    middle = (hull[0][0] + hull[-1][0]) / 2
    k = next(k for k in range(1, len(hull)) if hull[k][0] > middle)
    return (hull[k][1] - hull[k - 1][1]) / (hull[k][0] - hull[k - 1][0])


class _Bounds:
    """Points that all lie above an unknown line. Each bucket of time keeps its lowest."""

    def __init__(self, bucket: float) -> None:
        self._bucket = bucket
        self.recent = deque[Point](maxlen=_RECENT)
        self.hull: list[Point] = []

    def add(self, x: float, y: float) -> None:
        last = self.recent[-1] if self.recent else None
        if last is None or x // self._bucket > last[0] // self._bucket:
            if last:
                _extend(self.hull, last)
            self.recent.append((x, y))
        elif y < last[1] and x >= last[0]:
            self.recent[-1] = x, y

    def fit(self) -> tuple[float, float]:
        """The recent slope, and how far the points typically lie above that line."""
        points, hull = list(self.recent), list[Point]()
        for point in points:
            _extend(hull, point)
        slope = _floor_slope(hull)
        if slope is None:
            return 0.0, np.inf
        heights = [y - slope * x for x, y in points]
        return slope, float(np.median(heights) - min(heights))

    def floor(self, slope: float) -> float | None:
        return min((y - slope * x for x, y in list(self.recent)), default=None)


class SampleClock:
    """A sample was taken before it arrived, and after any question that it was too late for.

    The truth lies between those two envelopes, and delay can only move a point away from it.
    """

    def __init__(self, rate: float, bucket: float = 0.5) -> None:
        self._rate = rate
        self._late, self._early = _Bounds(bucket), _Bounds(bucket)

    def taken_before(self, sample: int, time: float) -> None:
        self._late.add(sample / self._rate, time - sample / self._rate)

    def taken_after(self, sample: int, time: float) -> None:
        self._early.add(sample / self._rate, sample / self._rate - time)

    def _tighter(self) -> tuple[_Bounds, int, float]:
        late, early = self._late.fit(), self._early.fit()
        return (self._late, 1, late[0]) if late[1] <= early[1] else (self._early, -1, early[0])

    @property
    def rate(self) -> float | None:
        """Samples in one of the host's seconds, over the whole run."""
        bounds, sign, _ = self._tighter()
        slope = _floor_slope(list(bounds.hull))
        return None if slope is None or sign * slope <= -1 else self._rate / (1 + sign * slope)

    def sample_at(self, time: float) -> float | None:
        _, sign, slope = self._tighter()
        slope = min(max(sign * slope, -0.05), 0.05)
        late, early = self._late.floor(slope), self._early.floor(-slope)
        offsets = ([] if late is None else [late]) + ([] if early is None else [-early])
        return (time - sum(offsets) / len(offsets)) / (1 + slope) * self._rate if offsets else None
