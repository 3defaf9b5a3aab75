"""How `check` and `scenarios` end."""

from collections.abc import Sequence
from pathlib import Path

from myowire.base.errors import MyowireError
from myowire.check.junit import Outcome, write_junit
from myowire.cli import terminal


def show_outcomes(outcomes: Sequence[Outcome]) -> None:
    rows = [
        (
            "FAIL" if o.status == "fail" else o.status,
            f"{o.section} {o.name}".strip(),
            o.detail + f". Hint: {o.hint}" * bool(o.hint),
        )
        for o in outcomes
    ]
    terminal.say_table(["Result", "Check", "Finding"], rows)


def conclude(outcomes: Sequence[Outcome], suite: str, junit: Path | None) -> None:
    if junit:
        write_junit(junit, suite, outcomes)
    if failed := [outcome.name for outcome in outcomes if outcome.status == "fail"]:
        raise MyowireError(f"{len(failed)} of {len(outcomes)} failed: {'; '.join(failed)}.")
