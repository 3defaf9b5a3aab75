"""PLUX OpenSignals and BITalino, as text or HDF5. The values are raw counts."""

import json
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from myowire.base.errors import InputError, require
from myowire.base.tables import Dialect, as_text, first_lines
from myowire.formats.found import Found, Request, Signal, check_size
from myowire.formats.guessing.numbers import read_numbers
from myowire.model.recording import Scale

NAME = "OpenSignals"
_HDF5 = b"\x89HDF\r\n"


def claims(path: Path, head: bytes) -> bool:
    return head.startswith(_HDF5) or as_text(head).startswith("# OpenSignals")


def read(path: Path, request: Request) -> Found:
    with path.open("rb") as file:
        return _from_hdf5(path) if file.read(len(_HDF5)) == _HDF5 else _from_text(path)


def _signal(name: str, data: NDArray[Any], rate: float, sensor: str, bits: int) -> Signal:
    emg = True if "EMG" in sensor.upper() else None if sensor in ("RAW", "") else False
    return Signal(name, data, float(rate), "counts", emg, Scale(1, 0, 2 ** int(bits) - 1))


def _from_text(path: Path) -> Found:
    lines = first_lines(path, 3)
    devices = sorted(json.loads(lines[1][1:]).values(), key=lambda d: d.get("position", 0))
    first, columns, facts = 0, list[int](), list[tuple[str, float, str, int]]()
    for device in devices:
        # The analogue channels are a device's last columns. BITalino lists bits for every column.
        count, first = len(device["label"]), first + len(device["column"])
        columns += range(first - count, first)
        rates, bits = [device["sampling rate"]] * count, device["resolution"][-count:]
        facts += zip(device["label"], rates, device["sensor"], bits, strict=True)
    table = read_numbers(path, Dialect("\t"), 3, columns)
    return Found([_signal(f[0], row, *f[1:]) for f, row in zip(facts, table, strict=True)])


def _from_hdf5(path: Path) -> Found:
    signals: list[Signal] = []
    with require("h5py", "formats", "An HDF5 file").File(path, "r") as file:
        for device in file.values():
            if "sampling rate" not in device.attrs:
                raise InputError(f"{path} is HDF5, but not from OpenSignals or MATLAB.")
            numbers = list(device.attrs["channels"])
            for number, bits in zip(
                numbers, device.attrs["resolution"][-len(numbers) :], strict=True
            ):
                data = device[f"raw/channel_{number}"]
                check_size(len(signals) + 1, data.size)
                label, sensor = (str(data.attrs.get(key, "")) for key in ("label", "sensor"))
                rate = device.attrs["sampling rate"]
                signals.append(_signal(label, data[()].ravel(), rate, sensor, bits))
    return Found(signals)
