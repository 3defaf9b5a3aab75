"""What an analysis returns, with a declared field for each method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from myowire.analysis.fields import to_json
from myowire.analysis.methods.bispectral import Bispectral
from myowire.analysis.methods.complexity import Complexity
from myowire.analysis.methods.fatigue import Fatigue
from myowire.analysis.methods.force import Force
from myowire.analysis.methods.network import Network
from myowire.analysis.methods.nmi import Nmi
from myowire.analysis.methods.repetitions import Repetitions
from myowire.analysis.methods.spectral import Spectral
from myowire.analysis.methods.topomap import Topomap
from myowire.analysis.methods.velocity import Velocity
from myowire.analysis.quality import Assessment
from myowire.model.recording import Recording

SCHEMA = 1

Found = TypeVar("Found")


class _Method(Generic[Found]):
    """A field that holds the result of the method of its name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, results: "MethodResults | None", owner: type) -> Found:
        found: Any = self if results is None else results.of_method(self._name)
        return found  # type: ignore[no-any-return]


class MethodResults(ABC):
    """Each method's result as a field. One that didn't run raises AttributeError, and says why."""

    fatigue = _Method[Fatigue]()
    nmi = _Method[Nmi]()
    network = _Method[Network]()
    complexity = _Method[Complexity]()
    topomap = _Method[Topomap]()
    bispectral = _Method[Bispectral]()
    spectral = _Method[Spectral]()
    velocity = _Method[Velocity]()
    force = _Method[Force]()
    repetitions = _Method[Repetitions]()

    @abstractmethod
    def of_method(self, name: str) -> Any:
        """Return a method's result by its name. Raises AttributeError if it didn't run."""

    if not TYPE_CHECKING:  # so that a type checker still catches a typo

        def __getattr__(self, name: str) -> Any:
            """Serves a method that a user has added to `METHODS`."""
            if name.startswith("_") or not vars(self):  # copy and pickle probe an empty object
                raise AttributeError(name)
            return self.of_method(name)


@dataclass
class Analysis(MethodResults):
    """The results for one grid, or for a recording with no more than one.

    `methods` has those that ran, by name, and `skipped` the reason for each that didn't apply.
    `passed_over` has the same for the methods that are meant for another kind of task.
    """

    recording: dict[str, Any]
    settings: dict[str, Any]
    warnings: list[str]
    quality: Assessment
    source: Recording = field(repr=False)
    methods: dict[str, Any] = field(default_factory=dict, repr=False)
    skipped: dict[str, str] = field(default_factory=dict)
    passed_over: dict[str, str] = field(default_factory=dict, repr=False)
    schema: int = SCHEMA

    def of_method(self, name: str) -> Any:
        """Return a method's result by its name. Raises AttributeError if it didn't run."""
        if name in self.methods:
            return self.methods[name]
        raise AttributeError(f"The result has no '{name}': {self.why_not(name)}.")

    def why_not(self, name: str) -> str:
        """Return the reason why a method didn't run."""
        return (self.skipped | self.passed_over).get(name, "no such method ran")

    def to_json(self) -> dict[str, Any]:
        """Return what results.json holds, in plain Python values with None for undefined."""
        return dict(to_json(self.contents()))

    def contents(self) -> dict[str, Any]:
        """Return the same with each method's result as it is."""
        keys = "schema", "recording", "settings", "warnings", "skipped", "quality"
        return {key: getattr(self, key) for key in keys} | self.methods
