"""Reading and writing recordings. A format is one module here, and one line in a table."""

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from myowire.base.errors import InputError, warn
from myowire.base.files import StrPath, check_target, replacing
from myowire.formats.assemble import assemble, sort_signals, with_layout
from myowire.formats.found import Request, Role, Selection, distinct, pick
from myowire.formats.guessing.meaning import microvolts
from myowire.formats.readers import files_of, find
from myowire.formats.writers import bids
from myowire.model.grids import LayoutSpec
from myowire.model.recording import Recording

__all__ = [
    "Contents",
    "Role",
    "check_writable",
    "distinct",
    "examine",
    "files_of",
    "microvolts",
    "pick",
    "read",
    "read_quietly",
    "write",
]

# By the end of the name. Each has `write(recording, path)`.
WRITERS = {
    ".bdf": "writers.edf",
    ".edf": "writers.edf",
    ".csv": "writers.table",
    ".npz": "writers.numpy_files",
    ".mat": "writers.matlab",
}


@dataclass(frozen=True)
class Contents:
    """What a file holds. `recording` is None if its signals make none, and `problem` says why."""

    format: str
    signals: list[Role]
    warnings: tuple[str, ...]
    recording: Recording | None
    problem: str = ""


def examine(
    path: StrPath,
    *,
    rate: float | None = None,
    channels: Selection | None = None,
    layout: LayoutSpec | None = None,
    spacing: float | None = None,
    variable: str | None = None,
) -> Contents:
    """Open a file as `read` does, and return what each of its signals was taken for, and why.

    A file without EMG or without a rate is no error here, and warnings are returned, not issued.
    Raises InputError if the file's signals can't be found.
    """
    request = Request(rate, channels, variable)
    found = find(Path(path), request)
    rows, roles = sort_signals(found, request)
    signals = roles + found.others
    try:
        recording = with_layout(assemble(found, rows, roles, request), layout, spacing)
    except InputError as error:
        return Contents(found.origin.format, signals, tuple(found.warnings), None, str(error))
    recording.origin = replace(recording.origin, path=Path(path))
    return Contents(found.origin.format, signals, recording.origin.warnings, recording)


def read(
    path: StrPath,
    *,
    rate: float | None = None,
    channels: Selection | None = None,
    layout: LayoutSpec | None = None,
    spacing: float | None = None,
    variable: str | None = None,
) -> Recording:
    """Return the recording in a file, whose format is told from its content.

    `rate` is in hertz, for a file that lacks it or has it wrong. `channels` are the EMG's names, or
    numbers and ranges from 1 that count the file's signals. `layout` and `spacing`, in mm, give the
    grid. `variable` picks one of a file's variables, sheets, streams, groups or blocks.

    Whatever had to be guessed gives a MyowireWarning. Raises InputError if the file can't be read
    or has no EMG, and MissingExtraError if its format needs the `formats` extra.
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
    contents = examine(path, layout=layout, spacing=spacing, **wanted)
    if contents.recording is None:
        raise InputError(contents.problem)
    return contents.recording


def check_writable(path: StrPath, *, force: bool = False) -> None:
    """Raise InputError if `write` would refuse this path, so that no work is spent first."""
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix in WRITERS:
        check_target(target, force=force)
    elif suffix:
        raise InputError(
            f"myowire can't write {suffix} files. End the name with {', '.join(WRITERS)}, "
            "or with nothing for an EMG-BIDS folder."
        )
    else:
        bids.check_folder(target, force=force)


def write(recording: Recording, path: StrPath, *, force: bool = False) -> None:
    """Write in the format that the name ends with; a name with no ending is an EMG-BIDS folder.

    Raises InputError for an unknown ending, for a file that exists unless `force` is set, and for a
    folder that isn't empty. Raises MyowireError if the writing fails, and then leaves nothing.
    """
    target = Path(path)
    check_writable(target, force=force)
    if not target.suffix:
        bids.write(recording, target)
        return
    with replacing(target) as scratch:
        import_module(f"{__name__}.{WRITERS[target.suffix.lower()]}").write(recording, scratch)
