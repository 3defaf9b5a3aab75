"""Puts a set of results into a folder, in place of the last set and of nothing else.

A set is named after its JSON file. Beside `results.json` lies `.results.sha256`, which lists the
set's files as `sha256sum` would. A file belongs to the set only while its content is as listed.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from myowire.base.errors import InputError, MyowireError
from myowire.base.files import StrPath, make_folder, replacing
from myowire.base.text import listed
from myowire.base.unlisted_results import unlisted_results


@contextmanager
def replacing_results(
    folder: StrPath, main: str, *, force: bool, inputs: Iterable[StrPath | None] = ()
) -> Iterator[Path]:
    """Yield an empty scratch folder. On success its files replace the earlier set in `folder`.

    `main` is the name of the set's JSON file, and `inputs` are the files that it was made from.
    Raises InputError, with nothing changed, if an input would be written over; and so, unless
    `force` is true, for a file that is not of the earlier set.
    """
    target = make_folder(folder)
    try:
        with tempfile.TemporaryDirectory(prefix=".", suffix=".part", dir=target) as scratch:
            yield Path(scratch)
            new = sorted(Path(scratch).iterdir())
            kept = [path for path in inputs if path is not None and os.path.exists(path)]
            _refuse_inputs([target / file.name for file in new], kept)
            earlier = _earlier_set(target, main, kept)
            _refuse_clashes(target, [file.name for file in new], earlier, force)
            _swap(target, main, earlier, new)
    except OSError as error:
        raise MyowireError(f"Can't write into {target}: {error.strerror or error}.") from error


def check_results_folder(folder: StrPath, main: str, *others: str, force: bool) -> Path:
    """Make `folder` and return it, refusing clashes with these names before any work is spent."""
    target = make_folder(folder)
    _refuse_clashes(target, [main, *others], _earlier_set(target, main, ()), force)
    return target


def _listing(folder: Path, main: str) -> Path:
    return folder / f".{Path(main).stem}.sha256"


def _line(file: Path) -> str:
    with file.open("rb") as content:
        return f"{hashlib.file_digest(content, 'sha256').hexdigest()}  {file.name}"


def _earlier_set(folder: Path, main: str, kept: Sequence[StrPath]) -> list[Path]:
    listing = _listing(folder, main)
    if listing.is_file():
        lines = set(listing.read_text(encoding="utf-8", errors="replace").splitlines())
        names = {line.partition("  ")[2] for line in lines}
        named = [file for file in folder.iterdir() if file.name in names and file.is_file()]
        files = [file for file in named if _line(file) in lines]
    else:
        files = unlisted_results(folder, main)
    return [file for file in files if not any(file.samefile(path) for path in kept)]


def _refuse_inputs(targets: list[Path], inputs: Sequence[StrPath]) -> None:
    for target in targets:
        if target.exists() and any(target.samefile(path) for path in inputs):
            raise InputError(
                f"A result has the name of the input {target}, and would write over it. "
                "Choose another folder; not even --force allows this."
            )


def _refuse_clashes(folder: Path, names: list[str], earlier: list[Path], force: bool) -> None:
    taken = [folder / name for name in names if os.path.lexists(folder / name)]
    for path in taken:
        if path.is_dir():
            raise InputError(f"{path} is a folder, and a result has that name. Choose another -o.")
    foreign = [path.name for path in taken if path not in earlier]
    if foreign and not force:
        raise InputError(
            f"The results would write over {listed(foreign)} in {folder}. That is "
            "not an unchanged result of this command. Choose another folder, or pass --force."
        )


def _swap(folder: Path, main: str, earlier: list[Path], new: list[Path]) -> None:
    new_lines = [_line(file) for file in new]
    # Both sets are listed during the swap, so that a rerun after a crash can finish it.
    _write_listing(folder, main, [*map(_line, earlier), *new_lines])
    for file in earlier:
        file.unlink()
    for file in new:
        file.replace(folder / file.name)
    _write_listing(folder, main, new_lines)


def _write_listing(folder: Path, main: str, lines: list[str]) -> None:
    with replacing(_listing(folder, main)) as scratch:
        scratch.write_bytes("".join(f"{line}\n" for line in lines).encode())
