from pathlib import Path
from typing import Annotated

from typer import Option

from myowire import demo
from myowire.cli import options, terminal
from myowire.cli.analyse import tell
from myowire.results.trial import analyse


def command(
    output: options.Folder = Path("demo-output"),
    paper: Annotated[
        str | None,
        Option(metavar="NAME", help=f"Run a simulated study instead: {', '.join(demo.PAPERS)}."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Stream, record and analyse a simulated fatigue trial."""
    with terminal.progress() as show:
        if paper:
            from myowire import study

            table = demo.write_cohort(paper, output, force, show)
            methods = [paper, "spectral"] if paper == "network" else [paper]
            settings = {"network": {"exercised": "R RF,R VL,L RF,L VL"}}
            study.run(table, output, methods=methods, settings=settings, mains="off", progress=show)
            terminal.say(
                "Simulated: this shows that the pipeline works, not that a finding is true."
            )
            terminal.say(f"Wrote {output / 'report.html'}")
            return
        result = analyse(demo.record_trial(output, force, show), progress=show)
        show("writing", 1)
        result.save(output)
    tell(result, output / "report.html")
