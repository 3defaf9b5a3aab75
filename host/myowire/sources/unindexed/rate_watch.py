"""Notices that a source has changed its rate. No I/O.

A sketch that waits for its UART slows down as its numbers get longer, which is just when the
muscle works. Its file would then put every frequency too high.
"""

from collections import deque

RATE_TOLERANCE = 0.03  # an RC oscillator is good to about that
_BUCKET_S = 1.0
_SPAN = 3  # buckets; over these, the promptest arrivals time a rate well within the tolerance
_SURE = 5  # spans in a row. A backlog or a change of delay upsets only `_SPAN` and one of them.


class RateWatch:
    """Each second keeps its promptest arrival, so that late and bunched ones don't count."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._promptest = deque[tuple[float, int]](maxlen=_SPAN + _SURE + 1)

    def add(self, time: float, samples: int) -> float | None:
        """This many samples had come by this time. Returns the new rate, once for each change."""
        if self._promptest and time // _BUCKET_S == self._promptest[-1][0] // _BUCKET_S:
            best_time, best_samples = self._promptest[-1]
            if samples - best_samples > (time - best_time) * self._rate:
                self._promptest[-1] = time, samples
            return None
        changed = self._changed_rate()
        if changed:
            self._rate = changed
            self._promptest.clear()
        self._promptest.append((time, samples))
        return changed

    def _changed_rate(self) -> float | None:
        points = list(self._promptest)
        rates = [
            (last - first) / (end - start)
            for (start, first), (end, last) in zip(points, points[_SPAN:], strict=False)
        ][-_SURE:]
        if len(rates) < _SURE:
            return None
        is_slower = max(rates) < self._rate * (1 - RATE_TOLERANCE)
        is_faster = min(rates) > self._rate * (1 + RATE_TOLERANCE)
        return rates[-1] if is_slower or is_faster else None
