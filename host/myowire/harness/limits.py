"""The `[metrics]` of a scenario: limits on the values that the analysis gives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.model.recording import Recording
from myowire.results.trial import Result, analyse

NUMBER = int, float
_BOUNDS = {"min": NUMBER, "max": NUMBER, "within": NUMBER, "equals": (str, list)}


def check_keys(table: object, kinds: Mapping[str, Any], where: str) -> None:
    """Raise InputError unless `table` has only the keys of `kinds`, each with its type."""
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table of {', '.join(kinds)}.")
    for key, value in table.items():
        if key not in kinds:
            raise InputError(f"{where} has '{key}', which is not one of {', '.join(kinds)}.")
        if isinstance(value, bool) or not isinstance(value, kinds[key]):
            raise InputError(f"{where} has {key} = {value!r}, which is the wrong kind of value.")


@dataclass(frozen=True)
class Limit:
    """At least one bound on every value of the result `method.field`."""

    method: str
    field: str
    bounds: Mapping[str, Any]

    @classmethod
    def parse(cls, name: str, bounds: Any) -> "Limit":
        """Return the limit for one entry of `[metrics]`. Raises InputError if it is wrong."""
        check_keys(bounds, _BOUNDS, f'The metric "{name}" (write its name in quotes)')
        if not bounds:
            raise InputError(f'The metric "{name}" has no bound. Give {", ".join(_BOUNDS)}.')
        method, _, field = name.partition(".")
        return cls(method, field, bounds)

    @property
    def name(self) -> str:
        """As the scenario wrote it."""
        return f"{self.method}.{self.field}"


def broken_limits(
    limits: list[Limit], recording: Recording, source: Recording, settings: dict[str, Any] | None
) -> Iterator[str]:
    """Yield a sentence for each bound that `recording` breaks. `within` compares with `source`."""
    if not limits:
        return
    methods = list({limit.method: None for limit in limits if limit.method != "quality"})
    result = analyse(recording, methods, settings=settings)
    clean = result
    if any("within" in limit.bounds for limit in limits):
        clean = analyse(source, methods, settings=settings)
    for limit in limits:
        values = _values(result, limit)
        for kind, bound in limit.bounds.items():
            if kind != "equals" and values.dtype.kind not in "if":
                raise InputError(f"{limit.name} is not a number, so it takes only equals.")
            if fault := _fault(values, kind, bound, _values(clean, limit)):
                yield f"{limit.name} has {fault}, against {kind} = {bound}"


def _values(result: Result, limit: Limit) -> NDArray[Any]:
    parts = []
    for grid in result.grids:
        found = grid.quality if limit.method == "quality" else grid.methods[limit.method]
        known = [field.name for field in fields(found)]
        if limit.field not in known:
            raise InputError(f"{limit.method} has {', '.join(known)}, but no '{limit.field}'.")
        parts.append(np.ravel(getattr(found, limit.field)))
    return np.concatenate(parts)


def _fault(values: NDArray[Any], kind: str, bound: Any, clean: NDArray[Any]) -> str:
    """What breaks the bound; empty if nothing does."""
    if isinstance(bound, list):
        return "" if values.tolist() == bound else str(values.tolist())
    if values.size == 0 or (values.dtype.kind == "f" and np.isnan(values).all()):
        return "no value"
    if kind == "equals":
        kept = values == bound
    elif kind == "min":
        kept = values >= bound
    elif kind == "max":
        kept = values <= bound
    elif values.size != clean.size:
        return f"{values.size} values where the source has {clean.size}"
    else:
        kept = np.isclose(values, clean, rtol=bound, atol=0, equal_nan=True)
    return "" if kept.all() else str(values[~kept][0])
