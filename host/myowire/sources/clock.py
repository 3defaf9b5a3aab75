"""Ties the sample index to the host's clock, however late or bunched the bytes arrive."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

Point = tuple[float, float]

_RECENT = 120  # buckets; a clock wanders with temperature, so markers use only these
_LEAST_SPAN_S = 1.0  # a shorter stretch says nothing of the rate
_MOST_DRIFT = 0.05  # even an RC oscillator is within this
_SURE_SPAN_S = 5.0  # longer than a busy host holds samples up
# No delay makes a sample arrive early, so this much is a step of the host's clock.
_STEP_S = 1.0
_LOG_EVERY_S = 30.0  # half of what the recent buckets span, so each entry is fitted from both sides


def _extend(hull: list[Point], point: Point) -> None:
    """Add the rightmost point to a lower convex hull."""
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


class _Fit(NamedTuple):
    drift: float
    scatter: float  # how far the points typically lie from the line


_NO_FIT = _Fit(0.0, math.inf)


class _Envelope:
    """Lags that all lie on one side of an unknown line: above it if `side` is 1, below if -1.

    A lag is the host's time less the sample's nominal time. Points are stored times `side`, so
    that the line is always their floor, and each bucket of time keeps only its lowest.
    """

    def __init__(self, bucket: float, side: int) -> None:
        self._bucket = bucket
        self._side = side
        self._recent = deque[Point](maxlen=_RECENT)
        self._hull: list[Point] = []
        self._fitted: tuple[list[Point], _Fit] = [], _NO_FIT

    @property
    def last(self) -> Point | None:
        if not self._recent:
            return None
        x, y = self._recent[-1]
        return x, self._side * y

    @property
    def span(self) -> float:
        return self._hull[-1][0] - self._hull[0][0] if self._hull else 0

    def add(self, x: float, lag: float) -> None:
        y = self._side * lag
        last = self._recent[-1] if self._recent else None
        if last is None or x // self._bucket > last[0] // self._bucket:
            if last:
                _extend(self._hull, last)
            self._recent.append((x, y))
        elif y < last[1] and x >= last[0]:
            self._recent[-1] = x, y

    def recent_fit(self) -> _Fit:
        points = list(self._recent)
        fitted_points, fit = self._fitted
        if points != fitted_points:
            fit = self._fit(points)
            self._fitted = points, fit
        return fit

    def _fit(self, points: list[Point]) -> _Fit:
        hull: list[Point] = []
        for point in points:
            _extend(hull, point)
        slope = _floor_slope(hull)
        if slope is None:
            return _NO_FIT
        heights = [y - slope * x for x, y in points]
        return _Fit(self._side * slope, median(heights) - min(heights))

    def whole_drift(self) -> float | None:
        slope = _floor_slope(list(self._hull))
        return None if slope is None else self._side * slope

    def lag(self, drift: float) -> float | None:
        """The lag at sample 0 of the line with this drift that touches the recent points."""
        heights = [y - self._side * drift * x for x, y in list(self._recent)]
        return self._side * min(heights) if heights else None


class SampleClock:
    """A sample was taken before it arrived, and after any question that it was too late for.

    The truth lies between those two envelopes, and delay can only move a point away from it.
    """

    def __init__(self, rate: float, bucket: float = 0.5) -> None:
        self._rate = rate
        self._arrivals = _Envelope(bucket, 1)
        self._questions = _Envelope(bucket, -1)

    def taken_before(self, sample: int, time: float) -> None:
        """This sample had been taken by this time."""
        nominal = sample / self._rate
        self._arrivals.add(nominal, time - nominal)

    def taken_after(self, sample: int, time: float) -> None:
        """This sample had not yet been taken at this time."""
        nominal = sample / self._rate
        self._questions.add(nominal, time - nominal)

    def is_too_early(self, sample: int, time: float) -> bool:
        """Whether the sample can't exist yet, which means that the host's clock stood still."""
        question = self._questions.last
        if question is None:
            return False
        asked, least_lag = question
        nominal = sample / self._rate
        return time - nominal < least_lag - _STEP_S - _MOST_DRIFT * abs(nominal - asked)

    @property
    def rate(self) -> float | None:
        """Samples in one of the host's seconds, over the whole run; None until it is known."""
        envelope, _ = self._tighter()
        drift = envelope.whole_drift()
        if drift is None:
            drift = self._arrivals.whole_drift()
        if drift is None or drift <= -1:
            return None
        return self._rate / (1 + drift)

    @property
    def believable_rate(self) -> float | None:
        """As `rate`, but None while one far from the nominal could still be a busy host's doing."""
        rate = self.rate
        if rate and abs(rate / self._rate - 1) > _MOST_DRIFT and self._arrivals.span < _SURE_SPAN_S:
            return None
        return rate

    def sample_at(self, time: float) -> float | None:
        """The sample taken at a recent time; None before any has come."""
        line = self._line()
        if line is None:
            return None
        start, period = line
        return (time - start) / period

    def time_of(self, sample: float) -> float | None:
        """When a recent sample was taken; None before any has come."""
        line = self._line()
        if line is None:
            return None
        start, period = line
        return start + sample * period

    def _tighter(self) -> tuple[_Envelope, _Fit]:
        fits = [(envelope, envelope.recent_fit()) for envelope in (self._arrivals, self._questions)]
        return min(fits, key=lambda pair: pair[1].scatter)

    def _line(self) -> tuple[float, float] | None:
        """The time of sample 0, and the time from one sample to the next."""
        _, fit = self._tighter()
        drift = min(max(fit.drift, -_MOST_DRIFT), _MOST_DRIFT)
        bounds = self._arrivals.lag(drift), self._questions.lag(drift)
        lags = [lag for lag in bounds if lag is not None]
        if not lags:
            return None
        return fmean(lags), (1 + drift) / self._rate


class ClockLog:
    """When a stream's samples were taken, as points to draw straight lines between.

    There is a point every 30 s and on each side of a break, so the lines follow a wandering clock.
    Only the newest of `points` is still refined; `latest` moves on with the stream.
    """

    def __init__(self, rate: float) -> None:
        self._every = max(round(_LOG_EVERY_S * rate), 1)
        self._first = 0
        self.points: dict[int, float] = {}
        self.latest: tuple[int, float] | None = None

    def follow(self, clock: SampleClock, end: int) -> None:
        """The stream has reached sample `end`."""
        newest = end - (end - self._first) % self._every
        newest_time = clock.time_of(newest)
        end_time = clock.time_of(end)
        if newest_time is not None and end_time is not None:
            self.points[newest] = newest_time
            self.latest = end, end_time

    def break_at(self, first: int) -> None:
        """From this sample on, another clock holds."""
        if self.latest:
            sample, time = self.latest
            self.points[sample] = time
        self._first = first
