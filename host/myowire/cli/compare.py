from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myowire.cli import options, terminal
from myowire.formats import read
from myowire.report.comparison import summary
from myowire.results.comparison import compare


def command(
    before: Annotated[Path, Argument(metavar="BEFORE")],
    after: Annotated[Path, Argument(metavar="AFTER")],
    output: options.Folder,
    exercised: Annotated[
        str | None, Option(metavar="LIST", help="The muscles that were exercised.")
    ] = None,
    mains: options.Mains = None,
    span: options.Span = None,
    exclude: options.Exclude = None,
    settings: options.SettingsFile = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    no_report: options.NoReport = False,
    rate: options.Rate = None,
    channels: options.Channels = None,
    layout: options.LayoutSpec = None,
    spacing: options.Spacing = None,
    variable: options.Variable = None,
) -> None:
    """Compare the muscle networks of two recordings."""
    first, second = (
        read(path, rate=rate, channels=channels, layout=layout, spacing=spacing, variable=variable)
        for path in (before, after)
    )
    result = compare(
        first,
        second,
        exercised=exercised,
        mains=mains,
        span=span,
        exclude=exclude,
        settings=settings,
        seed=seed,
        jobs=jobs,
    )
    result.save(output, report=not no_report)
    terminal.say(
        "Simulated signal. " * (first.origin.simulated or second.origin.simulated) + summary(result)
    )
    terminal.say(f"Wrote {output / ('comparison.json' if no_report else 'report.html')}")
