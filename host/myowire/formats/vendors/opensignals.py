"""PLUX OpenSignals and BITalino, as text or HDF5. The values are counts, unless converted."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from myowire.base.limits import load_json
from myowire.base.tables import Dialect, as_text, first_lines
from myowire.formats.found import Found, Request, Signal, check_size
from myowire.formats.guessing.numbers import read_numbers
from myowire.model.recording import Origin, Scale

NAME = "OpenSignals"
_HEADER_LINES = 3


def claims(path: Path, head: bytes) -> bool:
    """Whether the file starts as the text export does."""
    return as_text(head).startswith("# OpenSignals")


def read(path: Path, request: Request) -> Found:
    """The analogue channels of every device in a text file."""
    header = load_json(first_lines(path, _HEADER_LINES)[1][1:], f"The header of {path}")
    devices = sorted(header.values(), key=lambda device: device.get("position", 0))
    end = 0
    columns: list[int] = []
    for device in devices:
        # The analogue channels are a device's last columns.
        end += len(device["column"])
        columns += range(end - len(device["label"]), end)
    rows = iter(read_numbers(path, Dialect("\t"), _HEADER_LINES, columns))
    signals = []
    for device in devices:
        # BITalino lists the bits of every column.
        resolutions = device["resolution"][-len(device["label"]) :]
        for label, sensor, bits in zip(device["label"], device["sensor"], resolutions, strict=True):
            signal = _signal(label, next(rows), device["sampling rate"], sensor, bits)
            if device.get("convertedValues") and sensor != "RAW":
                signal.unit = "mV" if signal.emg else ""
                signal.scale = None
            signals.append(signal)
    found = Found(signals)
    if any(signal.unit == "mV" for signal in signals):
        found.warnings.append("The values are converted, with no unit stated. Took the EMG as mV.")
    return found


def from_devices(devices: Iterable[Any]) -> Found:
    """The analogue channels in the groups of an HDF5 file, one for each device."""
    signals: list[Signal] = []
    for device in devices:
        numbers = list(device.attrs["channels"])
        resolutions = device.attrs["resolution"][-len(numbers) :]
        for number, bits in zip(numbers, resolutions, strict=True):
            data = device[f"raw/channel_{number}"]
            check_size(len(signals) + 1, data.size)
            label = str(data.attrs.get("label", ""))
            sensor = str(data.attrs.get("sensor", ""))
            rate = device.attrs["sampling rate"]
            signals.append(_signal(label, data[()].ravel(), rate, sensor, bits))
    return Found(signals, Origin(format=NAME))


def _signal(name: str, data: NDArray[Any], rate: float, sensor: str, bits: int) -> Signal:
    signal = Signal(name, data, float(rate), "counts", scale=Scale(1, 0, 2 ** int(bits) - 1))
    if sensor not in ("RAW", ""):
        signal.emg = "EMG" in sensor.upper()
        signal.why = f"its sensor is {sensor}"
    return signal
