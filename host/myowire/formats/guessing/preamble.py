"""What the lines above a table say about it: the rate, and the channels' names and units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from myowire.base.tables import rate_in
from myowire.formats.guessing import meaning
from myowire.formats.guessing.clock import rate_of_step

_LONGEST_LINE = 20_000  # room for the names of the largest grids
_START = r"(?:^|[\t,;])[\s\"#%*/]*"  # of a line or a cell
_NUMBER = r"\d+(?:[.,]\d+)?(?:e[+-]?\d+)?"
_RATE_VALUE = (
    r"""[\s"':=,;(\[]*+(?:in )?(?:(?P<before>k?hz)[\s"':=,;)\]]*+|(?:is|of) )?"""
    rf"(?P<value>\d{{1,3}}[,.' ]\d{{3}}[.,]\d+(?![\d,])|\d{{1,2}}[' ]\d{{3}}\b|{_NUMBER})"
    r"[\s\",;]*(?P<after>k?hz)?"
)
# In order of trust. A bare "frequency" must start its cell, unlike that of a filter or a camera.
_RATES = [
    re.compile(key + _RATE_VALUE, re.IGNORECASE)
    for key in (
        r"(?:emg|analog|precise)[ _]?(?:sampl\w*?[ _.]*)?(?:rate|freq(?:uency)?)",
        r"(?:sampl\w*?[ _.-]*(?:rate|freq(?:uency)?)|\bfs|\bs_?rate|\bsfreq|\bfsamp|sampled at"
        r"|abtast(?:rate|frequenz)|[ée]chantillonnage|muestreo|amostragem|campionamento)(?:_hz)?",
        _START + r"(?:(?:data|scan|acquisition|measurement) )?(?:rate|freq(?:uency|uenz)?)",
    )
]
_BARE_RATE = re.compile(rf"[\s\"#%]*({_NUMBER})[\s\",;]*(k?hz)[\s\"]*", re.IGNORECASE)
_PER_SECOND = re.compile(
    rf"({_NUMBER}) ?(?:samples? ?(?:per |/ ?)s(?:ec(?:ond)?)?|sps)\b", re.IGNORECASE
)
_STEPS = [
    re.compile(rf"(?P<value>{_NUMBER}) ?(?P<unit>\w+) ?/ ?sample", re.IGNORECASE),
    re.compile(
        _START + r"(?:sampl\w*[ _]?(?:interval|period)|interval|delta[ _]?t|dt|time step)"
        rf"""[\s"':=,;]+(?P<value>{_NUMBER})[\s",;]*(?P<unit>\w+)""",
        re.IGNORECASE,
    ),
]
_KEY_AND_LIST = re.compile(r"""[\s"#%*/]*([A-Za-z][\w .]*?)"?\s*(?::=|[:=\t,;])\s*(.*)""")
_NAMES_KEY = re.compile(
    r"(channel|signal|source) ?(names?|labels?|titles?)|labels|channels|muscles"
)
_UNITS_KEY = re.compile(r"((measure(ment)?|channel|signal|data|emg|amplitude|y) ?)?units?|einheit")
_VALUES_IN = re.compile(r"\b(?:values|data|amplitudes?|signals?|emg)(?: are| is)? in (\w+)", re.I)
_CHANNEL_LINE = re.compile(r"[\s\"#%]*(?:channel|ch|column) ?\d+\s*[:=]\s*(\S.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Preamble:
    """`names` and `units` are of the last columns. A single unit is that of every signal."""

    rate: float | None
    names: list[str]
    units: list[str]


def read_preamble(lines: Sequence[str]) -> Preamble:
    """What these lines state. Whatever they leave unsaid is None or empty."""
    lines = [line[:_LONGEST_LINE].rstrip(" \t,;") for line in lines]
    titles = _channel_lines(lines) or _counted_pairs(lines)
    if titles:
        return Preamble(stated_rate(lines), [name for name, _ in titles], [u for _, u in titles])
    names = [name for name in _listed(lines, _NAMES_KEY) if not name.isdecimal()]
    units = _listed(lines, _UNITS_KEY)
    if not all(map(meaning.is_unit, units)) and len(units) != len(names):
        units = []
    if not units:
        spoken = (found[1] for line in lines if (found := _VALUES_IN.search(line)))
        units = [unit for unit in spoken if meaning.microvolts(unit)][:1]
    return Preamble(stated_rate(lines), names, units)


def stated_rate(lines: Sequence[str]) -> float | None:
    """The sample rate that these lines state, as a rate or as the time between samples."""
    for pattern in _RATES:
        for line in lines:
            found = pattern.search(line)
            if found and (
                rate := rate_in(found["value"] + (found["after"] or found["before"] or ""))
            ):
                return rate
    for pattern in _STEPS:
        for line in lines:
            if (found := pattern.search(line)) and meaning.seconds(found["unit"]):
                return rate_of_step(found["value"], found["unit"])
    for line in lines:
        if found := _BARE_RATE.fullmatch(line):
            return rate_in(found[1] + found[2])
    # Each channel may have its own, and the rows go by the fastest.
    rates = [rate_in(text) or 0 for line in lines for text in _PER_SECOND.findall(line)]
    return max(rates, default=0) or None


def _channel_lines(lines: Sequence[str]) -> list[tuple[str, str]]:
    """Lines such as "Channel 4: 'Biceps', 200 values, engineering units: mV", from Biometrics."""
    titles = []
    for line in lines:
        if found := _CHANNEL_LINE.match(line):
            quoted = re.match(r"""(['"])(.*?)\1(?=\W|$)""", found[1])
            name, unit = meaning.split_title(quoted[2] if quoted else found[1].split(",")[0])
            if stated := re.search(r"units?\s*[:=]\s*([^\s,;]+?)\.?(?:[\s,;]|$)", found[1], re.I):
                unit = stated[1]
            elif "ADC" in found[1]:
                unit = "counts"
            titles.append((name, unit))
        elif titles and line.startswith("Digitals combined"):
            titles.append(("Digitals", ""))
    return titles


def _counted_pairs(lines: Sequence[str]) -> list[tuple[str, str]]:
    """ "2 channels", then a line for each one's name and one for its unit, from AcqKnowledge."""
    for at, line in enumerate(lines):
        if found := re.fullmatch(r"(\d{1,4}) channels?", line.strip()):
            pairs = [text.strip() for text in lines[at + 1 :][: 2 * int(found[1])]]
            if len(pairs) == 2 * int(found[1]) and any(map(meaning.microvolts, pairs[1::2])):
                return list(zip(pairs[::2], pairs[1::2], strict=True))
    return []


def _listed(lines: Sequence[str], key: re.Pattern[str]) -> list[str]:
    """The items after a key on its line, or those under it as a [HEADING], as MegaWin has them."""
    for at, line in enumerate(lines):
        heading = re.fullmatch(r"\[(.*)\]", line.strip())
        if heading and key.fullmatch(heading[1].lower()):
            section = "\n".join(lines[at + 1 :]).split("\n[")[0]
            return _items(section)
        found = _KEY_AND_LIST.fullmatch(line)
        if found and key.fullmatch(found[1].lower().replace("_", " ")):
            return _items(found[2])
    return []


def _items(text: str) -> list[str]:
    mark = next((mark for mark in "\n\t;," if mark in text.strip()), "\n")
    return [item for part in text.split(mark) if (item := part.strip(" \t\"'"))]
