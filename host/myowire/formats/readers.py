"""Finds the reader for a file.

A reader is a module with `NAME`, `claims(path, head)`, which gets the file's first bytes, and
`read(path, request)`, which returns a `Found`. The first that claims a file reads it. If a
recording lies in several files, the reader also has `companions(path)`, which lists the others.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from myowire.base.errors import InputError, MyowireError
from myowire.formats.foreign import refuse_foreign, unknown_format
from myowire.formats.found import Found, Request

BINARY_READERS = (
    "common.bids",
    "common.edf",
    "common.wfdb_records",
    "vendors.brainvision",
    "common.matlab",
    "common.wav",
    "common.numpy_files",
    "common.xdf",
    "common.excel",
    "vendors.otb",
    "vendors.poly5",
    "vendors.spike2",
    "vendors.tdms",
    "common.hdf5",
    "common.c3d",
    "vendors.biopac",
)
# These also read a sheet of a workbook.
TEXT_READERS = (
    "vendors.opensignals",
    "vendors.openbci",
    "vendors.labchart",
    "vendors.delsys",
    "vendors.vicon",
    "vendors.noraxon",
    "vendors.lvm",
    "vendors.anc",
    "vendors.bts",
    "vendors.spike2_text",
    "vendors.serial_log",
    "common.table",
)

_HEAD_BYTES = 1 << 17  # a C3D's parameters may start in its 255th block


def find(
    path: Path, request: Request, readers: Sequence[str] = BINARY_READERS + TEXT_READERS
) -> Found:
    """The signals in a file. Raises InputError if no reader knows it, or if its reader fails."""
    head = _head(path)
    refuse_foreign(path, head)
    for name in readers:
        reader = import_module(f"myowire.formats.{name}")
        if not reader.claims(path, head):
            continue
        try:
            found: Found = reader.read(path, request)
        except MyowireError:
            raise
        except MemoryError:
            raise InputError(f"{path} is too large for this computer's free memory.") from None
        except Exception as error:  # each library has its own ways to fail
            raise InputError(
                f"Can't read {path} as {reader.NAME} ({type(error).__name__}: {error}). It may be "
                "a variant that myowire doesn't know, or it may be cut off."
            ) from error
        found.origin = replace(found.origin, format=found.origin.format or reader.NAME)
        return found
    raise unknown_format(path, head)


def files_of(path: Path) -> list[Path]:
    """Return the files that reading `path` depends on, such as a header and its samples.

    Only files that exist are listed. A file that can't be understood stands alone.
    """
    files = [path]
    with suppress(MyowireError, OSError, ValueError):
        head = _head(path)
        readers = (import_module(f"myowire.formats.{name}") for name in BINARY_READERS)
        reader = next((reader for reader in readers if reader.claims(path, head)), None)
        if reader and hasattr(reader, "companions"):
            files += reader.companions(path)
    return [file for file in dict.fromkeys(files) if file.is_file()]


def _head(path: Path) -> bytes:
    """The file's first bytes; none for an EMG-BIDS folder."""
    try:
        if path.is_dir():
            if not any(path.glob("sub-*")):
                raise InputError(
                    f"{path} is a folder, and no EMG-BIDS dataset. Give the name of a file in it."
                )
            return b""
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a device or a pipe, not a file.")
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except FileNotFoundError:
        raise InputError(f"{path} doesn't exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"Can't open {path}: {error.strerror}.") from error
    if not head:
        raise InputError(f"{path} is empty.")
    return head
