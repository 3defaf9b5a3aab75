"""Which of a file's signals are EMG, and why. docs/formats.md gives the same rules in words."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from myowire.formats.found import Signal
from myowire.formats.guessing import meaning, vocabulary
from myowire.model.recording import Samples

_SAMPLES_TO_JUDGE = 200_000
_SMALLEST_GRID = 16  # among so many alike, an odd signal is a bad electrode, and keeps its place
_LOWEST_USUAL_RATE = 200  # Hz, as on the Myo armband
_USUAL_RATE = 1000  # Hz, to judge values by when the file gives no rate
_SMOOTHING_SECONDS = 0.025  # a moving mean of this length takes out most EMG
# The share of the variance that such a mean takes out. Force and angles have under a thousandth.
_SLOW_SHARE = 1e-3
_FAST_SHARE = 0.1


@dataclass(frozen=True)
class Verdict:
    """Whether a signal is EMG. A doubtful verdict is one that the user should be warned of."""

    emg: bool
    why: str
    doubtful: bool = False


class _Clues:
    """What one signal's name and values show."""

    def __init__(self, signal: Signal, name: str) -> None:
        self.signal = signal
        self.name = name
        self.says_emg = meaning.says_emg(name)
        self.says_muscle = meaning.says_muscle(name)
        self.named = self.says_emg or self.says_muscle
        self.described = meaning.says_emg(signal.about)
        self.numbered = meaning.is_numbered_input(name)
        self.voltage = bool(meaning.microvolts(signal.unit))

    @cached_property
    def filled(self) -> int:
        """The number of samples up to the last one that has a value."""
        if self.signal.data is None or np.isfinite(self.signal.data[-1:]).all():
            return self.signal.length
        present = np.isfinite(self.signal.data)
        return len(present) - int(np.argmax(present[::-1])) if present.any() else 0

    @property
    def seconds(self) -> float:
        return self.filled / (self.signal.rate or _USUAL_RATE)

    @cached_property
    def values(self) -> Samples:
        """The first values; none if they stay on disk."""
        if self.signal.data is None:
            return np.empty(0)
        data = self.signal.data[:_SAMPLES_TO_JUDGE]
        if not np.isfinite(data).all():
            data = self.signal.data[np.isfinite(self.signal.data)][:_SAMPLES_TO_JUDGE]
        return np.asarray(data, dtype=np.float64)

    @property
    def constant(self) -> bool:
        return len(self.values) > 1 and not np.ptp(self.values)

    @cached_property
    def fast_share(self) -> float:
        """The share of the variance that is too fast for a movement; NaN if unknown."""
        width = max(round(_SMOOTHING_SECONDS * (self.signal.rate or _USUAL_RATE)), 3) | 1
        if len(self.values) < 3 * width or self.constant:
            return np.nan
        centred = self.values - self.values.mean()
        sums = np.concatenate([[0], np.cumsum(centred)])
        smooth = (sums[width:] - sums[:-width]) / width
        return float(np.var(centred[width // 2 : -(width // 2)] - smooth) / np.var(centred))


def judge(signals: Sequence[Signal]) -> list[Verdict]:
    """A verdict on each signal, by what the format declares, then by names, units and values."""
    clues = [_Clues(signal, signal.name) for signal in signals]
    declared = any(signal.emg for signal in signals)
    axes = _axes([signal.name for signal in signals])
    scalp = _on_the_scalp([signal.name for signal in signals])
    verdicts: dict[_Clues, Verdict] = {}
    for clue in clues:
        other = meaning.why_other(clue.name, clue.signal.unit)
        if clue.name in scalp:
            other = "it is named after a place on the scalp, as EEG is"
        if clue.signal.emg:
            verdicts[clue] = Verdict(True, clue.signal.why or "the file says so")
        elif declared or clue.signal.emg is False:
            why = clue.signal.why or other or "the file doesn't count it among its EMG"
            verdicts[clue] = Verdict(False, why)
        elif other:
            verdicts[clue] = Verdict(False, other)
        elif clue.name in axes:
            verdicts[clue] = Verdict(False, "it is one of three axes, X, Y and Z")
    for step in _by_values, _by_names:
        if undecided := [clue for clue in clues if clue not in verdicts]:
            verdicts |= step(undecided)
    return [verdicts[clue] for clue in clues]


def _axes(names: Sequence[str]) -> set[str]:
    """The names that differ from two others only by an x, a y or a z."""
    families: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for name in names:
        for letter in re.finditer("[xyz]", name.lower()):
            rest = name.lower()[: letter.start()], name.lower()[letter.end() :]
            families[rest][letter[0]] = name
    return {name for family in families.values() if len(family) == 3 for name in family.values()}


def _on_the_scalp(names: Sequence[str]) -> set[str]:
    """The names of EEG electrodes, such as "Cz", "Fp1." and "C3-A2", if the file has some."""
    places = {name: re.split(r"[-.: ]", name.lower())[0] for name in names}
    places = {name: place for name, place in places.items() if not meaning.says_emg(name)}
    sure = {name for name, place in places.items() if vocabulary.SCALP.fullmatch(place)}
    # A force plate has an Fz too.
    if len({places[name] for name in sure} - {"fz"}) < 2:
        return set()
    return sure | {n for n, place in places.items() if vocabulary.PERHAPS_SCALP.fullmatch(place)}


def _by_values(clues: list[_Clues]) -> dict[_Clues, Verdict]:
    """Sets aside the signals whose values can't be EMG."""
    longest = max(clue.seconds for clue in clues)
    fastest = max(clue.signal.rate or 0 for clue in clues)
    is_grid = len(clues) >= _SMALLEST_GRID
    lively = [k for k, clue in enumerate(clues) if clue.filled and not clue.constant]
    verdicts = {}
    for k, clue in enumerate(clues):
        inside = bool(lively) and lively[0] < k < lively[-1]
        plausible = clue.named or clue.voltage
        rate = clue.signal.rate or fastest
        why = ""
        if not clue.filled:
            if not (is_grid and inside):
                verdicts[clue] = Verdict(False, "it is empty", doubtful=plausible)
        elif not meaning.varies_like_emg(clue.values):
            why = "its values only step, count or glide"
        elif clue.seconds < longest / 2 and not plausible:
            why = f"it ends after {clue.filled:,} values, long before the others"
        elif rate < min(fastest / 2, _LOWEST_USUAL_RATE) and not clue.says_emg:
            why = f"its rate is only {rate:g} Hz"
        elif clue.constant and not _may_be_dead(clue, clues, inside):
            why = "it never changes"
        elif not (is_grid or clue.named or clue.numbered) and _is_the_slow_one(clue, clues):
            why = "it changes slowly, as a force or an angle does"
        if why:
            verdicts[clue] = Verdict(False, why, doubtful=True)
    return verdicts


def _may_be_dead(clue: _Clues, clues: list[_Clues], inside: bool) -> bool:
    """A dead input reads zero, or lies among live ones, or has a name that shows what it was."""
    if clue.voltage or any(other.voltage for other in clues):
        return clue.voltage
    return not clue.values[0] or inside or clue.named or clue.numbered


def _is_the_slow_one(clue: _Clues, clues: list[_Clues]) -> bool:
    return clue.fast_share < _SLOW_SHARE and any(c.fast_share > _FAST_SHARE for c in clues)


def _by_names(clues: list[_Clues]) -> dict[_Clues, Verdict]:
    """Of the signals that could be EMG, takes those with the best claim."""
    verdicts = {}
    raw = [clue for clue in clues if not meaning.has_word(clue.name, vocabulary.PROCESSED)]
    if raw:
        copies = [clue for clue in clues if clue not in raw]
        verdicts = dict.fromkeys(
            copies, Verdict(False, "it is processed, and others are raw", True)
        )
        clues = raw
    has_claim, lacking = _best_claim(clues)
    for clue in clues:
        if not has_claim(clue):
            verdicts[clue] = Verdict(False, lacking, doubtful=True)
        elif clue.says_emg:
            verdicts[clue] = Verdict(True, "its name says EMG")
        elif clue.says_muscle:
            verdicts[clue] = Verdict(True, "it is named after a muscle")
        elif clue.described:
            verdicts[clue] = Verdict(True, "its description says EMG")
        elif len(clues) < _SMALLEST_GRID and clue.fast_share < _SLOW_SHARE:
            verdicts[clue] = Verdict(True, "nothing says otherwise, but it changes slowly", True)
        elif clue.voltage:
            verdicts[clue] = Verdict(True, "it is a voltage, and nothing says otherwise")
        else:
            verdicts[clue] = Verdict(True, "nothing in its name or its values says otherwise")
    return verdicts


def _best_claim(clues: list[_Clues]) -> tuple[Callable[[_Clues], bool], str]:
    """The test that a signal must pass in this company, and what is said of one that fails."""
    if any(clue.says_emg for clue in clues):
        return lambda clue: clue.named, "only others are named as EMG"
    if any(clue.described for clue in clues):
        return lambda clue: clue.named or clue.described, "only others are described as EMG"
    if any(clue.voltage for clue in clues):
        return lambda clue: clue.named or clue.voltage, "only others are voltages"
    if 2 * sum(clue.numbered for clue in clues) > len(clues):
        return lambda clue: clue.named or clue.numbered, "the others are numbered inputs"
    return lambda clue: True, ""
