"""What a reader is asked for, and what it hands back."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.base.text import listed
from myowire.model.layout import Layout
from myowire.model.recording import Gap, Marker, Origin, Samples, Scale

Selection = str | Sequence[int | str]
Use = Literal["EMG", "auxiliary", "time", "counter", "markers", "nothing"]

MOST_CHANNELS = 4096
MOST_RATE = 1_000_000
MOST_VALUES = 1 << 32  # in a format that must be loaded whole


@dataclass(frozen=True)
class Request:
    """The options of `myowire.read` that a reader may need."""

    rate: float | None = None
    channels: Selection | None = None
    variable: str | None = None


@dataclass
class Signal:
    """One signal as the file has it. `scale` is in the signal's unit.

    `emg` is None unless the format says what the signal is, and then `why` may say how. `about` is
    the file's description of it, such as the device's name.
    """

    name: str
    data: NDArray[Any] | None  # None where `Found.fetch` reads it
    rate: float | None = None
    unit: str = ""
    emg: bool | None = None
    scale: Scale | None = None
    length: int = 0
    why: str = ""
    about: str = ""
    row_of: tuple[Samples, int] | None = None  # the table that `data` is a row of, and which row

    def __post_init__(self) -> None:
        if self.data is not None:
            self.length = len(self.data)


@dataclass(frozen=True)
class Role:
    """What a signal or a column of a file was taken for, and why.

    `number` is what `channels` knows it by. Time, counters and text have none.
    """

    name: str
    taken_for: Use
    why: str
    number: int | None = None
    unit: str = ""
    rate: float | None = None
    samples: int | None = None


class Note(NamedTuple):
    """A marker that is timed in seconds from the first sample."""

    onset: float
    length: float
    text: str


@dataclass
class Found:
    """Grids number `signals` from 1. Markers and gaps count samples at the fastest EMG rate."""

    signals: list[Signal]
    origin: Origin = field(default_factory=Origin)
    warnings: list[str] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    grids: list[Layout] = field(default_factory=list)
    gaps: Sequence[Gap] | None = None
    fetch: Callable[[int, int, Sequence[int]], Samples] | None = None  # signals of one rate
    others: list[Role] = field(default_factory=list)  # the columns that are no signals


def check_size(channels: int, samples: int) -> None:
    """Raise InputError if so many channels or values are beyond the limits."""
    if channels > MOST_CHANNELS:
        raise InputError(f"The file has {channels:,} channels; the limit is {MOST_CHANNELS:,}.")
    if channels * samples > MOST_VALUES:
        raise InputError(
            f"The file has {channels * samples:,} values; the limit is {MOST_VALUES:,}. "
            "Only EDF and BDF files may be larger."
        )


def choose(options: Sequence[str], wanted: str | None, noun: str) -> int:
    """Which of a file's variables, sheets or streams to read. Raises InputError if unclear."""
    if not options:
        raise InputError(f"The file has no {noun} with samples in it.")
    if wanted in options:
        return options.index(wanted)
    if wanted is None and len(options) == 1:
        return 0
    problem = f"has no {noun} '{wanted}'" if wanted else f"has more than one {noun}"
    raise InputError(f"The file {problem}. Pick one with --variable: {listed(options)}.")


def distinct(names: Sequence[str], prefix: str = "EMG") -> list[str]:
    """The names, with missing ones filled in after `prefix` and repeated ones numbered."""
    taken: dict[str, None] = {}
    for number, given in enumerate(names, 1):
        base = given or f"{prefix}{number}"
        name = base
        copy = 1
        while name in taken:
            copy += 1
            name = f"{base} #{copy}"
        taken[name] = None
    return list(taken)


def pick(selection: Selection, names: Sequence[str]) -> list[int]:
    """Names, or numbers and ranges from 1, as positions from 0. Raises InputError if unknown."""
    parts = selection
    if isinstance(selection, str):
        parts = [selection] if selection in names else selection.split(",")
    rows = [row for part in parts for row in _positions(str(part).strip(), names)]
    if not rows:
        raise InputError("No channel is selected.")
    return list(dict.fromkeys(rows))


def _positions(text: str, names: Sequence[str]) -> Sequence[int]:
    if numbers := re.fullmatch(r"([0-9]{1,9})(?:\s*-\s*([0-9]{1,9}))?", text):
        first = int(numbers[1])
        last = int(numbers[2] or first)
        if not 1 <= first <= last <= len(names):
            raise InputError(f"There is no channel {text}; they run from 1 to {len(names)}.")
        return range(first - 1, last)
    alike = [k for k, name in enumerate(names) if name == text]
    if not alike:
        alike = [k for k, name in enumerate(names) if name.casefold() == text.casefold()]
    if not alike:
        raise InputError(f"There is no channel '{text}'. The channels are {listed(names)}.")
    if len(alike) > 1:
        raise InputError(f"More than one channel is called '{text}'. Give its number.")
    return alike
