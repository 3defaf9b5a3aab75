"""What a signal is, going by its name, its unit and its values."""

import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
_SPELLINGS = {
    "volt": "v",
    "millivolt": "mv",
    "microvolt": "uv",
    "sec": "s",
    "second": "s",
    "msec": "ms",
    "millisecond": "ms",
    "microsecond": "us",
    "count": "counts",
    "adc": "counts",
    "lsb": "counts",
    "raw": "counts",
    "a.u": "",
    "au": "",
    "n/a": "",
    "-": "",
    "*": "",
}
_OTHER_UNIT = re.compile(
    r"k?n|n[ .*·]?m{1,2}|kgf?|lbf?|m?g|[cm]?m(/s.*)?|(deg|degree|°|rad)s?(/s.*)?|%.*|°?c|k?pa"
    r"|mmhg|cmh2o|hz|bpm|l(/.*)?|k?ohm|u[st]|dps"
)
_NARROW_BRACKETS = str.maketrans("（）［］", "()[]")
_EMG = re.compile(r"(?<![a-z])s?e[mx]g|EMG", re.IGNORECASE)
_NOT_EMG = re.compile(
    r"(?<![a-z])(force|kraft|torque|moment|load|mvc|angle|acc|accel\w*|gyro?\w*|mag|imu|quat\w*"
    r"|[fmag][xyz]|cop|pos|position|velocity|marker|trigger|trig|event|sync|status|label|class"
    r"|stim\w*|switch|battery|temp\w*|ecg|ekg|eeg|eog|eda|resp\w*|aux|pressure|flow)(?![a-z])",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(.*\W)?(time|time ?stamps?|time series|zeit|temps|tiempo|tempo|tijd)(\W.*)?|t|x"
    r"|seconds?|secs?|millis|micros|ms",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"(sub ?)?frame|samples?( ?(index|number|no\.?|#))?|index|idx|n|nseq|seq|counter|packet|row|#",
    re.IGNORECASE,
)


def plain_unit(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).strip().strip("[]()").lower().replace("μ", "u")
    return _SPELLINGS.get(text, _SPELLINGS.get(text.removesuffix("s").rstrip("."), text))


def microvolts(unit: str) -> float | None:
    return _MICROVOLTS.get(plain_unit(unit))


def seconds(unit: str) -> float | None:
    return _SECONDS.get(plain_unit(unit))


def is_unit(text: str) -> bool:
    unit = plain_unit(text)
    known = unit in ("", "counts", *_MICROVOLTS, *_SECONDS)
    return known or bool(_OTHER_UNIT.fullmatch(unit))


def split_title(title: str) -> tuple[str, str]:
    """The name and the unit in such titles as "VL (mV)", "VL [mV]", "VL, mV" and "VL_mV"."""
    title = title.strip().translate(_NARROW_BRACKETS)
    if (found := re.fullmatch(r"(.*?)\s*[\[(]([^\[\]()]+)[\])]", title)) and is_unit(found[2]):
        return found[1], found[2].strip()
    found = re.fullmatch(r"(.+?)(?: in |\s*[_,/ ]\s*)([^\W_]+)", title)
    # A bare V or S is as likely to be part of a muscle's name.
    if found and (microvolts(found[2]) or (seconds(found[2]) and is_time(found[1]))):
        return found[1], found[2]
    return title, ""


def is_time(name: str, unit: str = "") -> bool:
    return bool(_TIME.fullmatch(name.replace("_", " "))) or bool(seconds(unit) and not name)


def is_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name.replace("_", " ")))


def says_emg(name: str) -> bool:
    return bool(_EMG.search(name))


def is_numbered_input(name: str) -> bool:
    return bool(re.fullmatch(r"(?i)(a|ai|adc|analog|ch|chan|channel|in|input)[ _]?\d+", name))


def says_other(name: str, unit: str) -> bool:
    if not microvolts(unit) and plain_unit(unit) not in ("", "counts"):
        return True
    # Gluteus and adductor "mag" are muscles.
    return bool(_NOT_EMG.search(re.sub(r"(?i)add\w*\W*mag", "", name)))


def varies_like_emg(values: NDArray[Any]) -> bool:
    """False for counters, clocks, labels and smooth curves. A flat channel may be a dead one."""
    steps = np.diff(values[np.isfinite(values)].astype(np.float64))
    moves = steps[steps != 0]
    if len(steps) < 20 or not len(moves):
        return True
    turns = np.count_nonzero((moves[1:] > 0) != (moves[:-1] > 0))
    counting = np.count_nonzero(steps == 1) > 0.9 * len(steps)
    return bool(turns > 0.005 * len(steps) and not counting)
