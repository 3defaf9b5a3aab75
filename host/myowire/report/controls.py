"""What a reader can choose on a page, and the parts of a plot that follow the choice."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Control:
    """One choice among named steps, shared by every plot that uses it."""

    label: str
    steps: Sequence[str]

    def pick(self, options: Iterable[object], fallback: int | None = None) -> "Chosen":
        """Return a stand-in for any value of a plot, with one option for each step.

        While nothing is selected the option at `fallback` is shown; without one, the trace that
        holds the value is hidden. Raises ValueError unless there is an option for each step.
        """
        listed = list(options)
        if len(listed) != len(self.steps):
            raise ValueError(f"{self.label} has {len(self.steps)} steps, not {len(listed)}.")
        return Chosen(self, listed, fallback)


class Selector(Control):
    """The selected channel. It is set from the page's bar or by a click, and starts with none."""


class Slider(Control):
    """A step through phases. It starts at the last, above the first figure that follows it."""


@dataclass(frozen=True, eq=False)
class Chosen:
    """A value that follows a control. Its options may be `Chosen` in turn."""

    control: Control
    options: Sequence[object]
    fallback: int | None
