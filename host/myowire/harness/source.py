"""The signal for an emulated board, from the options that scenarios, marks and commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from myowire import simulate
from myowire.base.errors import InputError
from myowire.emulator.image.targets import relative_to
from myowire.formats import pick, read
from myowire.model.grids import parse_layout
from myowire.model.recording import Recording

READING_KEYS = "channels", "layout", "rate", "spacing", "variable"
LOOP_SECONDS = 60  # of a simulated muscle that plays without end
USUAL_LAYOUT = "16x4"
_USUAL_RATE = 2000


def image_from(options: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Return the `image` and `mcu` in `options`, if any, with their paths relative to `folder`."""
    found: dict[str, Any] = {}
    if options.get("image") is not None:
        found["image"] = folder / options["image"]
    if options.get("mcu") is not None:
        found["mcu"] = relative_to(folder, str(options["mcu"]))
    return found


def source_from(
    options: Mapping[str, Any],
    folder: Path,
    *,
    seconds: float = LOOP_SECONDS,
    usual_layout: str = USUAL_LAYOUT,
) -> Recording:
    """Return the `recording` in `options`, read with their `READING_KEYS`, or a simulated muscle.

    Paths are relative to `folder`. `seconds` and `usual_layout` shape the simulated muscle.
    Raises InputError if the file or an option is wrong.
    """
    reading = {key: options[key] for key in READING_KEYS if options.get(key) is not None}
    if isinstance(reading.get("channels"), int):
        count = reading["channels"]
        raise InputError(f'channels is a list, such as "1-{count}" or [{count}], not one number.')
    layout = reading.get("layout")
    if isinstance(layout, str | Path) and (folder / layout).is_file():
        reading["layout"] = folder / layout
    recording = options.get("recording")
    if isinstance(recording, Recording):
        if reading:
            raise InputError(f"{', '.join(reading)} can go with a file, but not with a Recording.")
        return recording
    if recording is not None:
        return read(folder / recording, **reading)
    if "variable" in reading:
        raise InputError("A variable is a part of a file, and no recording is given.")
    grids = parse_layout(reading.get("layout", usual_layout), reading.get("spacing"))
    muscle = simulate.grid(grids, seconds, reading.get("rate", _USUAL_RATE), options.get("seed", 0))
    if "channels" in reading:
        return muscle.select(pick(reading["channels"], muscle.names))
    return muscle
