"""The limits of a settings file, which make a comparison a test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from myowire.analysis.agreement.figures import Figures, Finding
from myowire.analysis.agreement.measures import NAMES, Statistics
from myowire.base.errors import InputError
from myowire.base.text import listed

_SINGLE = "delay", "drift_ppm", "dropped_samples"
_BY_CHANNEL = [
    item.name
    for item in fields(Figures)
    if item.metadata.get("axes") == ("channel",) and item.name not in ("partner", "paired_by")
]
_STATISTICS = [item.name for item in fields(Statistics)]


@dataclass(frozen=True)
class Limit:
    """The range that a figure must lie in, on every paired channel."""

    key: str
    least: float
    most: float

    def judge(self, figures: Figures) -> Finding:
        """Return whether it holds. A figure that couldn't be measured doesn't."""
        values = self._values(figures)
        wanted = f"the limits are {self.least:g} to {self.most:g}"
        if math.isinf(self.least):
            wanted = f"the most allowed is {self.most:g}"
        elif math.isinf(self.most):
            wanted = f"the least allowed is {self.least:g}"
        broken = [
            f"{'not measured' if math.isnan(value) else format(value, '.4g')}{where}"
            for where, value in values
            if not self.least <= value <= self.most
        ]
        ends = dict.fromkeys(f"{end([value for _, value in values]):.4g}" for end in (min, max))
        return Finding(self.key, not broken, f"{listed(broken, 4) or ' to '.join(ends)}; {wanted}")

    def _values(self, figures: Figures) -> list[tuple[str, float]]:
        name, _, statistic = self.key.partition(".")
        if name in _SINGLE:
            value = getattr(figures, name)
            return [("", math.nan if value is None else value)]
        if not statistic:
            values = getattr(figures, name)
        elif name in figures.measures:
            values = [getattr(each, statistic) for each in figures.measures[name].channels]
        else:
            values = np.full(len(figures.names), np.nan)
        rows = zip(figures.names, figures.partner, values, strict=True)
        return [(f" on {own}", float(value)) for own, partner, value in rows if partner is not None]


def parse(table: Mapping[str, Any]) -> list[Limit]:
    """Return the limits in a table such as {"gain": {"min": 0.9}}. Raises InputError."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if key in NAMES and isinstance(value, Mapping):  # TOML nests what is written as rms.icc
            flat |= {f"{key}.{inner}": bounds for inner, bounds in value.items()}
        else:
            flat[key] = value
    return [_limit(str(key), bounds) for key, bounds in flat.items()]


def _limit(key: str, bounds: Any) -> Limit:
    name, _, statistic = key.partition(".")
    if key not in (*_SINGLE, *_BY_CHANNEL) and not (name in NAMES and statistic in _STATISTICS):
        raise InputError(
            f"There is no limit {key}. Use same_verdict, {', '.join([*_SINGLE, *_BY_CHANNEL])}, or "
            f"one of {', '.join(NAMES)} with .icc, .icc_consistency, .bias, .low or .high."
        )
    is_table = isinstance(bounds, Mapping) and bounds and set(bounds) <= {"min", "max"}
    if is_table and all(type(value) in (int, float) for value in bounds.values()):
        limit = Limit(key, bounds.get("min", -math.inf), bounds.get("max", math.inf))
        if limit.least <= limit.most:
            return limit
    raise InputError(f"The limit {key} is {bounds!r}; write it as {{ min = 0.9, max = 1.1 }}.")
