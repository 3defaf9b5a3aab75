"""MATLAB files, v5 and v7.3, and among them OT Bioelettronica's export."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError, require
from myowire.formats.found import Found, Request, Signal, check_size
from myowire.formats.guessing import meaning
from myowire.formats.guessing.arrays import Arrays, from_arrays, texts
from myowire.model.grids import KNOWN, shifted
from myowire.model.recording import Origin

NAME = "MATLAB"
Named = Iterator[tuple[str, NDArray[Any]]]


def claims(path: Path, head: bytes) -> bool:
    return head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")


def read(path: Path, request: Request) -> Found:
    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    if is_hdf5:
        with require("h5py", "formats", "A MATLAB v7.3 file").File(path, "r") as file:
            arrays = dict(_from_hdf5("", file))
    else:
        from scipy.io import loadmat, whosmat

        for _, shape, _ in whosmat(path):
            check_size(1, int(np.prod(shape, dtype=float)))
        variables = {k: v for k, v in loadmat(path).items() if not k.startswith("__")}
        arrays = dict(pair for name, value in variables.items() for pair in _flatten(name, value))
    if {"Data", "Description", "SamplingFrequency"} <= set(arrays) and not request.variable:
        return _otb(arrays)
    return from_arrays(arrays, request)


def _flatten(name: str, value: Any) -> Named:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _flatten(f"{name}.{field}", value[field].item())
    elif value.dtype != object:
        yield name, value
    elif all(isinstance(item, np.ndarray) and item.dtype.kind == "U" for item in value.flat):
        yield name, np.array(texts(value))
    else:
        for number, item in enumerate(value.flat, 1):
            yield from _flatten(name if value.size == 1 else f"{name}{{{number}}}", item)


def _from_hdf5(name: str, node: Any) -> Named:
    if hasattr(node, "keys"):
        for key in node:
            if not key.startswith("#") and type(node.get(key, getlink=True)).__name__ == "HardLink":
                yield from _from_hdf5(f"{name}.{key}" if name else key, node[key])
        return
    check_size(1, node.size)
    if node.external or (node.size and not node.id.get_storage_size()):
        raise InputError(f"The file promises the variable {name}, but doesn't hold its values.")
    kind = node.attrs.get("MATLAB_class", b"")
    if kind == b"char":
        yield name, np.array(["".join(map(chr, row)) for row in np.atleast_2d(node[()].T)])
    elif kind == b"cell":
        cells = [dict(_from_hdf5(name, node.file[item])).get(name) for item in node[()].flat]
        yield from _flatten(name, np.fromiter(cells, dtype=object))
    else:
        yield name, node[()].T


def _otb(arrays: Arrays) -> Found:
    rate, found = float(arrays["SamplingFrequency"].item()), Found([])
    found.origin = Origin(format="OT Bioelettronica MATLAB export")
    for title, column in zip(texts(arrays["Description"]), arrays["Data"].T, strict=True):
        parts = re.fullmatch(r"(.*?)\s*\[\s*([^\[]*)\]", title)
        name, unit = parts.groups() if parts else (title, "")
        electrode = bool(meaning.microvolts(unit)) and "decomposition" not in name.lower()
        numbered = bool(re.search(r"\(\d+\)$", name))
        emg = (numbered or None) if electrode else False
        found.signals.append(Signal(name, column, rate, unit, emg))
    first = 0
    for prefix, group in groupby(re.sub(r"\s*\(\d+\)$", "", s.name) for s in found.signals):
        count, grid = len(list(group)), KNOWN.get(prefix.rsplit(" ", 1)[-1])
        if grid and found.signals[first].emg and count == len(grid.channels):
            found.grids.append(shifted(grid, first))
        first += count
    return found
