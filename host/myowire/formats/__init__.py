"""Reading and writing recordings. A format is one module here, and one line in a table."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from myowire.base.errors import InputError, MyowireError, warn
from myowire.base.files import StrPath, check_target, replacing
from myowire.formats.assemble import assemble, distinct, with_layout
from myowire.formats.found import Found, Request, Selection, pick
from myowire.formats.guessing.meaning import microvolts
from myowire.model.grids import LayoutSpec
from myowire.model.recording import Recording

__all__ = ["distinct", "microvolts", "pick", "read", "read_quietly", "write"]

# Asked in turn `claims(path, first bytes)`; the first that says yes gets `read(path, request)`.
READERS = (
    "common.bids",
    "common.edf",
    "common.matlab",
    "common.wav",
    "common.numpy_files",
    "common.xdf",
    "common.excel",
    "vendors.opensignals",
    "common.c3d",
    "vendors.biopac",
    "vendors.openbci",
    "vendors.labchart",
    "vendors.delsys",
    "vendors.vicon",
    "vendors.noraxon",
    "common.table",
)
# By the end of the name. Each has `write(recording, path)`.
WRITERS = {
    ".bdf": "writers.edf",
    ".edf": "writers.edf",
    ".csv": "writers.table",
    ".npz": "writers.numpy_files",
    ".mat": "writers.matlab",
}


def read(
    path: StrPath,
    *,
    rate: float | None = None,
    channels: Selection | None = None,
    layout: LayoutSpec | None = None,
    spacing: float | None = None,
    variable: str | None = None,
) -> Recording:
    """Open a recording, whose format is told from its content.

    `channels` are names, or numbers and ranges from 1 that count the file's signals. `variable`
    picks among the variables, sheets, streams or blocks of a file that has several.
    """
    recording = read_quietly(
        Path(path), layout, spacing, rate=rate, channels=channels, variable=variable
    )
    for message in recording.origin.warnings:
        warn(message)
    return recording


def read_quietly(
    path: Path, layout: LayoutSpec | None = None, spacing: float | None = None, **wanted: Any
) -> Recording:
    """`read`, with the warnings left in the recording's origin."""
    request = Request(**wanted)
    recording = with_layout(assemble(_find(path, request), request), layout, spacing)
    recording.origin = replace(recording.origin, path=path)
    return recording


def _find(path: Path, request: Request) -> Found:
    head = b""
    if not path.is_dir():
        try:
            with path.open("rb") as file:
                head = file.read(1 << 16)
        except FileNotFoundError:
            raise InputError(f"{path} doesn't exist. Check the name and the folder.") from None
        except OSError as error:
            raise InputError(f"Can't open {path}: {error.strerror}.") from error
        if not head:
            raise InputError(f"{path} is empty.")
    for name in READERS:
        reader = import_module(f"{__name__}.{name}")
        if not reader.claims(path, head):
            continue
        try:
            found: Found = reader.read(path, request)
        except MyowireError:
            raise
        except Exception as error:  # each library has its own ways to fail on a damaged file
            raise InputError(
                f"Can't read {path} as {reader.NAME}; it may be damaged or cut off "
                f"({type(error).__name__}: {error})."
            ) from error
        found.origin = replace(found.origin, format=found.origin.format or reader.NAME)
        return found
    raise InputError(f"{path} is in no format that myowire knows. Export it as CSV, EDF or BDF.")


def write(recording: Recording, path: StrPath, *, force: bool = False) -> None:
    """Write in the format that the name ends with; a name with no ending is an EMG-BIDS folder."""
    suffix = Path(path).suffix.lower()
    if not suffix:
        import_module(f"{__name__}.writers.bids").write(recording, Path(path), force)
        return
    if suffix not in WRITERS:
        raise InputError(
            f"myowire can't write {suffix} files. End the name with {', '.join(WRITERS)}, "
            "or with nothing for an EMG-BIDS folder."
        )
    with replacing(check_target(path, force=force)) as scratch:
        import_module(f"{__name__}.{WRITERS[suffix]}").write(recording, scratch)
