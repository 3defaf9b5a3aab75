from typing import Annotated

from typer import Option

from myowire.acquire.addresses import connect
from myowire.acquire.impedance import LONGEST_S, Electrode, Impedances, measure_impedance
from myowire.cli import options, terminal
from myowire.model.layout import Layout

_ADVICE = {
    "uncertain": "Noise leaves {} uncertain. Relax the muscle, keep still and measure again.",
    "open": "No contact on {}. Check the electrode and its lead, and the reference if all are so.",
    "no signal": "The test current didn't show on {}. Check the channel, and the board's "
    "series_ohms.",
}
_MOST_NAMED = 8
_DECIMAL_BELOW = 100  # kOhm; three digits are more than the method is good for


def command(
    address: options.OptionalAddress = None,
    json: options.Json = False,
    duration: Annotated[
        float, Option(metavar="S", help="The longest to measure while noise leaves doubt.")
    ] = LONGEST_S,
    rate: options.BoardRate = None,
    gain: options.Gain = None,
    settings: options.Set = None,
) -> None:
    """Measure each electrode's impedance in kOhm. The wearer should relax and keep still."""
    with connect(address, **options.board_settings(rate, gain, settings)) as board:
        found = measure_impedance(board, duration)
        info = board.info
    if json:
        terminal.say_json({"board": info.name, "emulated": info.emulated} | found.to_json())
    else:
        terminal.say(
            f"{info.name}: impedance in kOhm at {found.hertz:g} Hz, less the board's own "
            f"{found.series_kohm:g}."
        )
        if info.emulated:
            terminal.say("The board is emulated, and its electrodes are simulated.")
        terminal.say_table(["Electrode", "kOhm", "Noise", "State"], map(_row, found.electrodes))
        if not any(electrode.side for electrode in found.electrodes):
            for grid in info.grids:
                _show_grid(grid, found)
    warn_of_trouble(found)


def warn_of_trouble(found: Impedances, label: str = "") -> None:
    """Name the electrodes that have no sure value, and say what to do, after `label`."""
    for state, advice in _ADVICE.items():
        names = [each.name + each.side for each in found.electrodes if each.state == state]
        if len(names) > _MOST_NAMED:
            names = [f"{len(names)} of {len(found.electrodes)} electrodes"]
        if names:
            terminal.warn(label + advice.format(", ".join(names)))


def _value(electrode: Electrode) -> str:
    if electrode.kohm is None:
        return "open" if electrode.state == "open" else "?"
    return f"{electrode.kohm:.1f}" if electrode.kohm < _DECIMAL_BELOW else f"{electrode.kohm:.0f}"


def _row(electrode: Electrode) -> list[str]:
    noise = "" if electrode.within_kohm is None else f"+/- {electrode.within_kohm:.1f}"
    return [electrode.name + electrode.side, _value(electrode), noise, electrode.state]


def _show_grid(grid: Layout, found: Impedances) -> None:
    values = {electrode.channel + 1: _value(electrode) for electrode in found.electrodes}
    terminal.say("As they lie on the grid:")
    for cells in grid.cells:
        terminal.say("".join(f"{values.get(number, '.'):>7}" for number in cells))
