"""Times of day and dates, written as text in a column."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from myowire.model.recording import Samples

_DATE = r"\d{1,4}[-/.](?:\d{1,2}|[A-Za-z]{3})[-/.]\d{1,4}"
_STAMP = re.compile(
    rf"\[?'?(?:(?:{_DATE}|\d+ days?),?[ T_]+)?"
    r"(?:(\d{1,3}):)?(\d{1,2}):(\d\d)(?:[.,:](\d{1,9}))?"
    r" ?([AP]M)?(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?'?\]?",
    re.IGNORECASE,
)
_HOUR = 3600
_DAY = 24 * _HOUR


def is_date(cell: str) -> bool:
    """Whether the cell is a date without a time."""
    return bool(re.fullmatch(_DATE, cell))


def time_of_day(cell: str) -> float | None:
    """The seconds since midnight in "10:15:00.5", "15:00,5" or a date with a time; else None.

    The date is not used, so it doesn't matter whether its day or its month comes first.
    """
    found = _STAMP.fullmatch(cell)
    if not found:
        return None
    hours, minutes, whole, fraction, half = found.groups()
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + (12 if half.upper() == "PM" else 0)
    return hour * _HOUR + int(minutes) * 60 + float(f"{whole}.{fraction or 0}")


def unwrapped(times: Samples) -> Samples:
    """Times of day that run on past midnight; or past the hour, if they have only minutes."""
    present = np.isfinite(times)
    if not present.any():
        return times
    period = _HOUR if times[present].max() < _HOUR else _DAY
    wraps = np.diff(times[present], prepend=times[present][0]) < -0.9 * period
    running = times.copy()
    running[present] += period * np.cumsum(wraps)
    return running


def start_of(cells: Sequence[str]) -> datetime | None:
    """The first of these cells that is a date and a time in ISO order, which can't be mistaken."""
    for cell in cells:
        if re.match(r"\d{4}-\d\d-\d\d[ T]", cell):
            try:
                return datetime.fromisoformat(cell)
            except ValueError:
                return None
    return None
