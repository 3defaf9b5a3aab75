import re

from myowire.analysis import METHODS
from myowire.emulator.faults import KINDS
from myowire.model.grids import KNOWN
from myowire_device.config import DEFAULTS
from tests.released import surface
from tests.support.golden import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("[dhp]*/*.md")]


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors_of(target))


def test_every_link_leads_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)]+)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > 20
    assert [(page.name, link) for page, link in links if not leads_somewhere(page, link)] == []


def test_every_setting_fault_and_grid_is_documented():
    wanted = {
        "methods.md": [key for method in METHODS.values() for key in vars(method.Settings())],
        "emulator.md": KINDS,
        "formats.md": KNOWN,
        "firmware.md": DEFAULTS,
    }
    for page, names in wanted.items():
        text = (ROOT / "docs" / page).read_text("utf-8")
        assert [name for name in names if f"`{name}`" not in text] == [], page


def test_every_public_name_is_documented():
    pages = " ".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    named = set(re.findall(r"\w+", " ".join(re.findall(r"(?s)```.*?```|`[^`]+`", pages))))
    paths = [entry.partition("(")[0] for entry in surface.python()]
    assert [path for path in paths if "." in path and path.split(".")[-1] not in named] == []


def test_the_example_test_is_shown_as_it_is():
    assert (ROOT / "examples/ci_project/test_my_code.py").read_text("utf-8") in (
        ROOT / "docs/testing.md"
    ).read_text("utf-8")
