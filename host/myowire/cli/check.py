from pathlib import Path
from typing import Annotated

from typer import Option

from myowire import check
from myowire.acquire.addresses import default_address
from myowire.analysis.fields import to_json
from myowire.base.errors import InputError
from myowire.base.files import check_target
from myowire.cli import options, terminal
from myowire.cli.outcomes import conclude, junit_target, show_outcomes

_USUAL = check.Limits()


def command(
    address: options.OptionalAddress = None,
    junit: options.Junit = None,
    report: Annotated[
        Path | None,
        Option("-o", "--report", metavar="FILE.html", help="Write a page to file with the board."),
    ] = None,
    json: options.Json = False,
    duration: Annotated[
        float, Option(metavar="S", min=3, max=600, help="Of the run that times the clock.")
    ] = _USUAL.duration,
    max_rate_error: Annotated[
        float, Option(metavar="PERCENT", min=0, help="Against the stated rate.")
    ] = _USUAL.max_rate_error,
    max_latency: Annotated[
        float, Option(metavar="MS", min=0, help="Of 95 % of the frames.")
    ] = _USUAL.max_latency,
    max_noise: Annotated[
        float, Option(metavar="UV", min=0, help="RMS, with inputs shorted.")
    ] = _USUAL.max_noise,
    max_gain_error: Annotated[
        float, Option(metavar="PERCENT", min=0, help="On the test signal.")
    ] = _USUAL.max_gain_error,
    known: Annotated[
        Path | None,
        Option(metavar="FILE", help="The recording that is being played into the inputs."),
    ] = None,
    sine: Annotated[
        str | None,
        Option(metavar="HZ[,HZ...]", help="A generator's sine on the inputs, or one for each."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Test a board against the protocol, and measure it."""
    limits = check.Limits(duration, max_rate_error, max_latency, max_noise, max_gain_error)
    if known and sine:
        raise InputError("Give either --known or --sine, since the inputs carry only one.")
    junit_target(junit, force)
    if report:
        check_target(report, force=force)
    address = address or default_address()
    with terminal.progress() as show:
        found = check.examine(address, limits, known=_sine(sine) if sine else known, progress=show)
    if json:
        figures = {"board": found.board, "channels": found.channels}
        terminal.say_json(to_json({"address": address, "checks": found.outcomes} | figures))
    else:
        show_outcomes(found.outcomes)
    if report:
        found.save(report, force=force)
    conclude(found.outcomes, "myowire.check", junit)


def _sine(text: str) -> check.Sine:
    try:
        tones = [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--sine takes frequencies in Hz, as in 70,110; not '{text}'.") from None
    return check.Sine(tones)
