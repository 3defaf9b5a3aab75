"""The outcome of one check, and a list of them as JUnit XML."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree

from myowire.base.files import StrPath, replacing
from myowire.base.text import printable


@dataclass
class Outcome:
    """How one rule ended. `hint` says what to do about a failure, and `basis` what it rests on."""

    name: str
    status: str  # "pass", "fail" or "skip"
    detail: str = ""
    hint: str = ""
    section: str = ""
    values: dict[str, float | list[float]] = field(default_factory=dict)
    basis: str = ""


def write_junit(path: StrPath, suite: str, outcomes: Sequence[Outcome]) -> None:
    """Write the outcomes as one test suite. Raises MyowireError if the file can't be written."""
    statuses = [outcome.status for outcome in outcomes]
    counts = {
        "tests": len(statuses),
        "failures": statuses.count("fail"),
        "skipped": statuses.count("skip"),
    }
    root = ElementTree.Element("testsuites")
    parent = ElementTree.SubElement(
        root, "testsuite", {k: str(v) for k, v in counts.items()}, name=suite
    )
    for outcome in outcomes:
        name = printable(f"{outcome.section} {outcome.name}".strip())
        case = ElementTree.SubElement(parent, "testcase", classname=suite, name=name)
        if tag := {"fail": "failure", "skip": "skipped"}.get(outcome.status):
            ElementTree.SubElement(case, tag, message=printable(outcome.detail)).text = outcome.hint
        else:
            ElementTree.SubElement(case, "system-out").text = printable(outcome.detail)
    with replacing(path) as scratch:
        ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)
