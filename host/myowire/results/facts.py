"""The types of what results hold as plain JSON values."""

from typing import TypeAlias, TypedDict

Json: TypeAlias = "bool | int | float | str | list[Json] | dict[str, Json] | None"


class RecordingFacts(TypedDict):
    """A recording as results describe it. `lost` counts samples; `aux` gives units."""

    file: str | None
    format: str
    simulated: bool
    emulated: bool
    rate: float
    measured_rate: float | None
    channels: int
    samples: int
    duration: float
    lost: int
    unit: str
    names: list[str]
    aux: dict[str, str]
    grids: list[dict[str, Json]]
    gaps: list[list[int]]
    markers: list[dict[str, Json]]
    details: dict[str, Json]
