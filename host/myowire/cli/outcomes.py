"""How `check` and `scenarios` end."""

import re
from collections.abc import Sequence
from pathlib import Path

from myowire.base.errors import MyowireError
from myowire.base.files import check_target
from myowire.check.junit import Outcome, write_junit
from myowire.cli import terminal

_JUNIT_START = re.compile(rb'<\?xml [^>]*>\s*<testsuites><testsuite [^>]*name="myowire\.')


def junit_target(junit: Path | None, force: bool) -> None:
    """Raise InputError if `junit` can't be written, or holds anything but a report of ours."""
    if junit is None:
        return
    ours = False
    if junit.is_file():
        with junit.open("rb") as file:
            ours = _JUNIT_START.match(file.read(1024)) is not None
    check_target(junit, force=force or ours)


def show_outcomes(outcomes: Sequence[Outcome]) -> None:
    """Print a row for each outcome."""
    rows = []
    for outcome in outcomes:
        status = "FAIL" if outcome.status == "fail" else outcome.status
        finding = f"{outcome.detail}. Hint: {outcome.hint}" if outcome.hint else outcome.detail
        rows.append((status, f"{outcome.section} {outcome.name}".strip(), finding))
    terminal.say_table(["Result", "Check", "Finding"], rows)


def conclude(outcomes: Sequence[Outcome], suite: str, junit: Path | None) -> None:
    """Write the JUnit file, if one is wanted. Raises MyowireError if any outcome failed."""
    if junit:
        write_junit(junit, suite, outcomes)
    if failed := [outcome.name for outcome in outcomes if outcome.status == "fail"]:
        raise MyowireError(f"{len(failed)} of {len(outcomes)} failed: {'; '.join(failed)}.")
