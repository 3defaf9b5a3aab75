from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myowire.base.result_folders import check_results_folder
from myowire.cli import options, terminal
from myowire.results.trial import Result, analyse


@options.reads_files
def command(
    file: Annotated[Path, Argument(metavar="FILE")],
    output: options.Folder,
    methods: options.Methods = None,
    mains: options.Mains = None,
    span: options.Span = None,
    exclude: options.Exclude = None,
    settings: options.SettingsFile = None,
    jobs: options.Jobs = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
    bridge: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Fill in gaps up to this long, for the analysis only."),
    ] = None,
    mvc: Annotated[
        Path | None,
        Option(metavar="FILE", help="A maximal contraction, to give levels in per cent of it."),
    ] = None,
    *,
    reading: options.Reading,
) -> None:
    """Tell whether the muscle fatigued, with every metric and a report."""
    recording = reading.read(file)
    check_results_folder(output, "results.json", "report.html", force=force)
    with terminal.progress() as show:
        result = analyse(
            recording,
            methods,
            mains=mains,
            span=span,
            exclude=exclude,
            settings=settings,
            jobs=jobs,
            progress=show,
            bridge=bridge,
            mvc=reading.read(mvc) if mvc else None,
        )
        show("writing", 1)
        result.save(output, report=not no_report, force=force)
    tell(result, output / ("results.json" if no_report else "report.html"))


def tell(result: Result, path: Path) -> None:
    """Print each grid's verdict, what ran, and where the results are."""
    for number, grid in enumerate(result.grids, 1):
        label = f"Grid {number}: " if len(result.grids) > 1 else ""
        if "fatigue" in grid.methods:
            simulated = "Simulated signal. " if grid.source.origin.simulated else ""
            terminal.say(
                f"{label}{simulated}{grid.fatigue.summary} (A myoelectric sign, not a diagnosis.)"
            )
        terminal.say(f"{label}Ran {', '.join(grid.methods) or 'no method'}.")
        for name, reason in grid.skipped.items():
            terminal.say(f"{label}Skipped {name}: {reason}.")
    terminal.say(f"Wrote {path}")
