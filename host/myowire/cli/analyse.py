from pathlib import Path
from typing import Annotated

from typer import Argument

from myowire.base.files import make_folder
from myowire.cli import options, terminal
from myowire.formats import read
from myowire.results.trial import Result, analyse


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
    rate: options.Rate = None,
    channels: options.Channels = None,
    layout: options.LayoutSpec = None,
    spacing: options.Spacing = None,
    variable: options.Variable = None,
) -> None:
    """Compute the fatigue metrics of a recording, with a report."""
    recording = read(
        file, rate=rate, channels=channels, layout=layout, spacing=spacing, variable=variable
    )
    make_folder(output)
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
        )
        show("writing", 1)
        result.save(output, report=not no_report)
    tell(result, output / ("results.json" if no_report else "report.html"))


def tell(result: Result, path: Path) -> None:
    for number, grid in enumerate(result.grids, 1):
        label = f"Grid {number}: " * (len(result.grids) > 1)
        if "fatigue" in grid.methods:
            simulated = "Simulated signal. " * grid.source.origin.simulated
            terminal.say(
                f"{label}{simulated}{grid.fatigue.summary} (A myoelectric sign, not a diagnosis.)"
            )
        terminal.say(f"{label}Ran {', '.join(grid.methods) or 'no method'}.")
        for name, reason in grid.skipped.items():
            terminal.say(f"{label}Skipped {name}: {reason}.")
    terminal.say(f"Wrote {path}")
