"""A protocol file: the steps of an experiment, checked before the first of them begins."""

import hashlib
import json
import math
import random
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from myowire.base.errors import InputError
from myowire.base.files import StrPath
from myowire.base.text import plain_spelling
from myowire.base.toml_files import load_toml

BUILT_IN = Path(__file__).with_name("protocols")
MOST_STEPS = 500
LONGEST_STEP_S = 7200
_LONGEST_TEXT = 200

_WORK_KEYS = "cue", "condition", "before", "after", "times", "rest"
# For each kind, the keys that it needs and those that it may have.
_KINDS = {
    "rest": (("seconds",), ("cue", "condition")),
    "mvc": (("seconds",), _WORK_KEYS),
    "hold": (("target",), ("seconds", "drop", "lapse", *_WORK_KEYS)),
    "repetitions": ((), ("count", "period", "seconds", "target", *_WORK_KEYS)),
    "question": (("text",), ("min", "max")),
}
_TEXTS = "cue", "condition", "text"
_WHOLE_NUMBERS = "count", "times"
_RANGES = {
    "seconds": (0.1, LONGEST_STEP_S),
    "before": (0, LONGEST_STEP_S),
    "after": (0, LONGEST_STEP_S),
    "rest": (0, LONGEST_STEP_S),
    "target": (1, 100),
    "drop": (0.1, 100),
    "lapse": (0.1, 60),
    "period": (0.4, 60),
    "count": (1, 1000),
    "times": (1, MOST_STEPS),
    "min": (-1e9, 1e9),
    "max": (-1e9, 1e9),
}


@dataclass(frozen=True)
class Step:
    """One step, with the keys of its table in the file. Times are in seconds, levels in % MVC."""

    kind: str
    seconds: float | None = None
    cue: str = ""
    condition: str = ""
    before: float = 0
    after: float = 0
    target: float | None = None
    drop: float = 5  # the endurance limit of the NMI paper
    lapse: float = 3
    count: int | None = None
    period: float | None = None
    text: str = ""
    min: float | None = None
    max: float | None = None

    def describe(self) -> str:
        """Return a few words for a list of the steps."""
        parts = ["MVC" if self.kind == "mvc" else self.kind.capitalize()]
        if self.target:
            parts.append(f"at {self.target:g} %")
        if self.count:
            parts.append(f"x {self.count}")
        if self.seconds:
            parts.append(f"for {self.seconds:g} s")
        if self.condition or self.text:
            parts.append(f"({self.condition or self.text})")
        return " ".join(parts)


@dataclass(frozen=True)
class Protocol:
    """`feedback` is the force channel's name, "emg", or empty for whichever the board has."""

    steps: tuple[Step, ...]
    shuffle: bool = False
    feedback: str = ""

    def fingerprint(self) -> str:
        """Return a digest that changes with any step, but not with comments or spacing."""
        return hashlib.sha256(json.dumps(asdict(self)).encode()).hexdigest()

    def in_order(self, seed: int) -> list[Step]:
        """Return the steps as they are run. With `shuffle` the trials swap places by `seed`."""
        steps = list(self.steps)
        if self.shuffle:
            places = _shuffled_places(steps)
            # Only `random()` is promised to give the same in every version of Python.
            draw = random.Random(seed).random
            for place, source in zip(places, sorted(places, key=lambda _: draw()), strict=True):
                steps[place] = self.steps[source]
        return steps


def built_in_names() -> list[str]:
    """Return the names of the papers' protocols."""
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def load_protocol(name: StrPath) -> Protocol:
    """Return the protocol in a file, or the built-in one of that name. Raises InputError."""
    path = Path(name)
    if not path.is_file():
        if str(name) not in built_in_names():
            choices = ", ".join(built_in_names())
            raise InputError(f"{name} is neither a file nor a built-in protocol ({choices}).")
        path = BUILT_IN / f"{name}.toml"
    table = load_toml(path)
    try:
        return _parse(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(table: dict[str, Any]) -> Protocol:
    for key, value in table.items():
        kind = {"step": list, "shuffle": bool, "feedback": str}.get(key)
        if kind is None:
            raise InputError(f"there is no key '{key}'. Use [[step]], shuffle and feedback.")
        if not isinstance(value, kind):
            raise InputError(f"{key} is {value!r}, which is the wrong kind of value.")
    steps: list[Step] = []
    for number, given in enumerate(table.get("step", []), 1):
        try:
            steps += _parse_step(given)
        except InputError as error:
            raise InputError(f"step {number} {error}") from None
        if len(steps) > MOST_STEPS:
            raise InputError(f"it has more than {MOST_STEPS} steps, the limit.")
    if not steps:
        raise InputError("it has no [[step]].")
    protocol = Protocol(tuple(steps), table.get("shuffle", False), table.get("feedback", ""))
    _require_mvc_first(protocol)
    _require_one_spelling(steps)
    return protocol


def _parse_step(given: object) -> list[Step]:
    """The step, as many `times` as it is done, with a `rest` between each two."""
    if not isinstance(given, dict) or str(given.get("kind")) not in _KINDS:
        raise InputError(f"needs a kind: {', '.join(_KINDS)}.")
    values = dict(given)
    kind = values.pop("kind")
    needed, optional = _KINDS[kind]
    for key, value in values.items():
        if key not in (*needed, *optional):
            raise InputError(f"has '{key}'; a {kind} takes {', '.join([*needed, *optional])}.")
        _check_value(key, value)
    for key in needed:
        if key not in values:
            raise InputError(f"is a {kind}, which needs {key}.")
    times = values.pop("times", 1)
    rest = values.pop("rest", 0)
    step = Step(kind, **values)
    _check_together(step)
    step = replace(step, condition=step.condition.strip())
    pause = [Step("rest", rest)] if rest else []
    return [step, *[*pause, step] * (times - 1)]


def _check_value(key: str, value: object) -> None:
    if key in _TEXTS:
        fits = isinstance(value, str) and value.strip() and value.isprintable()
        if not fits or len(str(value)) > _LONGEST_TEXT:
            raise InputError(f"needs as its {key} a line of 1 to {_LONGEST_TEXT} characters.")
        return
    low, high = _RANGES[key]
    kinds = (int,) if key in _WHOLE_NUMBERS else (int, float)
    if isinstance(value, bool) or not (isinstance(value, kinds) and low <= value <= high):
        wanted = "a whole number" if key in _WHOLE_NUMBERS else "a number"
        raise InputError(f"has {key} = {value!r}; it must be {wanted} from {low:g} to {high:g}.")


def _check_together(step: Step) -> None:
    if step.count and not step.period:
        raise InputError("has a count, which needs a period to pace it.")
    if step.count and step.seconds:
        raise InputError("has a count and seconds. Give one of them.")
    if step.kind == "hold" and not step.seconds and step.drop >= (step.target or math.inf):
        raise InputError(
            "could never reach its endurance limit. Its drop must be below its target."
        )
    if step.min is not None and step.max is not None and step.min > step.max:
        raise InputError("has a min above its max.")


def _shuffled_places(steps: list[Step]) -> list[int]:
    return [k for k, step in enumerate(steps) if step.condition and step.kind != "mvc"]


def _require_mvc_first(protocol: Protocol) -> None:
    steps = list(protocol.steps)
    aimed = [k for k, step in enumerate(steps) if step.target]
    moving = _shuffled_places(steps) if protocol.shuffle else []
    if set(aimed) & set(moving):
        aimed += moving
    if aimed and not any(step.kind == "mvc" for step in steps[: min(aimed)]):
        raise InputError("a target is per cent of the MVC, so an mvc step must come before it.")


def _require_one_spelling(steps: list[Step]) -> None:
    """A study would refuse "40 %" beside "40%", but only after the last subject had gone home."""
    spellings: dict[str, str] = {}
    for step in steps:
        first = spellings.setdefault(plain_spelling(step.condition), step.condition)
        if first != step.condition:
            raise InputError(f"it has the conditions '{first}' and '{step.condition}'. Use one.")
