"""Metrics while a board streams, with no window: for scripts, the monitor and LSL."""

from myowire.live.feed import Feed
from myowire.live.metrics import LiveMetrics

__all__ = ["Feed", "LiveMetrics"]
