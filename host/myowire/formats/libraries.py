"""Makes other people's readers behave: quiet on the terminal, and able to open any path."""

import locale
import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_LOCALE_LOCK = threading.Lock()


@contextmanager
def utf8_paths() -> Iterator[None]:
    """Let C++ code open a path that it got as UTF-8, which Windows would take for its code page."""
    if sys.platform != "win32":
        yield
        return
    with _LOCALE_LOCK:
        before = locale.setlocale(locale.LC_CTYPE)
        locale.setlocale(locale.LC_CTYPE, ".UTF8")
        try:
            yield
        finally:
            locale.setlocale(locale.LC_CTYPE, before)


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
