"""What each number in a sample is: a time, a counter, EMG or something else.

The names are judged as the table reader judges them. The rest goes by how the values move.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myowire.formats.guessing import meaning
from myowire.model.recording import Samples
from myowire.sources.text.layout import Layout
from myowire.sources.unindexed import survey
from myowire.sources.unindexed.scaling import Column
from myowire.sources.unindexed.survey import CounterColumn, Heard, TimeColumn

# What sketches call these, beside the names that tables use.
_TIME = re.compile(r"(?i)(ts?|time|ticks?|elapsed|uptime)[ _]?(ms|us|s)?|us|now|millis.*|micros.*")
_COUNTER = re.compile(r"(?i)i|k|id|cnt|count|num|no|nr|pkt")
_DERIVED = re.compile(
    r"(?i)(?<![a-z])(env|envelope|rms|threshold|thresh|min|max|bat|batt|vbat"
    r"|dt|delta|interval|period|fps|rssi|crc|chk|checksum)\b"
)
# Where a channel with no electrodes sits: at a converter's ends or middle, or at its supply.
_RESTING = {0, 3.3, 5, 3300, 5000} | {2**bits - less for bits in range(7, 25) for less in (0, 1)}
_MOST_TURNS = 8  # channels that might take turns on lines that look alike
_MAINS_HZ = 50, 60
_NEARLY_WHOLE = 0.1  # of a cycle of the mains
_UNDAMAGED = 0.99  # of a column's values, on any usable link


@dataclass(frozen=True)
class Roles:
    """`channels` are the columns to record. `remarks` say what became of any doubtful one."""

    counter: CounterColumn | None
    time: TimeColumn | None
    channels: list[Column]
    remarks: list[str]


def columns_of(
    layout: Layout, heard: Heard, decimals: Sequence[int | None], heading: str
) -> list[Column]:
    """A column for each number of a sample, named by its label or by the line `heading`."""
    labels: list[str] = []
    units: list[str] = []
    for shape in layout.shapes:
        labels += _inherited(shape.labels)
        units += shape.units
    titles = _titles(heading, len(labels))
    if titles and not any(labels):
        labels = [name for name, _ in titles]
        units = [unit or stated for unit, (_, stated) in zip(units, titles, strict=True)]
    return [
        Column(k, labels[k], units[k], True, heard.table[k], decimals[k])
        for k in range(len(labels))
    ]


def _inherited(labels: Sequence[str]) -> list[str]:
    """In `emg: 1, 2` both numbers are "emg"."""
    names: list[str] = []
    for label in labels:
        last = names[-1] if names else ""
        names.append(label or ("" if _says_time(last) or _says_counter(last) else last))
    return names


def _titles(heading: str, count: int) -> list[tuple[str, str]]:
    cells = [cell.strip(" \"'") for cell in re.split(r"[,;\t|]", heading.strip("#,; "))]
    if len(cells) == 1:  # any sentence has blanks, so these words must all look like titles
        cells = heading.strip("# ").split()
        tests = meaning.says_emg, meaning.is_numbered_input, _says_time, _says_counter
        if not all(any(test(cell) for test in tests) for cell in cells):
            return []
    if len(cells) != count or not all(re.search(r"[^\W\d]", cell) for cell in cells):
        return []
    return [meaning.split_title(cell) for cell in cells]


def _says_time(name: str, unit: str = "") -> bool:
    return meaning.is_time(name, unit) or bool(_TIME.fullmatch(name) or meaning.seconds(unit))


def _says_counter(name: str) -> bool:
    return meaning.is_counter(name) or bool(_COUNTER.fullmatch(name))


def _only_rises(values: Samples) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps > 0).any() and np.mean(steps < 0) <= 0.1 * np.mean(steps > 0))


def _is_lively(values: Samples) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite) and np.ptp(finite) and meaning.varies_like_emg(finite))


def roles_of(columns: Sequence[Column], heard: Heard, layout: Layout) -> Roles:
    """Sort the columns. At least one stays a channel, unless none has a number in it."""
    remarks = [
        f"{_title(column)} has no numbers, and is left out."
        for column in columns
        if not np.isfinite(column.values).any()
    ]
    left = [c for c in _without_numbering(columns) if np.isfinite(c.values).any()]
    left = [column for column in left if not _is_tag(column, layout)]
    has_signal = any(_is_lively(c.values) and not _only_rises(c.values) for c in left)
    counter = None
    time = None
    channels: list[Column] = []
    for k, column in enumerate(left):
        role = None
        if channels or k < len(left) - 1:
            role = _role(column, heard, has_signal=has_signal)
        if isinstance(role, CounterColumn):
            counter = counter or role
        elif isinstance(role, TimeColumn):
            if time is None or (role.ticks_a_second and not time.ticks_a_second):
                time = role
        else:
            channels.append(column)
    return Roles(counter, time, _sorted_out(_numbered(channels), has_signal), remarks)


def _is_tag(column: Column, layout: Layout) -> bool:
    """The 0 and the 1 in `0:512 1:300`."""
    marks = [mark for shape in layout.shapes for mark in shape.marks[-len(shape.labels) :]]
    return marks[column.place] in (":", "=") and _constant(column) is not None


def _constant(column: Column) -> float | None:
    """The one value that it has, but for damage."""
    values = column.values[np.isfinite(column.values)]
    if len(values) and np.mean(values == np.median(values)) > _UNDAMAGED:
        return float(np.median(values))
    return None


def _without_numbering(columns: Sequence[Column]) -> Sequence[Column]:
    """In `EMG 1 512 EMG 2 300`, the 1 and the 2 belong to the labels."""
    for start in 0, 1:  # a time may come first
        numbers = [_constant(column) for column in columns[start::2]]
        counting = [list(range(first, first + len(numbers))) for first in (0, 1)]
        if len(numbers) > 1 and numbers in counting and (len(columns) - start) % 2 == 0:
            pairs = zip(columns[start::2], columns[start + 1 :: 2], strict=True)
            named = [replace(value, name=number.name) for number, value in pairs]
            return [*columns[:start], *named]
    return columns


def _role(column: Column, heard: Heard, *, has_signal: bool) -> CounterColumn | TimeColumn | None:
    says_time = _says_time(column.name, column.unit)
    says_counter = _says_counter(column.name)
    counter = survey.counter_of(column.values)
    if counter and says_counter:
        return CounterColumn(column.place, counter)
    if timer := survey.timer_of(column.values):
        ticks = survey.ticks_a_second(heard, column.place, timer, column.unit or column.name)
        just_counts = timer.period == 1
        if says_time or (ticks and not just_counts):
            return TimeColumn(column.place, timer, ticks)
    if not (has_signal or says_counter):
        return None  # among nothing but ramps, it is a test pattern like the rest
    if counter:
        return CounterColumn(column.place, counter)
    if timer and (says_counter or not column.name) and column.decimals == 0:
        return TimeColumn(column.place, timer, None)
    return None


def _numbered(columns: Sequence[Column]) -> list[Column]:
    """Columns that share a label get numbers after it."""
    total = Counter(column.name for column in columns)
    seen = Counter[str]()
    named = []
    for column in columns:
        seen[column.name] += 1
        if column.name and total[column.name] > 1:
            column = replace(column, name=f"{column.name}{seen[column.name]}")
        named.append(column)
    return named


def _sorted_out(columns: Sequence[Column], has_signal: bool) -> list[Column]:
    """Marks those that aren't EMG, unless that would leave none."""

    limits = _plotter_limits(columns)

    def is_other(column: Column) -> bool:
        if _DERIVED.search(column.name.replace("_", " ")):
            return True
        if meaning.says_emg(column.name):
            return False
        if has_signal and (column.place in limits or _is_no_signal(column)):
            return True
        return meaning.says_other(column.name, column.unit)

    if all(is_other(column) for column in columns):
        return list(columns)
    return [
        replace(column, emg=False, name=column.name or f"Column {column.place + 1}")
        if is_other(column)
        else column
        for column in columns
    ]


def _is_no_signal(column: Column) -> bool:
    """A slow clock, a switch, or a fixed number at which no dead channel would sit."""
    values = column.values[np.isfinite(column.values)]
    if _only_rises(values) or _only_rises(-values):
        return True
    constant = _constant(column)
    if constant is None:
        return set(values.tolist()) == {0, 1}
    is_input = meaning.is_numbered_input(column.name) or meaning.says_muscle(column.name)
    return not is_input and np.ptp(values) == 0 and abs(constant) not in _RESTING


def _plotter_limits(columns: Sequence[Column]) -> list[int]:
    """The places of two fixed numbers, as sketches print to stop a plotter from rescaling."""
    fixed = {c.place: _constant(c) for c in columns if not c.name and _constant(c) is not None}
    return list(fixed) if len(fixed) == len(set(fixed.values())) == 2 else []


def split_samples(columns: Sequence[Column], samples: int) -> tuple[list[Column], list[int]]:
    """For lines whose EMG is that of several samples, one after another.

    Returns the columns of one sample, and the places in a line of each sample's values in turn.
    """
    emg = [column for column in columns if column.emg]
    others = [column for column in columns if not column.emg]
    width = len(emg) // samples
    order = []
    for sample in range(samples):
        order += [column.place for column in (*emg[sample * width :][:width], *others)]
    channels = [
        replace(emg[k], values=np.concatenate([column.values for column in emg[k::width]]))
        for k in range(width)
    ]
    return [replace(column, place=k) for k, column in enumerate([*channels, *others])], order


def turns_in(values: Samples, rate: float) -> int:
    """How many signals seem to take turns in one column: 1, unless every nth value is far closer.

    Hum repeats too, so a pattern that the mains could make doesn't count.
    """

    def distance(lag: int) -> float:
        steps = np.abs(values[lag:] - values[:-lag])
        return float(np.median(steps[np.isfinite(steps)])) if np.isfinite(steps).any() else 0.0

    for turns in range(2, _MOST_TURNS + 1):
        if 0 < distance(turns) < distance(1) / 3:
            cycles = [hz * turns / rate for hz in _MAINS_HZ]
            is_hum = any(each > 0.5 and abs(each - round(each)) < _NEARLY_WHOLE for each in cycles)
            return 1 if is_hum else turns
    return 1


def _title(column: Column) -> str:
    return f"'{column.name}'" if column.name else f"Column {column.place + 1}"
