"""The report on one trial: the answer, what was recorded, then each method."""

from collections.abc import Sequence
from pathlib import Path

from myowire.analysis import Analysis
from myowire.analysis.fields import columns_by_axes
from myowire.analysis.trial_facts import trial_number, trial_text
from myowire.base.text import plural
from myowire.report.methods import PARTS
from myowire.report.overview import overview
from myowire.report.page import Section, labels_of, write_page
from myowire.report.verdict import details, first_screen
from myowire.report.view import View


def write_report(grids: Sequence[Analysis], path: Path) -> None:
    """Write the page on each grid's results. Raises MyowireError if it can't be written."""
    answers = []
    sections = []
    for number, result in enumerate(grids, 1):
        prefix = f"Grid {number}: " if len(grids) > 1 else ""
        view = View(result, f"{prefix}Channel")
        answer = first_screen(view)
        own = _details(view)
        for section in answer, *own:
            section.title = prefix + section.title
        answers.append(answer)
        sections += own
    name = grids[0].recording["file"]
    title = f"Fatigue report: {name}" if name else "Fatigue report"
    labels = labels_of([grids[0].recording])
    write_page(path, title, labels, answers + sections, _facts(grids))


def _facts(grids: Sequence[Analysis]) -> list[str]:
    """Who did what, if the file says so, and the size of the recording."""
    source = grids[0].source
    facts = []
    if subject := trial_text(source, "subject"):
        facts.append(f"Subject {subject}")
    if condition := trial_text(source, "condition"):
        facts.append(f"condition {condition}")
    if target := trial_number(source, "target"):
        facts.append(f"target {target:g} % MVC")
    channels = plural(sum(grid.source.n_channels for grid in grids), "channel")
    return [*facts, channels, f"{source.rate:g} Hz", f"{source.duration:.1f} s"]


def _details(view: View) -> list[Section]:
    ran = view.result.methods
    sections = [overview(view)]
    if "fatigue" in ran:
        sections.append(details(view))
    for name, part in PARTS.items():
        if name in ran:
            sections.append(Section(part.title))
            part.draw(sections[-1], view)
    sections += [_plain(name, view.result) for name in ran if name not in (*PARTS, "fatigue")]
    return [*sections, _settings(view.result)]


def _plain(name: str, result: Analysis) -> Section:
    """A method with no figures of its own: its single values, and those for each channel."""
    section = Section(name.capitalize())
    tables = columns_by_axes(result.methods[name])
    if single := tables.get(()):
        section.table(list(single), [[value.item() for value in single.values()]])
    if each := tables.get(("channel",)):
        section.table(["Channel", *each], zip(result.source.names, *each.values(), strict=True))
    section.text(f"results.json has all of its values, under {name}.", "aside")
    return section


def _settings(result: Analysis) -> Section:
    section = Section("Settings")
    rows = []
    for key, value in result.settings.items():
        if isinstance(value, dict):
            value = ", ".join(f"{name} = {own}" for name, own in value.items())
        rows.append((key, str(value)))
    section.table([], rows, "Every setting used")
    return section
