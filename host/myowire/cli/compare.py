from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myowire.base.result_folders import check_results_folder
from myowire.cli import options, terminal
from myowire.report.comparison import findings
from myowire.results.comparison import compare


@options.reads_files
def command(
    before: Annotated[Path, Argument(metavar="BEFORE")],
    after: Annotated[Path, Argument(metavar="AFTER")],
    output: options.Folder,
    exercised: Annotated[
        str | None, Option(metavar="LIST", help="The muscles that were exercised.")
    ] = None,
    mains: options.Mains = None,
    span: options.Span = None,
    span_before: Annotated[
        str | None, Option(metavar="auto|START:END", help="The span of BEFORE alone.")
    ] = None,
    span_after: Annotated[
        str | None, Option(metavar="auto|START:END", help="The span of AFTER alone.")
    ] = None,
    exclude: options.Exclude = None,
    settings: options.SettingsFile = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
    *,
    reading: options.Reading,
) -> None:
    """Compare before and after: the network and the conventional measures."""
    first = reading.read(before)
    second = reading.read(after)
    written = "comparison.json" if no_report else "report.html"
    check_results_folder(output, "comparison.json", "comparison.csv", written, force=force)
    result = compare(
        first,
        second,
        exercised=exercised,
        mains=mains,
        span=span,
        span_before=span_before,
        span_after=span_after,
        exclude=exclude,
        settings=settings,
        seed=seed,
        jobs=jobs,
    )
    result.save(output, report=not no_report, force=force)
    sentences = findings(result)
    if first.origin.simulated or second.origin.simulated:
        sentences[0] = f"Simulated signal. {sentences[0]}"
    for sentence in sentences:
        terminal.say(sentence)
    terminal.say(f"Wrote {output / written}")
