"""One trial, from a recording to its results and report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from myowire import analysis
from myowire.analysis import Analysis
from myowire.analysis.fields import to_json, write_json, write_tables
from myowire.analysis.outcome import MethodResults
from myowire.analysis.quality import Assessment
from myowire.analysis.settings import Settings
from myowire.base.errors import warn
from myowire.base.files import StrPath
from myowire.base.result_folders import replacing_results
from myowire.base.toml_files import load_toml
from myowire.formats import pick, read
from myowire.model.recording import Recording


@dataclass
class Result(MethodResults):
    """What `analyse` returns. Its fields are the keys of results.json.

    With several grids, `grids` has those fields for each, and asking for one here raises
    AttributeError. So does asking for a method that didn't run.
    """

    grids: list[Analysis]
    source: Recording

    @property
    def warnings(self) -> list[str]:
        """The warnings of all grids, each once."""
        return list(dict.fromkeys(message for grid in self.grids for message in grid.warnings))

    @property
    def recording(self) -> dict[str, Any]:
        """The facts about the recording, such as its rate and its gaps."""
        return self._only("recording").recording

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting that was used."""
        return self._only("settings").settings

    @property
    def quality(self) -> Assessment:
        """How good each channel is, and its problems."""
        return self._only("quality").quality

    @property
    def methods(self) -> dict[str, Any]:
        """The result of each method that ran, by name."""
        return self._only("methods").methods

    @property
    def skipped(self) -> dict[str, str]:
        """The reason for each method that didn't apply."""
        return self._only("skipped").skipped

    @property
    def schema(self) -> int:
        """The version of the layout of results.json."""
        return analysis.SCHEMA

    def of_method(self, name: str) -> Any:
        """Return a method's result by its name. Raises AttributeError if it didn't run."""
        return self._only(name).of_method(name)

    def _only(self, name: str) -> Analysis:
        if len(self.grids) != 1:
            raise AttributeError(
                f"There are {len(self.grids)} grids. Use grids[0].{name} and so on."
            )
        return self.grids[0]

    def to_json(self) -> dict[str, Any]:
        """Return what results.json holds, in plain Python values with None for undefined."""
        return dict(to_json(self._contents()))

    def _contents(self) -> dict[str, Any]:
        parts = [grid.contents() for grid in self.grids]
        if len(parts) == 1:
            return parts[0]
        whole = {"recording": analysis.describe(self.source), "warnings": self.warnings}
        return {
            "schema": analysis.SCHEMA,
            "settings": parts[0]["settings"],
            **whole,
            "grids": parts,
        }

    def save(self, folder: StrPath, *, report: bool = True, force: bool = False) -> Path:
        """Write results.json, the tables and report.html, and return the folder.

        Earlier results there are replaced as a set. Raises `InputError` rather than write over
        the recording, or, without `force`, over a file that myowire didn't make.
        """
        inputs = [self.source.origin.path]
        with replacing_results(folder, "results.json", force=force, inputs=inputs) as scratch:
            write_json(scratch / "results.json", self._contents())
            for number, grid in enumerate(self.grids, 1):
                prefix = f"grid{number}_" if len(self.grids) > 1 else ""
                for name, result in {"quality": grid.quality, **grid.methods}.items():
                    write_tables(scratch, prefix + name, result, grid.source.names)
            if report:
                from myowire.report.trial import write_report

                write_report(self.grids, scratch / "report.html")
        return Path(folder)


def merge_settings(
    settings: Mapping[str, Any] | StrPath | None, **overrides: Any
) -> dict[str, Any]:
    """Return the settings of a dict or a TOML file, under the overrides that aren't None."""
    given = dict(settings or {}) if isinstance(settings, Mapping | None) else load_toml(settings)
    return given | {key: value for key, value in overrides.items() if value is not None}


def analyse(
    recording: Recording | StrPath,
    methods: str | Iterable[str] | None = None,
    *,
    mains: str | int | None = None,
    span: str | tuple[float | None, float | None] | None = None,
    exclude: str | Sequence[int | str] | None = None,
    settings: Mapping[str, Any] | StrPath | None = None,
    jobs: int | None = None,
    progress: Callable[[str, float], None] | None = None,
    bridge: float | None = None,
    mvc: Recording | StrPath | None = None,
) -> Result:
    """Run the named methods, or all that apply, on a recording or a file, and return a `Result`.

    `mains` is "auto", 50, 60 or "off". `span` is "auto", a marked stage, or a start and an end in
    seconds. `exclude` names channels, or numbers them from 1. `settings` is a TOML file, or a dict
    like one. `jobs` limits the threads, and `progress` is told the task and the share done.
    Gaps of up to `bridge` seconds are filled in, for the analysis only. `mvc` is a maximal
    contraction, of which `repetitions` gives levels in per cent.

    Raises `InputError` for a bad file or setting, or if a method that was named doesn't apply.
    """
    given = merge_settings(settings, mains=mains, span=span, exclude=exclude, bridge=bridge)
    chosen = analysis.settings_from(given)
    names = None if methods is None else analysis.method_names(methods)
    source = recording if isinstance(recording, Recording) else read(recording)
    maximal = mvc if isinstance(mvc, Recording | None) else read(mvc)
    results = []
    parts = _grid_by_grid(source, chosen)
    for part, own_settings in parts:
        held = analysis.loaded(part)
        signals = analysis.prepare(held, own_settings, jobs, progress, maximal)
        results.append(analysis.run(signals, held, names, insist=len(parts) == 1))
    for name in names or ():
        if not any(name in each.methods for each in results):
            raise analysis.refusal(name, results[0].why_not(name))
    result = Result(results, source)
    for message in result.warnings:
        if message not in source.origin.warnings:
            warn(message)
    return result


def _grid_by_grid(source: Recording, settings: Settings) -> list[tuple[Recording, Settings]]:
    """Each grid with its own settings, and then the channels that are on none."""
    if len(source.grids) <= 1:
        return [(source, settings)]
    excluded = pick(settings.exclude, source.names) if settings.exclude else []
    groups = [grid.channels for grid in source.grids]
    if loose := set(range(source.n_channels)).difference(*groups):
        groups.append(sorted(loose))
    parts = []
    for rows in groups:
        own = tuple(place + 1 for place, row in enumerate(rows) if row in excluded)
        parts.append((source.select(rows), replace(settings, exclude=own)))
    return parts
