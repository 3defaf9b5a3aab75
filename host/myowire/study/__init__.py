"""A study: a table of recordings, each analysed once, and the papers' group statistics."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any

from myowire import analysis
from myowire.analysis.fields import write_json, write_table
from myowire.base.errors import InputError, warn
from myowire.base.files import StrPath
from myowire.base.result_folders import check_results_folder, replacing_results
from myowire.report.study import write_report
from myowire.results.facts import Json
from myowire.results.trial import merge_settings
from myowire.study.design import Trial, read_design
from myowire.study.findings import findings_of, why_untested
from myowire.study.group import Group
from myowire.study.grouping import grouping_of
from myowire.study.papers import Timing, run_tests
from myowire.study.runner import Runner
from myowire.study.statistics import Test
from myowire.study.values import Value, values_of

__all__ = ["Study", "run"]

_FILES = "study.json", "values.csv", "tests.csv", "timings.csv", "report.html"


@dataclass
class Study:
    """What `run` returns. `values`, `tests` and `timings` are the rows of the three tables.

    `failed` gives the cause for each file that was left out, `reused` counts the files that were
    not analysed again, and `findings` tells the main tests in words.
    """

    trials: list[Trial]
    values: list[Value]
    tests: list[Test]
    timings: list[Timing]
    failed: dict[str, str]
    reused: int
    settings: dict[str, Json]
    warnings: list[str]
    findings: list[str]


def run(
    table: StrPath,
    folder: StrPath,
    *,
    methods: str | Iterable[str] | None = None,
    mains: str | int | None = None,
    span: str | tuple[float | None, float | None] | None = None,
    exclude: str | Sequence[int | str] | None = None,
    settings: Mapping[str, Any] | StrPath | None = None,
    rate: float | None = None,
    channels: str | Sequence[int | str] | None = None,
    layout: StrPath | None = None,
    spacing: float | None = None,
    variable: str | None = None,
    scheduler: str | None = None,
    jobs: int | None = None,
    progress: Callable[[str, float], None] | None = None,
    force: bool = False,
) -> Study:
    """Analyse the files in `table`, test the groups, write to `folder`, and return the `Study`.

    It takes the options of `analyse` and `read` for every file; the table's columns override them.
    `scheduler` is the address of a Dask cluster.

    Raises `InputError` for a bad table, if no file could be analysed, or, without `force`, rather
    than write over an input or a file that myowire didn't make.
    """
    given = merge_settings(settings, mains=mains, span=span, exclude=exclude)
    reading = {"rate": rate, "channels": channels, "spacing": spacing, "variable": variable}
    reading["layout"] = None if layout is None else os.fspath(layout)
    chosen = analysis.settings_from(given)
    names = None if methods is None else analysis.method_names(methods)
    trials = read_design(Path(table), reading)
    target = check_results_folder(folder, *_FILES, force=force)
    with Runner(target / "trials", scheduler, jobs, progress) as runner:
        # What is compared gets the same filters.
        if chosen.mains == "auto" and chosen.notches is None:
            lines = runner.run("mains", trials, given, None)
            given["notches"] = sorted({hz for found in lines.values() for hz in found["notches"]})
        results = runner.run("results", trials, given, names)
    failed = {trials[k].file: cause for k, cause in sorted(runner.failed.items())}
    if not results:
        file, cause = next(iter(failed.items()))
        raise InputError(f"None of the {len(trials)} files could be analysed. {file}: {cause}")
    good = [(trials[k], results[k]) for k in sorted(results)]
    grouping = grouping_of([trial for trial, _ in good])
    told = [f"{file} is left out: {cause}" for file, cause in failed.items()] + grouping.notes
    values = values_of(good, grouping.factors, told)
    groups = [Group(levels, values, good) for levels in grouping.groups]
    tests, timings, findings = _tested(groups)
    if reason := why_untested(tests):
        told.append(reason)
        findings.insert(0, reason)
        tests = tests or [Test(note=reason)]
    study = Study(trials, values, tests, timings, failed, runner.reused, given, told, findings)
    inputs = [table, *(trial.path for trial in trials)]
    with replacing_results(target, "study.json", force=force, inputs=inputs) as scratch:
        _write_tables(study, scratch)
        subjects = len({trial.subject for trial, _ in good})
        write_report(study, groups, [own for _, own in good], subjects, scratch / "report.html")
    for message in told:
        warn(message)
    return study


def _tested(groups: list[Group]) -> tuple[list[Test], list[Timing], list[str]]:
    tests = []
    timings = []
    findings = []
    for group in groups:
        outcome = run_tests(group)
        tests += outcome.tests
        timings += outcome.timings
        heading = (group.name or "All subjects") if len(groups) > 1 else ""
        findings += findings_of(group, outcome.claims, heading)
    return tests, timings, findings


def _write_tables(study: Study, folder: Path) -> None:
    columns = [column for column, _ in study.trials[0].factors]
    header = ["file", "subject", "condition", *columns, *Value._fields[1:]]
    rows = (
        [trial.file, trial.subject, trial.condition, *dict(trial.factors).values(), *rest]
        for trial, *rest in study.values
    )
    write_table(folder / "values.csv", header, rows)
    write_table(folder / "tests.csv", [f.name for f in fields(Test)], map(astuple, study.tests))
    write_table(folder / "timings.csv", Timing._fields, study.timings)
    keys = "settings", "warnings", "failed", "findings", "tests"
    saved = {key: getattr(study, key) for key in keys}
    write_json(folder / "study.json", {"schema": analysis.SCHEMA, **saved})
