from pathlib import Path
from typing import Annotated

from typer import Option

from myowire import demo
from myowire.base.result_folders import check_results_folder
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
    if paper:
        _study(paper, output, force)
        return
    check_results_folder(output, "results.json", "report.html", force=force)
    with terminal.progress() as show:
        result = analyse(demo.record_trial(output, force, show), progress=show)
        show("writing", 1)
        result.save(output, force=force)
    tell(result, output / "report.html")


def _study(paper: str, output: Path, force: bool) -> None:
    from myowire.demo.papers import run_paper

    with terminal.progress() as show:
        studies = run_paper(paper, output, force, show)
    terminal.say("Simulated: this shows that the pipeline works, not that a finding is true.")
    for folder, study in studies.items():
        for finding in study.findings:
            terminal.say(finding)
        terminal.say(f"Wrote {folder / 'report.html'}")
