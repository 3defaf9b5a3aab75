"""MATLAB files of any version, and the exports that vendors write in them."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError, require
from myowire.base.limits import check_depth, check_parts, check_unpacked
from myowire.formats.common.hdf5 import is_inside
from myowire.formats.common.matlab_limits import check_variables
from myowire.formats.found import Found, Request
from myowire.formats.guessing.arrays import from_arrays
from myowire.formats.guessing.variables import texts
from myowire.formats.vendors import matlab_exports

NAME = "MATLAB"
Named = Iterator[tuple[str, NDArray[Any]]]

# The version and the byte order end the header. The text before them is the writer's own.
_VERSION_5 = b"\0\1IM", b"\1\0MI"
_VERSION_73 = b"\0\2IM", b"\2\0MI"
_MOST_VERSION_4_TYPE = 52
_NO_VARIABLES = "__header__", "__version__", "__globals__", "__function_workspace__"
_OBJECT = "#object"  # stands for all of them; no variable can have this name
_ON_OBJECTS = (
    "The file has a MATLAB table, string or other object, which myowire can't look into. "
    "If the samples are there, save them with writetable, or as a plain array."
)


def claims(path: Path, head: bytes) -> bool:
    """Whether the file has a MATLAB header. Version 4 has none, so there the name must tell."""
    if head[124:128] in _VERSION_5 + _VERSION_73:
        return True
    first_type = int.from_bytes(head[:4], "little")
    return path.suffix.lower() == ".mat" and first_type <= _MOST_VERSION_4_TYPE


def companions(path: Path) -> list[Path]:
    """EEGLAB may keep the samples of a .set file beside it."""
    return [path.with_suffix(".fdt")] if path.suffix.lower() == ".set" else []


def read(path: Path, request: Request) -> Found:
    """The signals among the file's variables. Raises InputError beyond the limits."""
    with path.open("rb") as file:
        version = file.read(128)[124:]
    if version in _VERSION_73:
        with require("h5py", "formats", "A MATLAB v7.3 file").File(path, "r") as file:
            arrays = dict(_Hdf5Variables(path).of("", file, 0))
    else:
        arrays = _load(path, version)
    has_objects = arrays.pop(_OBJECT, None) is not None
    try:
        found = matlab_exports.read_export(arrays, path, request) or from_arrays(arrays, request)
    except InputError as error:
        if has_objects:
            raise InputError(f"{error} {_ON_OBJECTS}") from error
        raise
    if has_objects:
        found.warnings.append(_ON_OBJECTS)
    return found


def _load(path: Path, version: bytes) -> dict[str, NDArray[Any]]:
    from scipy.io import loadmat, whosmat

    if version in _VERSION_5:
        check_variables(path)
    else:
        check_unpacked(8 * sum(math.prod(shape) for _, shape, _ in whosmat(path)), path)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="scipy")  # of objects, which hold no samples
        variables = loadmat(path)
    return {
        inner: array
        for name, value in variables.items()
        if name not in _NO_VARIABLES
        for inner, array in _flatten(name, value)
    }


def _flatten(name: str, value: Any) -> Named:
    """The plain arrays in a variable, by paths such as "trial.emg" and "trials{2}"."""
    if not isinstance(value, np.ndarray):
        return
    if type(value).__name__ == "MatlabOpaque":
        yield _OBJECT, value
    elif value.dtype.names:
        for field in value.dtype.names:
            items = value[field]
            if value.size == 1:
                yield from _flatten(f"{name}.{field}", items.item())
                continue
            # The labels of an array of channels are of most use as one list.
            if _are_texts(items):
                yield f"{name}.{field}", np.array(texts(items))
            for number, item in enumerate(items.flat, 1):
                yield from _flatten(f"{name}{{{number}}}.{field}", item)
    elif value.dtype != object:
        yield name, value
    elif _are_texts(value):
        yield name, np.array(texts(value))
    else:
        for number, item in enumerate(value.flat, 1):
            yield from _flatten(name if value.size == 1 else f"{name}{{{number}}}", item)


def _are_texts(cells: NDArray[Any]) -> bool:
    return all(isinstance(item, np.ndarray) and item.dtype.kind == "U" for item in cells.flat)


class _Hdf5Variables:
    """Loads the variables of a v7.3 file, while all that it has loaded is within the limits."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._parts = 0
        self._size = 0

    def of(self, name: str, node: Any, depth: int) -> Named:
        self._parts += 1
        check_parts(self._parts, self._path)
        check_depth(depth, self._path)
        if hasattr(node, "keys"):
            for key in node:
                if not key.startswith("#") and is_inside(node, key):
                    yield from self.of(f"{name}.{key}" if name else key, node[key], depth + 1)
            return
        self._size += node.size * max(node.dtype.itemsize, 8)
        check_unpacked(self._size, self._path)
        if node.external or (node.size and not node.id.get_storage_size()):
            raise InputError(f"The file promises the variable {name}, but doesn't hold its values.")
        if "MATLAB_object_decode" in node.attrs:
            yield _OBJECT, np.empty(0)
        elif node.attrs.get("MATLAB_empty"):
            yield name, np.array([""])  # what is stored is its shape
        elif node.attrs.get("MATLAB_class") == b"char":
            yield name, np.array(["".join(map(chr, row)) for row in np.atleast_2d(node[()].T)])
        elif node.dtype == object:
            yield from self._cells(name, node, depth)
        else:
            yield name, node[()].T

    def _cells(self, name: str, node: Any, depth: int) -> Named:
        cells = [
            dict(self.of(name if node.size == 1 else f"{name}{{{k}}}", node.file[item], depth + 1))
            for k, item in enumerate(node[()].flat, 1)
        ]
        items = [array for cell in cells for array in cell.values()]
        if len(items) == len(cells) and all(array.dtype.kind == "U" for array in items):
            yield name, np.array([texts(array)[0] for array in items])
        else:
            for cell in cells:
                yield from cell.items()
