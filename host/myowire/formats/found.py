"""What a reader is asked for, and what it hands back."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.base.text import listed
from myowire.model.layout import Layout
from myowire.model.recording import Gap, Marker, Origin, Samples, Scale

Selection = str | Sequence[int | str]

MOST_CHANNELS = 4096
MOST_RATE = 1_000_000
MOST_VALUES = 1 << 32  # in a format that must be loaded whole


@dataclass(frozen=True)
class Request:
    rate: float | None = None
    channels: Selection | None = None
    variable: str | None = None


@dataclass
class Signal:
    """`emg` is None unless the format says what the signal is. `scale` is in the signal's unit."""

    name: str
    data: NDArray[Any] | None  # None where `Found.fetch` reads it
    rate: float | None = None
    unit: str = ""
    emg: bool | None = None
    scale: Scale | None = None
    length: int = 0

    def __post_init__(self) -> None:
        if self.data is not None:
            self.length = len(self.data)


@dataclass
class Found:
    """Grids number `signals` from 1. Markers and gaps count samples at the fastest EMG rate."""

    signals: list[Signal]
    origin: Origin = field(default_factory=Origin)
    warnings: list[str] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    notes: list[tuple[float, float, str]] = field(default_factory=list)  # onset s, length s, text
    grids: list[Layout] = field(default_factory=list)
    gaps: Sequence[Gap] | None = None
    fetch: Callable[[int, int, Sequence[int]], Samples] | None = None  # signals of one rate


def check_size(channels: int, samples: int) -> None:
    if channels > MOST_CHANNELS:
        raise InputError(f"The file has {channels:,} channels; the limit is {MOST_CHANNELS:,}.")
    if channels * samples > MOST_VALUES:
        raise InputError(
            f"The file has {channels * samples:,} values; the limit is {MOST_VALUES:,}. "
            "Only EDF and BDF files may be larger."
        )


def choose(options: Sequence[str], wanted: str | None, noun: str) -> int:
    """Which of a file's variables, sheets or streams to read."""
    if not options:
        raise InputError(f"The file has no {noun} with samples in it.")
    if wanted in options:
        return options.index(wanted)
    if wanted is None and len(options) == 1:
        return 0
    problem = f"has no {noun} '{wanted}'" if wanted else f"has more than one {noun}"
    raise InputError(f"The file {problem}. Pick one with --variable: {listed(options)}.")


def pick(selection: Selection, names: Sequence[str]) -> list[int]:
    """Names, or numbers and ranges from 1, as positions from 0."""
    parts = selection
    if isinstance(selection, str):
        parts = [selection] if selection in names else selection.split(",")
    rows: list[int] = []
    for part in parts:
        text = str(part).strip()
        numbers = re.fullmatch(r"([0-9]{1,9})(?:\s*-\s*([0-9]{1,9}))?", text)
        alike = [k for k, name in enumerate(names) if name == text] or [
            k for k, name in enumerate(names) if name.casefold() == text.casefold()
        ]
        if numbers:
            first, last = int(numbers[1]), int(numbers[2] or numbers[1])
            if not 1 <= first <= last <= len(names):
                raise InputError(f"There is no channel {text}; they run from 1 to {len(names)}.")
            rows += range(first - 1, last)
        elif len(alike) == 1:
            rows += alike
        elif alike:
            raise InputError(f"More than one channel is called '{text}'. Give its number.")
        else:
            raise InputError(f"There is no channel '{text}'. The channels are {listed(names)}.")
    if not rows:
        raise InputError("No channel is selected.")
    return list(dict.fromkeys(rows))
