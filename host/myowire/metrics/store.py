"""Room for values that are made a channel at a time, and used a stretch of time at a time."""

import tempfile
import threading
import weakref
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from myowire.base.errors import MyowireError

_MOST_IN_MEMORY = 64 << 20  # bytes: the ranks of two minutes of 64 channels


class FileRows:
    """(rows, samples) in a nameless temporary file. It takes `[k] = row`, and gives `[:, a:b]`.

    A mapped file would do the same, but its pages would count as the program's memory.
    """

    def __init__(self, shape: tuple[int, int], dtype: DTypeLike) -> None:
        self.shape = shape
        self._dtype = np.dtype(dtype)
        self._file = tempfile.TemporaryFile(prefix="myowire-")  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self.shape[0]

    def __setitem__(self, row: int, values: NDArray[Any]) -> None:
        try:
            with self._lock:
                self._seek(row, 0)
                self._file.write(np.ascontiguousarray(values, self._dtype).data)
                self._file.flush()
        except OSError as error:
            megabytes = self.shape[0] * self.shape[1] * self._dtype.itemsize / 1e6
            raise MyowireError(
                f"Can't write {megabytes:,.0f} MB of working data to {tempfile.gettempdir()}: "
                f"{error.strerror}. The variable TMPDIR names another folder."
            ) from error

    def __getitem__(self, where: tuple[slice, slice]) -> NDArray[Any]:
        rows = range(self.shape[0])[where[0]]
        columns = range(self.shape[1])[where[1]]
        out = np.zeros((len(rows), len(columns)), self._dtype)
        with self._lock:
            for row, values in zip(rows, out, strict=True):
                self._seek(row, columns.start)
                self._file.readinto(values.data)
        return out

    def _seek(self, row: int, column: int) -> None:
        self._file.seek((row * self.shape[1] + column) * self._dtype.itemsize)


Rows: TypeAlias = NDArray[Any] | FileRows


def room_for(shape: tuple[int, int], dtype: DTypeLike) -> Rows:
    """Return zeros of this shape: in memory if they are few, and otherwise on disk."""
    if shape[0] * shape[1] * np.dtype(dtype).itemsize <= _MOST_IN_MEMORY:
        return np.zeros(shape, dtype)
    return FileRows(shape, dtype)
