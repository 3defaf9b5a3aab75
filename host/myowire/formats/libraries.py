"""Keeps the log lines of other people's readers off the terminal."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_deprecations() -> Iterator[None]:
    """Drop what one library tells another about its future, on which no user can act."""
    with warnings.catch_warnings():
        for category in DeprecationWarning, PendingDeprecationWarning, FutureWarning:
            warnings.simplefilter("ignore", category)
        yield


@contextmanager
def captured_log(name: str) -> Iterator[list[logging.LogRecord]]:
    """Yield a list that gets the records of this logger and of those below it, in their place.

    Some libraries attach handlers of their own, so the records are stopped at each logger. Import
    the library first, as only the loggers that exist by then are covered.
    """
    records: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    below = [known for known in list(logging.root.manager.loggerDict) if known.startswith(name)]
    loggers = [logging.getLogger(each) for each in {name, *below}]
    for logger in loggers:
        logger.addFilter(keep)
    try:
        yield records
    finally:
        for logger in loggers:
            logger.removeFilter(keep)
