from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myowire.base.result_folders import check_results_folder
from myowire.check.junit import Outcome
from myowire.cli import options, terminal
from myowire.cli.outcomes import conclude, junit_target, show_outcomes
from myowire.formats import read
from myowire.results.agreement import agree


@options.reads_files
def command(
    prototype: Annotated[Path, Argument(metavar="PROTOTYPE")],
    reference: Annotated[Path, Argument(metavar="REFERENCE")],
    output: options.Folder,
    pairs: Annotated[
        str | None,
        Option(metavar="LIST", help="Each channel's partner, as in 1=3,Biceps=EMG2."),
    ] = None,
    settings: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Limits, which make this a test.")
    ] = None,
    junit: options.Junit = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
    reference_rate: Annotated[
        float | None, Option(metavar="HZ", help="As --rate, for the reference.")
    ] = None,
    reference_channels: Annotated[
        str | None, Option(metavar="LIST", help="As --channels, for the reference.")
    ] = None,
    reference_variable: Annotated[
        str | None, Option(metavar="NAME", help="As --variable, for the reference.")
    ] = None,
    *,
    reading: options.Reading,
) -> None:
    """Hold a prototype's recording against a reference's, such as a lab amplifier's.

    The options for reading a file apply to the prototype.
    """
    junit_target(junit, force)
    own = reading.read(prototype)
    other = read(
        reference, rate=reference_rate, channels=reference_channels, variable=reference_variable
    )
    check_results_folder(output, "agreement.json", "report.html", force=force)
    result = agree(own, other, pairs=pairs, settings=settings)
    result.save(output, report=not no_report, force=force)
    simulated = "Simulated signal. " if own.origin.simulated or other.origin.simulated else ""
    terminal.say(simulated + result.summary)
    outcomes = [
        Outcome(each.name, "pass" if each.passed else "fail", each.detail) for each in result.limits
    ]
    if outcomes:
        show_outcomes(outcomes)
    terminal.say(f"Wrote {output / ('agreement.json' if no_report else 'report.html')}")
    conclude(outcomes, "myowire.agree", junit)
