"""What the page needs of a study. The classes themselves live on a higher floor."""

from collections.abc import Sequence
from typing import Protocol

from myowire.model.recording import Samples

Cell = tuple[str, str]  # a condition and a part


class Group(Protocol):
    """As `myowire.study.group.Group`."""

    name: str
    conditions: list[str]

    def measures(self, method: str) -> list[str]: ...
    def parts(self, method: str, measure: str) -> list[str]: ...
    def channels(self, method: str, measure: str) -> list[str]: ...
    def mean_network(self, condition: str, names: Sequence[str]) -> Samples: ...
    def subjects(
        self, method: str, measure: str, cells: Sequence[Cell], channel: str = ""
    ) -> list[str]: ...
    def table(
        self, method: str, measure: str, cells: Sequence[Cell], channel: str = ""
    ) -> Samples: ...


class Test(Protocol):
    """A row of tests.csv."""

    group: str
    method: str
    measure: str
    test: str
    contrast: str
    n: int
    statistic: float
    df1: float
    df2: float
    p: float
    p_holm: float
    effect_size: str
    effect: float
    note: str


class Study(Protocol):
    """As `myowire.study.Study`."""

    findings: list[str]
    warnings: list[str]

    @property
    def tests(self) -> Sequence[Test]: ...
    @property
    def timings(self) -> Sequence[tuple[str, str, str, str, float, float]]: ...
