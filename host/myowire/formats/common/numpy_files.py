"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.formats.found import Found, Request, check_size
from myowire.formats.guessing.arrays import from_arrays

NAME = "NumPy"


def claims(path: Path, head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY") or (head.startswith(b"PK") and b".npy" in head[:300])


def read(path: Path, request: Request) -> Found:
    loaded = {}
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            for entry in archive.infolist():
                with archive.open(entry) as file:
                    loaded[entry.filename.removesuffix(".npy")] = _array(file, entry.file_size)
    else:
        with path.open("rb") as file:
            loaded["array"] = _array(file, path.stat().st_size)
    arrays = {name: array for name, array in loaded.items() if array is not None}
    if not arrays:
        raise InputError(f"{path} holds only pickled objects, which could run code. Save numbers.")
    found = from_arrays(arrays, request)
    if pickled := [name for name in loaded if name not in arrays]:
        found.warnings.append(f"Skipped as pickled, which could run code: {', '.join(pickled)}.")
    return found


def _array(file: IO[bytes], size: int) -> NDArray[Any] | None:
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return None
    if math.prod(shape) * dtype.itemsize > size:
        raise InputError(f"The header promises an array of {shape}, but the file is too short.")
    check_size(1, math.prod(shape))
    file.seek(0)
    array: NDArray[Any] = npy.read_array(file, allow_pickle=False)
    return array
