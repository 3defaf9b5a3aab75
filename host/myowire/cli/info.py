from typing import Annotated, Any

from typer import Argument

from myowire import analysis
from myowire.acquire.addresses import connect, is_address
from myowire.analysis.fields import to_json
from myowire.analysis.quality import assess
from myowire.cli import options, terminal
from myowire.formats import read
from myowire.model.recording import Recording


def command(
    source: Annotated[str, Argument(metavar="FILE|ADDRESS")],
    json: options.Json = False,
    rate: options.Rate = None,
    channels: options.Channels = None,
    layout: options.LayoutSpec = None,
    spacing: options.Spacing = None,
    variable: options.Variable = None,
) -> None:
    """Describe a recording or a board, with each channel's quality."""
    if is_address(source):
        with connect(source, rate=rate) as board:
            for caveat in board.info.caveats:
                terminal.warn(caveat)
            facts = _facts(board.read(1)) | {"choices": to_json(board.info.choices)}
    else:
        facts = _facts(
            read(
                source,
                rate=rate,
                channels=channels,
                layout=layout,
                spacing=spacing,
                variable=variable,
            )
        )
    if json:
        terminal.say_json(facts)
    else:
        _show(facts)


def _facts(recording: Recording) -> dict[str, Any]:
    told = {"quality": to_json(assess(recording)), "warnings": list(recording.origin.warnings)}
    return analysis.describe(recording) | told


def _show(facts: dict[str, Any]) -> None:
    labels = ", simulated signal" * facts["simulated"] + ", emulated board" * facts["emulated"]
    measured = f" (measured: {facts['measured_rate']:.2f} Hz)" if facts["measured_rate"] else ""
    grids = [
        f"{len(g['cells'])} x {len(g['cells'][0])}"
        + (f" at {g['spacing']:g} mm" if g["spacing"] else "")
        for g in facts["grids"]
    ]
    lines = {
        "Source": (facts["format"] or "a board, sampled for a second") + labels,
        "EMG": f"{facts['channels']} x {facts['samples']:,} samples in {facts['unit']}",
        "Length": f"{facts['duration']:.2f} s",
        "Rate": f"{facts['rate']:.10g} Hz{measured}",
        "Lost": f"{facts['lost']:,} samples in {len(facts['gaps'])} gaps",
        "Grids": ", ".join(grids),
        "Not EMG": ", ".join(facts["aux"]),
        "Markers": len(facts["markers"]),
    } | {key.capitalize(): value for key, value in facts["details"].items()}
    for label, value in lines.items():
        if isinstance(value, dict):
            value = [f"{key} {item}" for key, item in value.items()]
        if isinstance(value, list):
            value = ", ".join(map(str, value))
        if value:
            terminal.say(f"{label + ':':<11}{value}")
    levels = ["-" if rms is None else f"{rms:.4g}" for rms in facts["quality"]["rms"]]
    rows = zip(facts["names"], levels, facts["quality"]["state"], strict=True)
    terminal.say_table(["Channel", f"RMS ({facts['unit']})", "State"], rows)
