"""Keeps a link to its rate, where going faster would block or fill the heap."""

from .interfaces import TICKS_MASK, ticks_since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

_LONGEST_MS = 100  # a longer pause earns no more, which keeps the numbers small


class Allowance:
    """`bytes` may be sent now. Call `earn` first, and take off what was sent."""

    def __init__(self, ticks_us: "Callable[[], Any]") -> None:
        self._ticks_us = ticks_us
        self._earned_at = 0
        self.bytes = 0

    def earn(self, rate: int, most: int) -> None:
        """Adds `rate` bytes for each second since the last call, up to `most` in all."""
        milliseconds = ticks_since(self._earned_at, self._ticks_us()) // 1000
        self._earned_at = (self._earned_at + 1000 * milliseconds) & TICKS_MASK
        earned = min(milliseconds, _LONGEST_MS) * rate // 1000
        self.bytes = min(self.bytes + earned, most)
