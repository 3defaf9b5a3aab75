"""Noraxon's export: a row of metadata names, a row of their values, then a plain table."""

import re
from pathlib import Path

from myowire.base.errors import InputError
from myowire.base.tables import Dialect, as_text, first_lines, rate_in
from myowire.formats.common import table
from myowire.formats.found import Found, Request

NAME = "Noraxon"
_FREQUENCY = re.compile(r'(?:^|[,;\t])"?frequency"?(?:[,;\t]|$)', re.IGNORECASE)


def claims(path: Path, head: bytes) -> bool:
    """Whether the first row names a frequency among other things, and no table follows it."""
    lines = as_text(head).splitlines()
    if len(lines) <= 3 or not _FREQUENCY.search(lines[0]) or re.search(r"[,;\t]\d", lines[0]):
        return False
    return "begin_time" in lines[0] or not lines[2].strip(",;\t ")


def read(path: Path, request: Request) -> Found:
    """The table at the stated frequency. Raises InputError if that is no number."""
    names, values = [line for line in first_lines(path) if line.strip(",;\t ")][:2]
    dialect = Dialect(max(";\t,", key=names.count))
    stated = dict(zip(dialect.split(names.lower()), dialect.split(values), strict=False))
    rate = rate_in(stated.get("frequency", ""))
    if rate is None:
        raise InputError(f"The second row of {path} has no number under 'frequency'.")
    found = table.read(path, request, rate)
    # The export of one signal has its name and unit above, and calls its column "value".
    for signal in found.signals:
        if signal.name == "value":
            signal.name = stated.get("name", signal.name)
            signal.unit = stated.get("units", signal.unit)
    return found
