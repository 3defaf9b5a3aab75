from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myowire import study
from myowire.base.errors import MyowireError
from myowire.cli import options, terminal


@options.reads_files
def command(
    table: Annotated[
        Path, Argument(metavar="TABLE.csv", help="With the columns file, subject and condition.")
    ],
    output: options.Folder,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
    methods: options.Methods = None,
    mains: options.Mains = None,
    span: options.Span = None,
    exclude: options.Exclude = None,
    settings: options.SettingsFile = None,
    jobs: options.Jobs = None,
    force: options.Force = False,
    *,
    reading: options.Reading,
) -> None:
    """Analyse a table of recordings as a group, with statistics."""
    with terminal.progress() as show:
        result = study.run(
            table,
            output,
            methods=methods,
            settings=settings,
            mains=mains,
            span=span,
            exclude=exclude,
            scheduler=scheduler,
            jobs=jobs,
            progress=show,
            force=force,
            **asdict(reading),
        )
    total = len(result.trials)
    failed = len(result.failed)
    terminal.say(
        f"Analysed {total - failed} of {total} recordings; {result.reused} were unchanged."
    )
    for finding in result.findings:
        terminal.say(finding)
    terminal.say(f"Wrote {output / 'report.html'}")
    if failed:
        raise MyowireError(f"{failed} of the files failed, and the statistics leave them out.")
