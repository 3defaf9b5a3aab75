"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.base.limits import check_unpacked, check_zip
from myowire.formats.found import Found, Request, check_size
from myowire.formats.guessing.arrays import from_arrays

NAME = "NumPy"
_SIGNATURE = b"\x93NUMPY"


def claims(path: Path, head: bytes) -> bool:
    """Whether the file is an array, or an archive whose first member is one."""
    return head.startswith(_SIGNATURE) or (head.startswith(b"PK") and b".npy" in head[:300])


def read(path: Path, request: Request) -> Found:
    """The signals among the file's arrays. Raises InputError beyond the limits."""
    with path.open("rb") as file:
        if file.read(len(_SIGNATURE)) == _SIGNATURE:
            file.seek(0)
            loaded = {"array": _array(file, path.stat().st_size)}
        else:
            loaded = _archive(path)
    arrays: dict[str, NDArray[Any]] = {}
    for name, array in loaded.items():
        if array is not None and array.dtype.names:
            arrays |= {field: array[field] for field in array.dtype.names}
        elif array is not None:
            arrays[name] = array
    if not arrays:
        raise InputError(f"{path} holds only pickled objects, which could run code. Save numbers.")
    found = from_arrays(arrays, request)
    if pickled := [name for name, array in loaded.items() if array is None]:
        found.warnings.append(f"Skipped as pickled, which could run code: {', '.join(pickled)}.")
    return found


def _archive(path: Path) -> dict[str, NDArray[Any] | None]:
    loaded = {}
    with zipfile.ZipFile(path) as archive:
        check_zip(archive, path)
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        as_doubles = 0
        for member in members:
            with archive.open(member) as file:
                shape, dtype = _header(file)
            as_doubles += math.prod(shape) * max(dtype.itemsize, 8)
        check_unpacked(as_doubles, path)
        for member in members:
            with archive.open(member) as file:
                loaded[member.filename.removesuffix(".npy")] = _array(file, member.file_size)
    return loaded


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return shape, dtype


def _array(file: IO[bytes], size: int) -> NDArray[Any] | None:
    """The array in `size` bytes; None if it is pickled."""
    shape, dtype = _header(file)
    if dtype.hasobject:
        return None
    if math.prod(shape) * max(dtype.itemsize, 1) > size:
        raise InputError(f"The header promises an array of {shape}, but the file is too short.")
    check_size(1, math.prod(shape))
    file.seek(0)
    array: NDArray[Any] = npy.read_array(file, allow_pickle=False)
    return array
