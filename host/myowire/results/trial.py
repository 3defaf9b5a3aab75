"""One trial, from a recording to its results and report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from myowire import analysis
from myowire.analysis import Analysis
from myowire.analysis.fields import write_json, write_tables
from myowire.analysis.settings import load_toml
from myowire.base.errors import warn
from myowire.base.files import StrPath, make_folder
from myowire.formats import pick, read
from myowire.model.recording import Recording


@dataclass
class Result:
    """Its attributes are the keys of results.json. `grids` has one such set for each grid."""

    grids: list[Analysis]
    source: Recording

    def __getattr__(self, name: str) -> Any:
        grids = vars(self).get("grids", [])
        if name == "warnings":
            return list(dict.fromkeys(message for grid in grids for message in grid.warnings))
        if len(grids) != 1:
            raise AttributeError(f"There are {len(grids)} grids. Use grids[0].{name} and so on.")
        return getattr(grids[0], name)

    def to_json(self) -> dict[str, Any]:
        parts = [grid.to_json() for grid in self.grids]
        if len(parts) == 1:
            return parts[0]
        whole = {"recording": analysis.describe(self.source), "warnings": self.warnings}
        return {
            "schema": analysis.SCHEMA,
            "settings": parts[0]["settings"],
            **whole,
            "grids": parts,
        }

    def save(self, folder: StrPath, *, report: bool = True) -> Path:
        """Write results.json, the tables and report.html. Returns the folder."""
        target = make_folder(folder)
        write_json(target / "results.json", self.to_json())
        for number, grid in enumerate(self.grids, 1):
            prefix = f"grid{number}_" if len(self.grids) > 1 else ""
            for name, result in {"quality": grid.quality, **grid.methods}.items():
                write_tables(target, prefix + name, result, grid.source.names)
        if report:
            from myowire.report.trial import write_report

            write_report(self.grids, target / "report.html")
        return target


def merge_settings(
    settings: Mapping[str, Any] | StrPath | None, **overrides: Any
) -> dict[str, Any]:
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
) -> Result:
    """Run the named methods, or all that apply. `settings` is a TOML file, or a dict like one."""
    given = merge_settings(settings, mains=mains, span=span, exclude=exclude)
    chosen = analysis.settings_from(given)
    names = None if methods is None else analysis.method_names(methods)
    source = recording if isinstance(recording, Recording) else read(recording)
    parts, results = [(source, chosen)], []
    if len(source.grids) > 1:
        excluded = pick(chosen.exclude, source.names) if chosen.exclude else []
        loose = set(range(source.n_channels)).difference(*(grid.channels for grid in source.grids))
        parts = []
        for rows in filter(None, [*(grid.channels for grid in source.grids), sorted(loose)]):
            own = [place + 1 for place, row in enumerate(rows) if row in excluded]
            parts.append((source.select(rows), analysis.settings_from(given | {"exclude": own})))
    for part, own_settings in parts:
        results.append(
            analysis.run(analysis.prepare(part, own_settings, jobs, progress), part, names)
        )
    result = Result(results, source)
    for message in result.warnings:
        if message not in source.origin.warnings:
            warn(message)
    return result
