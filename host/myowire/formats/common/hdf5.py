"""HDF5 files: those of OpenSignals, and any other as its named arrays."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import require
from myowire.base.limits import check_depth, check_parts, check_unpacked
from myowire.formats.found import Found, Request
from myowire.formats.guessing.arrays import from_arrays
from myowire.formats.vendors import opensignals

NAME = "HDF5"


def claims(path: Path, head: bytes) -> bool:
    """Whether the file has the signature of HDF5."""
    return head.startswith(b"\x89HDF\r\n")


def is_inside(group: Any, key: str) -> bool:
    """Whether a member is in this file. A link may lead to another, which is never opened."""
    return type(group.get(key, getlink=True)).__name__ == "HardLink"


def read(path: Path, request: Request) -> Found:
    """The signals among the file's datasets. Raises InputError beyond the limits."""
    with require("h5py", "formats", "An HDF5 file").File(path, "r") as file:
        nodes = _nodes(file, path)
        datasets = {name: node for name, node in nodes.items() if _holds_values(node)}
        size = sum(node.size * max(node.dtype.itemsize, 8) for node in datasets.values())
        check_unpacked(size, path)
        devices = [
            node
            for name, node in nodes.items()
            if "sampling rate" in node.attrs and f"{name}.raw" in nodes
        ]
        if devices:
            return opensignals.from_devices(devices)
        arrays = {name: _plain(node[()]) for name, node in datasets.items()}
        for name, node in nodes.items():
            for key, value in node.attrs.items():
                arrays.setdefault(f"{name}.{key}" if name else key, _plain(value))
    return from_arrays(arrays, request)


def _nodes(file: Any, path: Path) -> dict[str, Any]:
    """Every group and dataset, by a path with dots."""
    nodes = {"": file}

    def add(name: str, node: Any) -> None:
        check_depth(name.count("/"), path)
        check_parts(len(nodes), path)
        nodes[name.replace("/", ".")] = node

    file.visititems(add)  # it follows no link
    return nodes


def _holds_values(node: Any) -> bool:
    return hasattr(node, "dtype") and bool(node.size) and not (node.external or node.is_virtual)


def _plain(value: Any) -> NDArray[Any]:
    """h5py gives text as objects."""
    array = np.asarray(value)
    if array.dtype == object and all(isinstance(item, str | bytes) for item in array.flat):
        return np.array(array.tolist())
    return array
