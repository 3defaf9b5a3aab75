"""Options that several commands share."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from myowire.base.errors import InputError
from myowire.base.files import StrPath

if TYPE_CHECKING:
    from myowire.model.recording import Recording

_BOARD_SETTINGS = "channels", "input", "lead_off", "reference", "bias", "samples"

Address = Annotated[
    str,
    Argument(
        metavar="ADDRESS",
        help="A serial port or pyserial URL, ble:NAME, emu:, emu:FILE, text:PORT, packet:PORT, "
        "cyton:PORT, lsl:NAME or brainflow:BOARD.",
    ),
]
OptionalAddress = Annotated[
    str | None,
    Argument(
        metavar="ADDRESS",
        help="A serial port or pyserial URL, ble:NAME, emu:, emu:FILE, text:PORT, packet:PORT, "
        "cyton:PORT, lsl:NAME or brainflow:BOARD. By default, the one USB serial port.",
    ),
]
Packet = Annotated[
    str | None,
    Option(
        "--packet", metavar="NAME|FILE.toml", help="The board's packet: olimex, chords or a file."
    ),
]
Rate = Annotated[
    float | None, Option("--rate", metavar="HZ", help="The sample rate, if the file lacks it.")
]
Channels = Annotated[
    str | None,
    Option("--channels", metavar="LIST", help="EMG channels: names, or numbers and ranges from 1."),
]
LayoutSpec = Annotated[
    str | None,
    Option(
        "--layout", metavar="L", help="ROWSxCOLUMNS, a known grid's name, or a CSV of the grid."
    ),
]
Spacing = Annotated[
    float | None, Option("--spacing", metavar="MM", help="The distance between electrodes.")
]
Variable = Annotated[
    str | None,
    Option(
        "--variable",
        metavar="NAME",
        help="Which variable, sheet, stream or block to read, if the file has several.",
    ),
]
Force = Annotated[bool, Option("--force", help="Overwrite an existing file.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
Jobs = Annotated[
    int | None, Option("--jobs", metavar="N", min=1, help="Cores to use; all by default.")
]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="Seed for all that is random.")]
Folder = Annotated[
    Path, Option("-o", "--output", metavar="DIR", help="The folder for the results.")
]
Methods = Annotated[
    str | None,
    Option("--methods", metavar="LIST", help="Such as nmi,network. By default, all that apply."),
]
Mains = Annotated[
    str | None,
    Option("--mains", metavar="auto|50|60|off", help="Which hum to notch; auto by default."),
]
LiveMains = Annotated[
    str, Option("--mains", metavar="50|60|off", help="Which hum to notch in the view.")
]
Span = Annotated[
    str | None,
    Option(
        "--span", metavar="auto|START:END", help="The part to analyse, in seconds or by markers."
    ),
]
Exclude = Annotated[str | None, Option("--exclude", metavar="LIST", help="Channels to leave out.")]
SettingsFile = Annotated[
    Path | None, Option("--settings", metavar="FILE.toml", help="The methods' settings.")
]
NoReport = Annotated[bool, Option("--no-report", help="Write only the JSON and the tables.")]
BoardRate = Annotated[
    float | None, Option("--rate", metavar="HZ", help="Set the board's sample rate.")
]
Gain = Annotated[int | None, Option("--gain", metavar="G", help="Set the board's gain.")]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=N",
        help="Set channels, input, lead_off, reference, bias, samples or range. May be repeated.",
    ),
]
Duration = Annotated[
    float | None, Option("--duration", metavar="S", help="Stop after this many seconds.")
]
Junit = Annotated[
    Path | None, Option("--junit", metavar="FILE", help="Write the results as JUnit XML.")
]


@dataclass(frozen=True)
class Reading:
    """The options for reading a file, which are those of `myowire.read`."""

    rate: Rate = None
    channels: Channels = None
    layout: LayoutSpec = None
    spacing: Spacing = None
    variable: Variable = None

    def read(self, path: StrPath) -> "Recording":
        """Return the recording at `path`, read with these options."""
        from myowire.formats import read

        return read(path, **asdict(self))


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `Reading`, which it gets as its keyword `reading`."""
    own = dict(inspect.signature(command).parameters)
    del own["reading"]
    shared = inspect.signature(Reading).parameters

    @functools.wraps(command)
    def with_reading(**given: Any) -> None:
        reading = Reading(**{name: given.pop(name) for name in shared})
        command(**given, reading=reading)

    # Typer finds a command's options in these two attributes.
    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for parameter in (own | dict(shared)).values()
    ]
    vars(with_reading)["__signature__"] = inspect.Signature(parameters)
    with_reading.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_reading


def board_settings(rate: float | None, gain: int | None, pairs: list[str] | None) -> dict[str, Any]:
    """Return the keywords for `connect`. Raises InputError for a wrong `--set` pair."""
    settings: dict[str, Any] = {"rate": rate, "gain": gain}
    for pair in pairs or []:
        name, _, value = pair.partition("=")
        if name == "range" and re.fullmatch(r"[0-9]*\.?[0-9]+(e[+-]?[0-9]+)?", value):
            settings[name] = float(value)
            continue
        if name not in _BOARD_SETTINGS or not value.isdecimal():
            raise InputError(
                f"--set takes channels, input, lead_off, reference, bias or samples with a whole "
                f"number, as in channels=8, or range with any number; not '{pair}'."
            )
        settings[name] = int(value)
    return settings
