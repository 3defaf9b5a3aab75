from typing import Annotated

from typer import Option

from myowire import check
from myowire.analysis.fields import to_json
from myowire.cli import options, terminal
from myowire.cli.outcomes import conclude, show_outcomes

_USUAL = check.Limits()


def command(
    address: options.Address,
    junit: options.Junit = None,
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
) -> None:
    """Test a board against the protocol, and measure it."""
    limits = check.Limits(duration, max_rate_error, max_latency, max_noise, max_gain_error)
    with terminal.progress() as show:
        outcomes = check.run(address, limits, progress=show)
    if json:
        terminal.say_json({"address": address, "checks": to_json(outcomes)})
    else:
        show_outcomes(outcomes)
    conclude(outcomes, "myowire.check", junit)
