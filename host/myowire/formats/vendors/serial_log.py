"""What a board printed, as a serial monitor saves it: time stamps, labels or brackets on each line.

Such lines are "10:15:02.113 -> 512,498", "left:512 right:498" and "(512, 498)".
"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from myowire.base.tables import as_text, first_lines, lines_of
from myowire.formats.common import table
from myowire.formats.found import Found, Request
from myowire.formats.rewritten import read_rewritten

NAME = "a serial monitor's log"
Form = tuple[bool, tuple[str, ...]]  # whether a line is stamped, and each value's label

_LINES_TO_JUDGE = 200
_FEWEST_LINES = 20
_USUAL_SHARE = 0.8
_LONGEST_LINE = 2000
_STAMP = re.compile(r"(\d\d:\d\d:\d\d[.:]\d+) ?->? ?|\[(\d\d:\d\d:\d\d[.:]\d+)\] ?")
_VALUE = re.compile(
    r"(?:>?([^\W\d][\w .]{0,40}?) ?[:=]\s*)?([-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)(?:[\s,;|]+|$)"
)


def _parse(line: str) -> tuple[Form, list[str]] | None:
    """A line's form and its cells; None if it isn't only values."""
    text = line.strip()
    cells = []
    if stamp := _STAMP.match(text):
        cells.append(stamp[1] or stamp[2])
        text = text[stamp.end() :]
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1].strip()
    labels = []
    at = 0
    while len(text) <= _LONGEST_LINE and (value := _VALUE.match(text, at)):
        labels.append(value[1] or "")
        cells.append(value[2])
        at = value.end()
    return ((bool(stamp), tuple(labels)), cells) if labels and at == len(text) else None


def _usual_form(lines: list[str]) -> Form | None:
    """The form of most of these lines, unless that is a plain table's."""
    lines = [line for line in lines if line.strip()][:_LINES_TO_JUDGE]
    forms: Counter[Form] = Counter()
    for line in lines:
        if re.search(r"[:=\[(]", line) and (parsed := _parse(line)):
            stamped, labels = parsed[0]
            if stamped or any(labels) or line.lstrip().startswith(("[", "(")):
                forms[parsed[0]] += 1
    for form, count in forms.most_common(1):
        if count >= max(_FEWEST_LINES, _USUAL_SHARE * len(lines)):
            return form
    return None


def claims(path: Path, head: bytes) -> bool:
    """Whether most of the first lines have one such form."""
    return _usual_form(as_text(head).splitlines()) is not None


def read(path: Path, request: Request) -> Found:
    """The values on the lines of the usual form. A warning counts the other lines."""
    form = _usual_form(first_lines(path, 2 * _LINES_TO_JUDGE))
    assert form  # as `claims` found
    odd: list[int] = []
    found = read_rewritten(path, _rows(path, form, odd), lambda text: table.read(text, request))
    if odd:
        found.warnings.append(
            f"{len(odd):,} line(s) are unlike the rest and were skipped, first line {odd[0]}. If "
            "they stand for samples, what follows them is early by as many."
        )
    return found


def _rows(path: Path, form: Form, odd: list[int]) -> Iterator[list[str]]:
    stamped, labels = form
    if any(labels):
        yield ["time", *labels] if stamped else list(labels)
    for number, line in enumerate(lines_of(path), 1):
        parsed = _parse(line)
        if parsed and parsed[0] == form:
            yield parsed[1]
        elif line.strip():
            odd.append(number)
