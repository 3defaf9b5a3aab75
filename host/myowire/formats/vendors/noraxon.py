"""Noraxon's export: a row of metadata names, a row of their values, then a plain table."""

import re
from pathlib import Path

from myowire.base.errors import InputError
from myowire.base.tables import Dialect, as_text, first_lines
from myowire.formats.common import table
from myowire.formats.found import Found, Request

NAME = "Noraxon"
_FREQUENCY = re.compile(r'(?:^|([,;\t]))"?frequency"?(?:([,;\t])|$)', re.IGNORECASE)


def claims(path: Path, head: bytes) -> bool:
    lines = as_text(head).splitlines()
    return len(lines) > 3 and bool(_FREQUENCY.search(lines[0])) and not lines[2].strip(",;\t ")


def read(path: Path, request: Request) -> Found:
    names, values = [line for line in first_lines(path) if line.strip()][:2]
    marks = _FREQUENCY.search(names)
    dialect = Dialect((marks and (marks[1] or marks[2])) or ";")
    stated = dict(zip(dialect.split(names.lower()), dialect.split(values), strict=False))
    rate = dialect.number(stated.get("frequency", "?").replace(",", "."))
    if rate is None:
        raise InputError(f"The second row of {path} has no number under 'frequency'.")
    return table.read(path, request, rate)
