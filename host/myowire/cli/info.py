"""`myowire info`: what a file or a board holds, and what each signal was taken for."""

from dataclasses import asdict
from typing import Annotated, Any

from typer import Argument

from myowire import analysis
from myowire.acquire.addresses import connect, is_address
from myowire.analysis.fields import to_json
from myowire.analysis.quality import assess
from myowire.analysis.screening.problems import in_words
from myowire.analysis.trial_facts import trial_number, trial_text
from myowire.base.errors import InputError
from myowire.base.text import plural
from myowire.cli import options, terminal
from myowire.formats import Role, examine
from myowire.model.layout import Layout
from myowire.model.recording import Recording

_LONGEST_LIST = 4  # a longer run of signals that differ only by name is shown as one row


@options.reads_files
def command(
    source: Annotated[
        str | None, Argument(metavar="FILE|ADDRESS", help="By default, the one USB serial port.")
    ] = None,
    json: options.Json = False,
    packet: options.Packet = None,
    *,
    reading: options.Reading,
) -> None:
    """Describe a recording or a board, with what each signal is and each channel's quality."""
    if source is None or is_address(source):
        with connect(source, packet=packet, rate=reading.rate) as board:
            for caveat in board.info.caveats:
                terminal.warn(caveat)
            _describe(board.read(1), [], {"choices": to_json(board.info.choices)}, json)
        return
    contents = examine(source, **asdict(reading))
    for message in contents.warnings:
        terminal.warn(message)
    signals = {"signals": [asdict(role) for role in contents.signals]}
    if contents.recording:
        _describe(contents.recording, contents.signals, signals, json)
        return
    # The list of signals is what a user needs to choose --channels.
    if json:
        terminal.say_json({"format": contents.format, "problem": contents.problem} | signals)
    else:
        terminal.say(f"{'Source:':<11}{contents.format}")
        _show_roles(contents.signals)
    raise InputError(contents.problem)


def _describe(recording: Recording, roles: list[Role], more: dict[str, Any], json: bool) -> None:
    assessment = assess(recording)
    quality = to_json(assessment)
    if json:
        told = {"quality": quality, "warnings": list(recording.origin.warnings)}
        terminal.say_json(analysis.describe(recording) | told | more)
        return
    for label, value in _summary(recording).items():
        if value:
            terminal.say(f"{label + ':':<10} {value}")
    if roles:
        _show_roles(roles)
    levels = ["-" if rms is None else f"{rms:.4g}" for rms in quality["rms"]]
    rows = zip(recording.names, levels, quality["state"], strict=True)
    terminal.say("")
    terminal.say_table(["Channel", f"RMS ({recording.unit})", "State"], rows)
    for sentence in in_words(assessment.problems):
        terminal.say(sentence)


def _summary(recording: Recording) -> dict[str, object]:
    origin = recording.origin
    source = [origin.format or "a board, sampled for a second"]
    if origin.simulated:
        source.append("simulated signal")
    if origin.emulated:
        source.append("emulated board")
    measured = f" (measured: {origin.measured_rate:.2f} Hz)" if origin.measured_rate else ""
    lost = sum(gap.length for gap in recording.gaps)
    details = {
        key.capitalize(): _as_text(value)
        for key, value in origin.details.items()
        if not key.startswith("clock_") and key not in ("trial", "impedance")
    }
    return {
        "Source": ", ".join(source),
        "EMG": f"{recording.n_channels} x {recording.n_samples:,} samples in {recording.unit}",
        "Length": f"{recording.duration:.2f} s",
        "Rate": f"{recording.rate:.10g} Hz{measured}",
        "Lost": f"{plural(lost, 'sample')} in {plural(len(recording.gaps), 'gap')}",
        "Grids": ", ".join(map(_grid, recording.grids)),
        "Not EMG": ", ".join(recording.aux),
        "Markers": len(recording.markers),
        "Trial": _trial(recording),
        "Impedance": _impedance(origin.details.get("impedance")),
    } | details


def _grid(grid: Layout) -> str:
    spacing = f" at {grid.spacing:g} mm" if grid.spacing else ""
    return f"{grid.shape[0]} x {grid.shape[1]}{spacing}"


def _as_text(value: object) -> object:
    if isinstance(value, dict):
        return ", ".join(f"{key} {item}" for key, item in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list) else value


def _trial(recording: Recording) -> str:
    """What a file from `myowire run` says of its trial."""
    keys = "subject", "condition"
    parts = [f"{key} {text}" for key in keys if (text := trial_text(recording, key))]
    if target := trial_number(recording, "target"):
        parts.append(f"target {target:g} % of MVC")
    if force := trial_number(recording, "mvc.force"):
        channel = recording.aux.get(trial_text(recording, "mvc.force_channel"))
        parts.append(f"MVC {force:.4g} {channel.unit if channel else ''}".strip())
    return ", ".join(parts)


def _impedance(kept: object) -> str:
    """The range of the values that a recording keeps. `--json` has each of them."""
    values = kept.get("kohm") if isinstance(kept, dict) else None
    if not isinstance(values, list):
        return ""
    known = [value for value in values if isinstance(value, int | float)]
    parts = [f"{min(known):.0f} to {max(known):.0f} kOhm"] if known else []
    if len(known) < len(values):
        parts.append(f"no value for {plural(len(values) - len(known), 'electrode')}")
    return ", and ".join(parts)


def _show_roles(roles: list[Role]) -> None:
    runs: list[list[Role]] = []
    for role in roles:
        if runs and _cells(runs[-1][0]) == _cells(role):
            runs[-1].append(role)
        else:
            runs.append([role])
    rows = []
    for run in runs:
        first = run[0]
        last = run[-1]
        if len(run) > _LONGEST_LIST and first.number:
            numbers = f"{first.number}-{last.number}"
            rows.append([numbers, f"{first.name} to {last.name}", *_cells(first)])
        else:
            rows += [[str(role.number or ""), role.name, *_cells(role)] for role in run]
    terminal.say("")
    terminal.say_table(["No.", "Signal", "Unit", "Hz", "Taken for", "Because"], rows)


def _cells(role: Role) -> list[str]:
    return [role.unit, f"{role.rate:.6g}" if role.rate else "", role.taken_for, role.why]
