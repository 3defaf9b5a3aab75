"""Walks a MATLAB v5 file to check its size and nesting, which SciPy would take on trust."""

import math
import struct
import zlib
from pathlib import Path
from typing import IO

from myowire.base.errors import InputError
from myowire.base.limits import check_depth, check_parts, check_unpacked

_HEADER_BYTES = 128
_TAG_BYTES = 8
_PIECE = 1 << 20
# The types of element, and the classes of array, in MathWorks' "MAT-File Format".
_MATRIX = 14
_COMPRESSED = 15
_SPARSE = 5
_OPAQUE = 17  # a table, a string or another object, which has no dimensions here


class _Element:
    """The content of one top-level element, unpacked a piece at a time."""

    def __init__(self, file: IO[bytes], size: int, compressed: bool) -> None:
        self._file = file
        self._left = size
        self._inflater = zlib.decompressobj() if compressed else None
        self._buffer = b""
        self._used = 0
        self.position = 0

    def read(self, size: int) -> bytes:
        """Up to `size` bytes; fewer at the end."""
        while len(self._buffer) - self._used < size and (more := self._more()):
            self._buffer = self._buffer[self._used :] + more
            self._used = 0
        content = self._buffer[self._used : self._used + size]
        self._used += len(content)
        self.position += len(content)
        return content

    def skip(self, size: int) -> None:
        while size > 0 and (content := self.read(min(size, _PIECE))):
            size -= len(content)

    def _more(self) -> bytes:
        while True:
            packed = self._inflater.unconsumed_tail if self._inflater else b""
            if not packed:
                packed = self._file.read(min(self._left, _PIECE))
                self._left -= len(packed)
            if self._inflater is None:
                return packed
            if (content := self._inflater.decompress(packed, _PIECE)) or not packed:
                return content


class _Tally:
    """What the file's arrays so far would take in memory."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._arrays = 0
        self._as_doubles = 0
        self._as_stored = 0

    def add_array(self, values: int, depth: int) -> None:
        self._arrays += 1
        self._as_doubles += 8 * values
        check_depth(depth, self._path)
        check_parts(self._arrays, self._path)
        check_unpacked(self._as_doubles, self._path)

    def add_bytes(self, size: int) -> None:
        self._as_stored += size
        check_unpacked(self._as_stored, self._path)


def check_variables(path: Path) -> None:
    """Raise InputError if the variables are too large, too many or too deep, or are cut off."""
    tally = _Tally(path)
    total = path.stat().st_size
    with path.open("rb") as file:
        order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        start = _HEADER_BYTES
        while start + _TAG_BYTES <= total:
            file.seek(start)
            kind, size = struct.unpack(order + "II", file.read(_TAG_BYTES))
            if start + _TAG_BYTES + size > total:
                promised = start + _TAG_BYTES + size
                raise InputError(f"{path} is cut off: its header promises {promised:,} bytes.")
            if kind == _COMPRESSED:
                _walk(_Element(file, size, compressed=True), order, tally)
            elif kind == _MATRIX:
                file.seek(start)
                _walk(_Element(file, _TAG_BYTES + size, compressed=False), order, tally)
            else:
                return  # SciPy says what is wrong
            start += _TAG_BYTES + size


def _walk(element: _Element, order: str, tally: _Tally) -> None:
    """An array's parts follow its tag, so one pass meets every array that is nested in another."""
    ends: list[int] = []
    while len(tag := element.read(_TAG_BYTES)) == _TAG_BYTES:
        kind, size = struct.unpack(order + "II", tag)
        while ends and ends[-1] < element.position:
            ends.pop()
        if kind == _MATRIX:
            ends.append(element.position + size)
            tally.add_array(_values(element, order) if size else 0, len(ends))
        elif kind == 0:
            return  # padding
        elif kind < 1 << 16:  # otherwise the tag holds the content too
            tally.add_bytes(_TAG_BYTES + size)
            element.skip(size + -size % 8)


def _values(element: _Element, order: str) -> int:
    """Reads an array's flags and dimensions, and returns how many values they promise."""
    array_class = struct.unpack(order + "4I", element.read(16))[2] & 0xFF
    if array_class == _OPAQUE:
        return 0
    kind, size = struct.unpack(order + "II", element.read(_TAG_BYTES))
    if kind >= 1 << 16:  # one dimension, within the tag
        return int(size)
    check_depth(size // 4, "An array")
    shape = struct.unpack_from(f"{order}{size // 4}I", element.read(size + -size % 8))
    return 0 if array_class == _SPARSE else math.prod(shape)
