"""A prototype against a reference amplifier, from two recordings to results and a report."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from myowire.analysis.agreement import comparing, limits
from myowire.analysis.agreement.figures import Figures, Finding
from myowire.analysis.agreement.pairing import Pairs
from myowire.analysis.agreement.wording import sentences
from myowire.analysis.fields import columns_by_axes, to_json, unsaved, write_json, write_table
from myowire.base.errors import InputError, MyowireWarning, warn
from myowire.base.files import StrPath
from myowire.base.result_folders import replacing_results
from myowire.formats import read
from myowire.model.recording import Recording
from myowire.results.trial import analyse, merge_settings

SCHEMA = 1


@dataclass(eq=False, kw_only=True)
class Agreement(Figures):
    """What `agree` returns. Its fields are the keys of agreement.json."""

    same_verdict: bool
    limits: list[Finding]
    files: list[Path | None] = unsaved()

    @property
    def passed(self) -> bool:
        """Whether every limit holds, which it does if there is none."""
        return all(finding.passed for finding in self.limits)

    @property
    def summary(self) -> str:
        """The main figures, in a few sentences."""
        return " ".join(sentences(self))

    def to_json(self) -> dict[str, Any]:
        """Return what agreement.json holds, in plain Python values with None for undefined."""
        head = {"schema": SCHEMA, "summary": self.summary, "passed": self.passed}
        return head | dict(to_json(self))

    def save(self, folder: StrPath, *, report: bool = True, force: bool = False) -> Path:
        """Write agreement.json, agreement_channel.csv and report.html, and return the folder.

        Earlier results there are replaced as a set. Raises `InputError` rather than write over a
        recording, or, without `force`, over a file that myowire didn't make.
        """
        with replacing_results(folder, "agreement.json", force=force, inputs=self.files) as scratch:
            write_json(scratch / "agreement.json", self.to_json())
            columns = {"channel": self.names} | to_json(columns_by_axes(self)["channel",])
            rows = zip(*columns.values(), strict=True)
            write_table(scratch / "agreement_channel.csv", list(columns), rows)
            if report:
                from myowire.report.agreement import write_report

                write_report(self, self.limits, scratch / "report.html")
        return Path(folder)


def agree(
    prototype: Recording | StrPath,
    reference: Recording | StrPath,
    *,
    pairs: Pairs | None = None,
    settings: Mapping[str, Any] | StrPath | None = None,
) -> Agreement:
    """Hold a prototype's recording against a reference's of the same activity.

    Both are recordings or files, at any rates and started at any times. `pairs` gives each channel
    its partner, as "1=3,Biceps=EMG2" or a dict; without it they pair by name, then by likeness.
    `settings` is a TOML file, or a dict like one, with `pairs` and a table of `limits`.

    Returns an `Agreement`, also when a limit is broken. Raises `InputError` for a bad file or
    setting, and for recordings that have nothing in common.
    """
    given = merge_settings(settings, pairs=pairs)
    table = given.get("limits", {})
    if set(given) - {"pairs", "limits"} or not isinstance(table, Mapping):
        raise InputError(f"The settings have {', '.join(given)}; give pairs and a [limits] table.")
    wants_same_verdict = table.get("same_verdict", False)
    if not isinstance(wants_same_verdict, bool):
        raise InputError("The limit same_verdict must be true or false.")
    ranges = limits.parse({key: value for key, value in table.items() if key != "same_verdict"})
    own = _loaded(prototype, "prototype")
    other = _loaded(reference, "reference")
    figures = comparing.compare(own, other, given.get("pairs"))
    verdicts = figures.verdicts = _verdicts(own, other, figures)
    same = verdicts["prototype"] == verdicts["reference"]
    findings = [limit.judge(figures) for limit in ranges]
    if wants_same_verdict:
        detail = f"{verdicts['prototype']} against the reference's {verdicts['reference']}"
        findings.append(Finding("same_verdict", same, detail))
    if findings:  # or a dead channel would pass every limit by having no partner
        paired = sum(partner is not None for partner in figures.partner)
        due = paired if "pairs" in given else min(own.n_channels, other.n_channels)
        findings.append(Finding("paired", paired >= due, f"{paired} of {due} channels"))
    for message in figures.warnings:
        warn(message)
    for role, recording in ("Prototype", own), ("Reference", other):  # given when it was read
        figures.warnings += [f"{role}: {message}" for message in recording.origin.warnings]
    files = [own.origin.path, other.origin.path]
    return Agreement(**vars(figures), same_verdict=same, limits=findings, files=files)


def _loaded(source: Recording | StrPath, role: str) -> Recording:
    recording = source if isinstance(source, Recording) else read(source)
    comparing.check_size(recording, role)
    data = recording.read()
    return recording.replace(data=np.where(np.isfinite(data), data, np.nan))


def _verdicts(prototype: Recording, reference: Recording, figures: Figures) -> dict[str, str]:
    """The verdict of `analyse` on the paired channels of each, over the time that they share."""
    pairs = {c: other for c, other in enumerate(figures.partner_channels) if other is not None}
    start, stop = figures.timing.reference_time(figures.overlap)
    partners = list(dict.fromkeys(pairs.values()))
    verdicts = {"prototype": "unclear"}  # an envelope has no spectrum to judge by
    if figures.output == "raw":
        verdicts["prototype"] = _verdict(prototype.select(list(pairs)), *figures.overlap)
    return verdicts | {"reference": _verdict(reference.select(partners), max(start, 0), stop)}


def _verdict(recording: Recording, start: float, stop: float) -> str:
    part = recording.crop(round(start * recording.rate), round(stop * recording.rate) + 1)
    if len(part.grids) != 1 or len(part.grids[0].channels) != part.n_channels:
        part = part.replace(layout=None)  # each grid would get a verdict of its own
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MyowireWarning)
            return str(analyse(part, ["fatigue"]).fatigue.overall)
    except InputError:  # it is too short or too poor for a verdict
        return "unclear"
