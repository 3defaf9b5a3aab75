"""A study: a table of recordings, each analysed once, and the papers' group statistics."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any

from myowire import analysis
from myowire.analysis.fields import write_json, write_table
from myowire.base.errors import InputError, warn
from myowire.base.files import StrPath, make_folder
from myowire.results.trial import merge_settings
from myowire.study.design import Trial, read_design
from myowire.study.group import Group, Timing
from myowire.study.runner import Runner
from myowire.study.statistics import Test
from myowire.study.values import Value, values_of

__all__ = ["Study", "run"]


@dataclass
class Study:
    """`failed` gives the cause for each file that was left out."""

    trials: list[Trial]
    values: list[Value]
    tests: list[Test]
    timings: list[Timing]
    failed: dict[str, str]
    reused: int
    settings: dict[str, Any]
    warnings: list[str]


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
) -> Study:
    """Takes the options of `analyse` and `read` for every file; the table's columns override."""
    given = merge_settings(settings, mains=mains, span=span, exclude=exclude)
    reading = {"rate": rate, "channels": channels, "spacing": spacing, "variable": variable}
    reading["layout"] = None if layout is None else os.fspath(layout)
    chosen = analysis.settings_from(given)
    names = None if methods is None else analysis.method_names(methods)
    trials, target = read_design(Path(table), reading), make_folder(folder)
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
    told = [f"{file} is left out: {cause}" for file, cause in failed.items()]
    values, tests, timings = values_of(good, told), list[Test](), list[Timing]()
    for factors in dict.fromkeys(trial.factors for trial, _ in good):
        group = Group([value for value in values if value.trial.factors == factors])
        tests += group.tests()
        timings += group.timings
    study = Study(trials, values, tests, timings, failed, runner.reused, given, told)
    _save(study, [result for _, result in good], target)
    for message in told:
        warn(message)
    return study


def _save(study: Study, results: list[dict[str, Any]], folder: Path) -> None:
    from myowire.study.report import write_report

    factors = [name for name, _ in study.trials[0].factors]
    header = [
        "file",
        "subject",
        "condition",
        *factors,
        "method",
        "measure",
        "part",
        "channel",
        "value",
    ]
    rows = ([*v.trial[:3], *dict(v.trial.factors).values(), *v[1:]] for v in study.values)
    write_table(folder / "values.csv", header, rows)
    write_table(folder / "tests.csv", [f.name for f in fields(Test)], map(astuple, study.tests))
    write_table(folder / "timings.csv", Timing._fields, study.timings)
    saved = {key: getattr(study, key) for key in ("settings", "warnings", "failed", "tests")}
    write_json(folder / "study.json", {"schema": analysis.SCHEMA, **saved})
    write_report(study, results, folder / "report.html")
