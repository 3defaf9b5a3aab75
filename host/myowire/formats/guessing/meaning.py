"""What a signal is, going by its name, its unit and its values."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from myowire.formats.guessing import vocabulary

_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "v": "volt",
        "mv": "millivolt mvolt milliv мв",
        "uv": "microvolt mikrovolt uvolt microv muv мкв",
        "nv": "nanovolt",
        "s": "sec second sek seg",
        "ms": "msec millisec millisecond msecs",
        "us": "usec microsec microsecond",
        "ns": "nanosecond",
        "min": "minute",
        "counts": "count cnt adc adu lsb raw bit digit adccount adcunit adcvalue",
        "": "a.u au arb arb.unit arbitrary arbitraryunit n/a na none nounit unitless unknown - * ?",
    }.items()
    for spelling in [unit, *spellings.split()]
}
# The micro sign in UTF-8, Shift-JIS, GBK or a DOS code page but read as Western, or lost.
_GARBLED_MICRO = re.compile("(Âµ|Î¼|[ƒ\x83]Ê|¦Ì|æ|ï¿½|\ufffd{1,2}|\\?)(?=[Vv])")
_OTHER_UNIT = re.compile(
    r"k?n|newtons?|n[ .*·-]?m{1,2}|kgf?|lb[fs]?|m?g|[cm]?m(/\(?s.*)?|(deg|degree|°|rad)s?(/s.*)?"
    r"|%.*|°?c|k?pa|mmhg|cmh2o|hz|bpm|m?l(/.*)?|[km]?ohms?|u[st]|dps|gauss|m?a|w|rpm|db"
)
_SIDES = "L", "l", "A", "a", "M"
_CLOCK_PATTERN = re.compile(r"(h+:)?m+:s+([.,:][mfs0]+)?")  # such as hh:mm:ss.mmm
_NARROW_BRACKETS = str.maketrans("（）［］", "()[]")
_EMG = re.compile(r"emg|(?<![a-z])exg|electromyo|эмг|肌电|筋電", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]{2,}(?=[xyz](?![a-z]))|[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_FORCE_PLATE = re.compile(r"(?<![a-z])[fm]\d{1,2}[xyz](?![a-z])", re.IGNORECASE)
_TIME_WORD = re.compile(
    r"(all|date|elapsed|unix|sample|rel|abs)?time(s|stamps?|vec(tor)?)?|zeit|temps|tiempo|tempo"
    r"|tijd|tid|czas|aika"
)
_TIME_NAME = re.compile(
    r"t|x|ts|x value|seconds?|secs?|millis(ec(ond)?s?)?|micros|ms|min|elapsed|clock"
    r"|время|时间|時間",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"(sub ?)?frames?( ?(number|no\.?|#))?"
    r"|samples?( ?(index|idx|number|num|nr|no\.?|#|count(er)?))?"
    r"|index|idx|n|no\.?|nr\.?|nseq|seq|counter|packet|row|item|#|unnamed: 0",
    re.IGNORECASE,
)
_NUMBERED_INPUT = re.compile(
    r"(a|ai|adc|analog|c|ch|chan|channel|canal|kanal|in|input|sensor|electrode|voltage)?[ _]?\d+",
    re.IGNORECASE,
)

NEARLY_ALL = 0.9  # of a counter's steps are alike; the rest are losses, or its wrapping round
MOST_STEPS_BACK = 0.2  # times of arrival step back now and then, and a signal on half its steps
_FEWEST_STEPS = 20  # fewer say nothing about a signal
_STEPS_FOR_A_MEDIAN = 1000
# EMG turns round a few hundred times a second: at 20 kHz, on one step in a hundred.
_FEWEST_TURNS = 0.005


def plain_unit(unit: str) -> str:
    """A unit in one spelling, such as "uv", "ms" or "counts"; empty if it says nothing."""
    text = unicodedata.normalize("NFKC", _GARBLED_MICRO.sub("u", unit))
    text = text.strip().strip("[]()").strip().lower().replace("μ", "u")
    if _CLOCK_PATTERN.fullmatch(text):
        return "s"
    joined = re.sub("[ _]", "", text).rstrip(".")
    for spelling in joined, joined.removesuffix("s"):
        if spelling in _SPELLINGS:
            return _SPELLINGS[spelling]
    return text


def microvolts(unit: str) -> float | None:
    """How many microvolts the unit is, or None if it is no voltage."""
    return _MICROVOLTS.get(plain_unit(unit))


def seconds(unit: str) -> float | None:
    """How many seconds the unit is, or None if it is no time."""
    return _SECONDS.get(plain_unit(unit))


def is_unit(text: str) -> bool:
    """Whether the text is a known unit, or says that there is none."""
    unit = plain_unit(text)
    known = unit in ("", "counts", *_MICROVOLTS, *_SECONDS)
    return known or bool(_OTHER_UNIT.fullmatch(unit))


def split_title(title: str) -> tuple[str, str]:
    """The name and the unit in such titles as "VL (mV)", "VL [mV]", "VL, mV" and "VL_mV"."""
    title = title.strip().translate(_NARROW_BRACKETS)
    bracketed = re.fullmatch(r"(.*?)[\s,]*[\[(]([^\[\]()]+)[\])]", title)
    # "(L)" is far more often the left side than litres, and "(M)" medial than metres.
    if bracketed and is_unit(bracketed[2]) and bracketed[2].strip() not in _SIDES:
        return bracketed[1], bracketed[2].strip()
    if (after_comma := re.fullmatch(r"(.+),\s*(\S{2,}|[Ng%])", title)) and is_unit(after_comma[2]):
        return after_comma[1], after_comma[2]
    # After any other mark, only these units can't be part of a muscle's name.
    last = re.fullmatch(r"(.+?)(?: in |\s*[_,/ ]\s*)([^\W_]+)", title)
    if last and (microvolts(last[2]) or (seconds(last[2]) and is_time(last[1]))):
        return last[1], last[2]
    return title, ""


def words_of(name: str) -> list[str]:
    """The words of a name, in plain lower case: "AccX_1" and "ACCx" have "acc" and "x"."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return [word.lower() for word in _WORD.findall(plain)]


def has_word(name: str, pattern: re.Pattern[str]) -> bool:
    """Whether a whole word of the name matches a pattern of `vocabulary`."""
    return any(pattern.fullmatch(word) for word in words_of(name))


def is_time(name: str, unit: str = "") -> bool:
    """Whether a column with this name and unit would hold times."""
    if not name:
        return bool(seconds(unit))
    return has_word(name, _TIME_WORD) or bool(_TIME_NAME.fullmatch(name.replace("_", " ")))


def is_counter(name: str) -> bool:
    """Whether a column with this name would count rows."""
    return bool(_COUNTER.fullmatch(name.replace("_", " ")))


def says_emg(name: str) -> bool:
    """Whether the name has EMG in it."""
    return bool(_EMG.search(name))


def says_muscle(name: str) -> bool:
    """Whether the name has a muscle in it, in full or by a usual abbreviation."""
    return has_word(name, vocabulary.MUSCLE) or has_word(name, vocabulary.MUSCLE_ABBREVIATION)


def is_numbered_input(name: str) -> bool:
    """Whether the name is only an input's number, such as "A1" or "Channel 3"."""
    return bool(_NUMBERED_INPUT.fullmatch(name))


def why_other(name: str, unit: str) -> str:
    """Why a signal with this name and unit isn't EMG; empty if it may be."""
    named = says_emg(name) or says_muscle(name)
    could_be_emg = microvolts(unit) or plain_unit(unit) in ("", "counts")
    if not could_be_emg and (is_unit(unit) or not named):
        return f"its unit is {unit}"
    if _FORCE_PLATE.search(name):
        return "its name says that it is a force or a moment"
    kind = _kind(name, vocabulary.OTHER)
    # No thermometer gives microvolts, so there "Temp" is the temporalis.
    temporalis = "temp" in words_of(name) and plain_unit(unit) in ("uv", "mv")
    # Nor does a goniometer, so there "Wrist flexion" names a muscle by its action.
    action = has_word(name, vocabulary.ACTION) and plain_unit(unit) == "uv"
    if not (kind or named or temporalis or action):
        kind = _kind(name, vocabulary.PERHAPS_OTHER)
    return f"its name says that it is {kind}" if kind else ""


def _kind(name: str, kinds: Mapping[str, re.Pattern[str]]) -> str:
    return next((kind for kind, pattern in kinds.items() if has_word(name, pattern)), "")


def says_other(name: str, unit: str) -> bool:
    """Whether the name or the unit shows that a signal isn't EMG."""
    return bool(why_other(name, unit))


def varies_like_emg(values: NDArray[np.float64]) -> bool:
    """False for finite values that count, step or glide. A flat channel may be a dead one."""
    steps = np.diff(values)
    moves = steps if steps.all() else steps[steps != 0]
    if len(steps) < _FEWEST_STEPS or not len(moves):
        return True
    rising = moves > 0
    turns = np.count_nonzero(rising[1:] != rising[:-1])
    # A counter that wraps round turns too, but nearly all its steps are the same.
    usual = np.median(steps[:: len(steps) // _STEPS_FOR_A_MEDIAN + 1])
    counting = usual > 0 and np.mean(steps == usual) > NEARLY_ALL
    return bool(turns > _FEWEST_TURNS * len(steps) and not counting)
