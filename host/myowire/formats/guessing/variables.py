"""Finds what other variables of a file say about one: its rate, its names and its unit."""

import itertools
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.formats.guessing import meaning
from myowire.formats.guessing.clock import simplest

# By paths such as "trial.emg" and "trials{2}.fs".
Arrays = Mapping[str, NDArray[Any]]

_RATE = re.compile(
    r"(emg)?(fs|fsamp(le)?|s?rate|sr|sf|sfreq|freq(uency)?|hz|samp\w*(rate|freq\w*))(hz)?(emg)?"
)
_STEP = re.compile(r"dt|isi|interval|sampl\w*(interval|period)")
_NAMES = re.compile(
    r"(emg|ch|chan|channels?|muscles?)?(names?|labels?|titles?)|channels|muscles|sources|columns"
)
_UNITS = re.compile(r"(emg|ch|chan|channel|data|y)?units?")
_CHANNEL_COUNT = re.compile(r"nbchan|n(um)?(of)?ch(an|annel)?s?|channels")


def last_part(path: str) -> str:
    """A variable's own name, without the structs that hold it."""
    return path.rsplit(".", 1)[-1]


def is_numeric(array: NDArray[Any]) -> bool:
    """Whether the array holds real numbers."""
    return array.dtype.kind in "iuf"


def texts(array: NDArray[Any]) -> list[str]:
    """Each item of an array of text, without outer blanks."""
    items = [np.ravel(item)[0] if np.size(item) else "" for item in array.ravel()]
    return [(x.decode(errors="replace") if isinstance(x, bytes) else str(x)).strip() for x in items]


def is_rate(name: str) -> bool:
    """Whether a variable or a column with this name would hold the sample rate."""
    return bool(_RATE.fullmatch(_key(name)))


def is_description(path: str) -> bool:
    """Whether the variable's name says that it holds rates, times or names, and no samples."""
    return is_rate(path) or bool(_NAMES.fullmatch(_key(path)))


def _key(path: str) -> str:
    return re.sub("[^a-z]", "", last_part(path).lower())


def nearest(
    arrays: Arrays, path: str, key: re.Pattern[str], fits: Callable[[NDArray[Any]], bool]
) -> list[str]:
    """The variables with such a name that fit, in the innermost struct around `path` with any."""
    found = [name for name, array in arrays.items() if key.fullmatch(_key(name)) and fits(array)]

    def closeness(name: str) -> tuple[int, int]:
        pairs = zip(name.split(".")[:-1], path.split("."), strict=False)
        shared = len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], pairs)))
        return shared, shared - name.count(".")

    best = max(map(closeness, found), default=None)
    return [name for name in found if closeness(name) == best]


def rates_of(arrays: Arrays, path: str, count: int, settled: bool) -> list[float] | None:
    """The rate of each of a variable's `count` signals, if the file has it.

    Raises InputError if it has several that could be meant, unless the user has `settled` that.
    """

    def fits(array: NDArray[Any]) -> bool:
        return is_numeric(array) and array.size in (1, count) and bool((array > 0).all())

    names = nearest(arrays, path, _RATE, fits)
    names = [name for name in names if meaning.says_emg(last_part(name))] or names
    options = {tuple(np.resize(arrays[name], count).astype(float).tolist()) for name in names}
    if len(options) > 1:
        if settled:
            return None
        rates = sorted(option[0] for option in options)
        raise InputError(f"The file has the rates {rates}. Say which with --rate.")
    if options:
        return list(options.pop())
    for name in nearest(arrays, path, _STEP, lambda array: array.size == 1 and fits(array)):
        unit = texts(arrays.get(f"{name}_units", np.array("s")))[0]
        step = float(arrays[name].item()) * (meaning.seconds(unit) or 1)
        return [simplest(1 / step, 1e-7)] * count
    return None


def names_of(arrays: Arrays, path: str, count: int) -> list[str] | None:
    """The names of a variable's `count` signals, if the file has as many."""
    found = nearest(arrays, path, _NAMES, lambda a: a.dtype.kind in "US" and a.size == count)
    return texts(arrays[found[0]]) if found else None


def units_of(arrays: Arrays, path: str, count: int) -> list[str]:
    """The unit of each of a variable's `count` signals; empty if the file has none."""
    found = nearest(arrays, path, _UNITS, lambda a: a.dtype.kind in "US" and a.size in (1, count))
    units = texts(arrays[found[0]]) if found else [""]
    return units if len(units) == count else units * count


def has_channel_count(arrays: Arrays, path: str, count: int) -> bool:
    """Whether a list of names or a stated count says that there are this many channels."""
    stated = nearest(arrays, path, _CHANNEL_COUNT, lambda a: a.size == 1 and is_numeric(a))
    return any(arrays[name].item() == count for name in stated) or bool(
        names_of(arrays, path, count)
    )
