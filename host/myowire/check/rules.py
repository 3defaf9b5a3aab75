"""What a rule is, and the ways in which one ends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from myowire.base.errors import BoardError
from myowire.wire.messages import Ability

if TYPE_CHECKING:
    from myowire.check.probe import Probe

Test = Callable[["Probe"], str | None]


class Skip(Exception):
    """The rule doesn't apply, or this run can't tell. The message says why."""


class Failure(BoardError):
    """A failure whose cause is known well enough to have a hint of its own."""

    def __init__(self, problem: str, hint: str) -> None:
        super().__init__(problem)
        self.hint = hint


@dataclass(frozen=True)
class Rule:
    """`test` returns its finding to pass, and raises `BoardError` to fail."""

    section: str
    name: str
    basis: str  # the specification's own words, or for the bench the option that sets the limit
    hint: str
    test: Test
    needs: Ability | None
    vital: bool  # if it fails, the rest can't run
    explained_by: tuple["Rule", ...]  # earlier rules whose failure makes this one fail too


def rule(
    section: str,
    name: str,
    *,
    basis: str,
    hint: str,
    needs: Ability | None = None,
    vital: bool = False,
    explained_by: tuple[Rule, ...] = (),
) -> Callable[[Test], Rule]:
    """A decorator that makes a `Rule` of its test."""
    return lambda test: Rule(section, name, basis, hint, test, needs, vital, explained_by)


def demand(holds: object, problem: str) -> None:
    """Fail the rule with `problem` unless `holds` is true."""
    if not holds:
        raise BoardError(problem)
