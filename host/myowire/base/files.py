"""Writing files so that a failure leaves neither half a file nor a damaged old one."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from myowire.base.errors import InputError, MyowireError
from myowire.base.text import why_windows_refuses

StrPath = str | os.PathLike[str]


def check_target(path: StrPath, *, force: bool, suffix: str = "") -> Path:
    """Refuse a path that can't take a new file, before any work is spent on it."""
    target = Path(path)
    _check_name(target)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    if suffix and target.suffix.lower() != suffix:
        raise InputError(f"{target} must end with {suffix}. 'myowire convert' makes other formats.")
    if os.path.lexists(target) and not force:
        raise InputError(f"{target} already exists. Choose another name, or pass --force.")
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} doesn't exist. Create it first.")
    return target


def _check_name(path: Path) -> None:
    if sys.platform == "win32" and (reason := why_windows_refuses(path.name)):
        raise InputError(f"Can't write {path}: {reason}. Choose another name.")


def make_folder(path: StrPath) -> Path:
    """Return the folder, made if need be. Raises InputError if it can't be."""
    folder = Path(path)
    _check_name(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Can't use {folder} as the output folder: {error.strerror}. Choose another."
        ) from error
    return folder


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` only on success."""
    target = Path(path)
    scratch = target.with_name(f".{os.urandom(6).hex()}.part{target.suffix}")
    try:
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        raise MyowireError(f"Can't write {target}: {error.strerror or error}.") from error
    finally:
        scratch.unlink(missing_ok=True)
