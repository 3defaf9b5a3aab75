"""Which lines make up a sample, learnt from a few seconds of them. No I/O."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import groupby, pairwise
from typing import NamedTuple

from myowire.formats.guessing import meaning
from myowire.sources.text.lines import Line, Notation, Shape, parse, value_of

_FEWEST_LINES = 8  # of a kind, to know it from chance
_MOST_TAGS = 8  # a first column that cycles through more is a counter
_AS_OFTEN = 0.75  # kinds of line that come this often belong to one sample
_UNDERSTOOD = 0.75  # of the lines; the rest may be damage or messages
_NEARLY_ALL = 0.9  # of the lines
_SOME = 0.02  # of the lines: more than damage makes
_ALIKE = 0.7  # a damaged line still shares this much with a good one
_MOST_MESSAGES = 1000
_LOOKED_AT = 400  # lines, where all of them would tell no more


class Tag(NamedTuple):
    """Which of a line's numbers, or of its words, says what channel the line is of."""

    is_word: bool
    place: int

    def of(self, line: Line) -> str | None:
        """The line's tag, if it has one and a value to go with it."""
        if not self.is_word:
            return line.numbers[self.place] if len(line.numbers) > self.place + 1 else None
        words = re.findall(r"[^\W\d]\w*", " ".join(line.between))
        return words[self.place] if line.numbers and len(words) > self.place else None

    def moved(self, line: Line) -> Line:
        """The line with its tag in its shape, as if each channel had a label of its own."""
        tag = self.of(line)
        if tag is None:
            return line
        labels = list(line.shape.labels)
        units = list(line.shape.units)
        numbers = list(line.numbers)
        if self.is_word:
            labels[-1] = tag
        else:
            word = labels.pop(self.place)
            del units[self.place], numbers[self.place]
            labels[self.place] = labels[self.place] or f"{word or 'EMG'}{tag}"
        return Line(Shape(tuple(labels), tuple(units), (tag, *line.shape.marks)), numbers)


# A number is a tag only at the start or after a time, since a signal may go round as well.
_TAGS = (Tag(False, 0), Tag(False, 1), *(Tag(True, place) for place in range(8)))


@dataclass(frozen=True)
class Layout:
    """A sample is one line of each of `shapes`, in that order.

    `others` are kinds of line that come less often and are left out. `examples` has a line of
    each shape.
    """

    notation: Notation
    tag: Tag | None
    shapes: tuple[Shape, ...]
    others: tuple[Shape, ...]
    examples: tuple[str, ...]

    def parse(self, text: str) -> Line:
        """The line's shape and numbers, as this board writes them."""
        line = parse(text, self.notation)
        return self.tag.moved(line) if self.tag else line


def learn(reads: Sequence[Sequence[str]]) -> Layout | None:
    """The layout of these lines, grouped as they arrived. None if they follow no pattern."""
    texts = [text for read in reads for text in read]
    for notation in _notations(texts):
        lines = [parse(text, notation) for text in texts]
        tag = next((tag for tag in _TAGS if _is_tagged(lines[-_LOOKED_AT:], tag)), None)
        if tag:
            lines = [tag.moved(line) for line in lines]
        counts = Counter(line.shape for line in lines if line.numbers)
        most = max(counts.values(), default=0)
        if most < _FEWEST_LINES:
            continue
        members = {shape for shape, count in counts.items() if count >= _AS_OFTEN * most}
        cycle = _cycle([line.shape for line in lines if line.shape in members])
        others = () if notation is Notation.GLUED else _others(counts, members)
        if _come_in_runs(others, lines):
            return None
        understood = sum(counts[shape] for shape in (*members, *others))
        with_digits = sum(bool(re.search(r"\d", text)) for text in texts)
        if cycle and understood >= _UNDERSTOOD * with_digits:
            shapes = _from_its_start(cycle, lines, reads)
            example = {line.shape: text for line, text in zip(lines, texts, strict=True)}
            return Layout(notation, tag, shapes, others, tuple(example[s] for s in shapes))
    return None


def _notations(texts: Sequence[str]) -> list[Notation]:
    def share(pattern: str) -> float:
        return sum(bool(re.search(pattern, text)) for text in texts) / max(len(texts), 1)

    # "1,5" alone is two channels, as Arduino's plotter takes it.
    apart = r"\d(?: *[;\t|]| +)[^\d,]*\d"
    if (
        share(r"\d,\d") > 0.5
        and share(apart) > _NEARLY_ALL
        and share(r"\d\.\d|\d,\d+,|,[^\d]|,$") < 1 - _NEARLY_ALL
        and share(r"[;\t]|\d,\d+ .*\d,\d") > 0.5
    ):
        return [Notation.DECIMAL_COMMA, Notation.PLAIN]
    only_hex = share(r"(?i)^[0-9a-f\s,;]+$") > _NEARLY_ALL
    if only_hex and share(r"(?i)\d[a-df]\b") > _SOME and _is_all_hex(texts[-_LOOKED_AT:]):
        return [Notation.HEX]
    return [Notation.PLAIN, Notation.GLUED]


def _is_all_hex(texts: Sequence[str]) -> bool:
    """False for "512a300b", whose letters are labels, and where some columns are decimal."""
    rows = [re.findall(r"[0-9a-f]+", text.lower()) for text in texts]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    letters = {re.sub(r"\d", "", "".join(row)) for row in rows}
    last_digits = [{number[-1] for number in column} for column in zip(*rows, strict=True)]
    return len(letters) > 1 and set("0123456789") not in last_digits


def _is_tagged(lines: Sequence[Line], tag: Tag) -> bool:
    """True for "0,512" then "1,300", where the tag goes round a few channels."""
    lines = [line for line in lines if line.numbers]
    tags = [found for line in lines if (found := tag.of(line))]
    if len(tags) < max(len(lines) / 2, _FEWEST_LINES):
        return False
    alike = max(Counter(line.shape for line in lines).values()) > _UNDERSTOOD * len(lines)
    if tag.is_word and not alike:
        return False  # their labels tell them apart already
    usual = [each for each, count in Counter(tags).items() if count > len(tags) / (2 * _MOST_TAGS)]
    are_small = all(re.fullmatch(r"\d\d?", each) for each in usual)
    if not 2 <= len(usual) <= _MOST_TAGS or not (tag.is_word or are_small):
        return False
    turns = [
        later == earlier
        for earlier, later in zip(tags, tags[len(usual) :], strict=False)
        if earlier in usual
    ]
    changes = sum(a != b for a, b in pairwise(tags))
    return sum(turns) > _UNDERSTOOD * len(tags) and changes > _NEARLY_ALL * len(tags)


def _others(counts: Counter[Shape], members: set[Shape]) -> tuple[Shape, ...]:
    """Slower lines with labels of their own. With the same labels, they'd be damaged samples."""
    known = {label for shape in members for label in shape.labels} | {""}
    return tuple(
        shape
        for shape, count in counts.items()
        if count > 1 and set(shape.labels) - known and not _glued_digits(shape)
    )


def _come_in_runs(others: Sequence[Shape], lines: Sequence[Line]) -> bool:
    """Then they take the place of samples, as when a label tells the muscle's state."""
    runs = [(shape, len(list(run))) for shape, run in groupby(line.shape for line in lines)]
    return any(shape in others and length >= _FEWEST_LINES for shape, length in runs)


def _glued_digits(shape: Shape) -> bool:
    return bool(re.match(r"\w", shape.marks[-1])) and not shape.units[-1]


def _cycle(shapes: Sequence[Shape]) -> list[Shape] | None:
    """The order in which the kinds of line take turns, or None if they don't."""
    pairs = Counter(pairwise(shapes))
    following = {first: second for (first, second), _ in reversed(pairs.most_common())}
    cycle = [shapes[0]]
    while (shape := following.get(cycle[-1])) and shape not in cycle:
        cycle.append(shape)
    in_turn = sum(pairs[pair] for pair in pairwise([*cycle, cycle[0]]))
    whole = len(cycle) == len(set(shapes))
    return cycle if whole and in_turn >= _UNDERSTOOD * len(shapes) else None


def _from_its_start(
    cycle: list[Shape], lines: Sequence[Line], reads: Sequence[Sequence[str]]
) -> tuple[Shape, ...]:
    """Listening may begin in mid-sample. The line after the board's pause is a sample's first."""
    firsts = Counter[Shape]()
    at = 0
    for read in reads:
        if read and lines[at].shape in cycle:
            firsts[lines[at].shape] += 1
        at += len(read)
    start = 0
    ranked = firsts.most_common(2)
    if ranked and (len(ranked) == 1 or ranked[0][1] > 2 * ranked[1][1]):
        start = cycle.index(ranked[0][0])
    elif (in_order := _in_order_of_names(cycle)) is not None:
        start = in_order
    return (*cycle[start:], *cycle[:start])


def _in_order_of_names(cycle: Sequence[Shape]) -> int | None:
    """Where the time comes, or else the lowest of numbered channels."""
    labels = [shape.labels[0] for shape in cycle]
    for k, label in enumerate(labels):
        if meaning.is_time(label) or meaning.is_counter(label):
            return k
    numbers = [re.search(r"\d{1,4}", label) for label in labels]
    found = [int(number[0]) for number in numbers if number]
    return found.index(min(found)) if len(found) == len(labels) else None


class Assembler:
    """Gathers lines into samples. `_numbers` are those of the lines before shape `_next`.

    A sample is a number as text for each column, or None if one of its lines was damaged.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._places = {shape: k for k, shape in enumerate(layout.shapes)}
        self._labels = {label for shape in layout.shapes for label in shape.labels} | {""}
        self._outlines = [_outline(text) for text in layout.examples]
        self._messages = set(layout.others)
        self._numbers: list[str] | None = []
        self._next = 0
        self.damaged_bytes = 0

    def feed(self, text: str) -> list[list[str] | None]:
        """The samples that this line completes, or shows to be incomplete."""
        line = self._layout.parse(text)
        place = self._places.get(line.shape)
        if place is not None:
            return self._add(place, line.numbers)
        if self._is_message(text, line.shape):
            return []
        self.damaged_bytes += len(text)
        if len(self._places) == 1:
            return [None]
        self._numbers = None  # the next good line shows which sample it was of
        return []

    def _add(self, place: int, numbers: list[str]) -> list[list[str] | None]:
        samples: list[list[str] | None] = []
        if place < self._next:
            samples.append(None)
            self._next = 0
        if place == 0:
            self._numbers = []
        if place > self._next:
            self._numbers = None
        if self._numbers is not None:
            self._numbers += numbers
        self._next = (place + 1) % len(self._places)
        if self._next == 0:
            samples.append(self._numbers)
            self._numbers = []
        return samples

    def _is_message(self, text: str, shape: Shape) -> bool:
        """Words that aren't a sample's, or a new label for the second time."""
        if shape in self._messages or re.fullmatch(r"([-=*#_.~])\1{2,}", text):
            return True
        if set(shape.labels) - self._labels and len(self._messages) < _MOST_MESSAGES:
            self._messages.add(shape)
        outline = _outline(text)
        if any(SequenceMatcher(None, outline, usual).ratio() > _ALIKE for usual in self._outlines):
            return False
        words = re.findall(r"[^\W\d_]{3,}", text)
        usual_words = " ".join(self._outlines) + " nan inf ovf null none"
        return any(word not in usual_words and word.lower() != "nan" for word in words)


def _outline(text: str) -> str:
    return re.sub(r"[-\d.]+", "0", text[:200])


def values_of(numbers: Sequence[str] | None, layout: Layout) -> list[float]:
    """A sample's values, which are all NaN for a damaged one."""
    if numbers is None:
        return [math.nan] * sum(len(shape.labels) for shape in layout.shapes)
    return [value_of(number, layout.notation) for number in numbers]
