"""Files that hold named arrays: a person's own, a vendor's, or the ones that myowire writes."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.base.limits import load_json
from myowire.base.text import listed
from myowire.formats.found import Found, Request, Signal, check_size, choose
from myowire.formats.guessing import meaning, variables
from myowire.formats.guessing.columns import add_columns
from myowire.formats.guessing.variables import Arrays, is_numeric, last_part, texts
from myowire.formats.metadata import restore
from myowire.model.recording import Marker, Samples, Scale

_FEWEST_VALUES = 17  # a shorter array is a setting
_GENERIC_NAMES = "data", "values", "signal", "samples", "array"


def from_arrays(arrays: Arrays, request: Request) -> Found:
    """The signals among a file's variables. Raises InputError if it is unclear which they are."""
    if "myowire" in arrays and request.variable in (None, "data"):
        return _ours(arrays)
    series = [
        name
        for name, array in arrays.items()
        if is_numeric(array) and array.size >= _FEWEST_VALUES and not _is_about(arrays, name)
    ]
    found = Found([])
    if request.variable is None and len(series) > 1:
        if _are_channels(arrays, series):
            _add_vectors(found, arrays, series, request)
            return found
        series = _likeliest(arrays, series, found.warnings)
    _add_array(found, arrays, series[choose(series, request.variable, "variable")], request)
    return found


def _is_about(arrays: Arrays, name: str) -> bool:
    """Whether a variable holds times, rates or the like, and no signal."""
    if variables.is_description(name):
        return bool((arrays[name] >= 0).all())
    # The first epoch or channel stands for all. An "x" that doesn't rise is a signal.
    array = np.atleast_2d(np.squeeze(arrays[name]))
    if array.ndim > 2 or not meaning.is_time(last_part(name)):
        return False
    times = array[:, 0] if array.shape[0] > array.shape[1] else array[0]
    return bool(np.mean(np.diff(times.astype(np.float64)) < 0) <= 0.2)


def _are_channels(arrays: Arrays, series: list[str]) -> bool:
    """Whether the variables are vectors that run side by side, or that each have a name."""
    if any(np.squeeze(arrays[name]).ndim > 1 for name in series):
        return False
    if len({arrays[name].size for name in series}) == 1:
        return True
    return all(_own_name(arrays, name) for name in series)


def _own_name(arrays: Arrays, name: str) -> str:
    """The title in the struct that holds a vector, as Spike2 and Noraxon export them."""
    parent = name.rpartition(".")[0]
    keys = [f"{parent}.{key}" for key in ("title", "name", "label")]
    titles = [arrays[key] for key in keys if key in arrays and arrays[key].dtype.kind in "US"]
    return texts(titles[0])[0] if titles and titles[0].size == 1 else ""


def _likeliest(arrays: Arrays, series: list[str], warnings: list[str]) -> list[str]:
    """The one variable that holds the EMG, going by the names; or all of them, if that is unclear.

    Another of the same size may be a second trial or a filtered copy, and leaves it unclear.
    """
    possible = [name for name in series if not meaning.says_other(last_part(name), "")]
    named = [name for name in possible if meaning.says_emg(last_part(name))]
    named = named or [name for name in possible if last_part(name).lower() in _GENERIC_NAMES]
    named = named or possible
    if len(named) != 1 or any(
        arrays[name].size >= arrays[named[0]].size for name in possible if name not in named
    ):
        return series
    others = [name for name in series if name not in named]
    warnings.append(f"Read '{named[0]}', and not {listed(others, 8)}. --variable picks another.")
    return named


def _add_vectors(found: Found, arrays: Arrays, series: list[str], request: Request) -> None:
    count = len(series)
    check_size(count, max(arrays[name].size for name in series))
    names = variables.names_of(arrays, series[0], count)
    siblings = len({name.rpartition(".")[0] for name in series}) == 1
    settled = request.rate is not None
    signals = []
    for k, path in enumerate(series):
        # Siblings share lists that have an item for each. A vector in a struct has its own.
        size, place = (count, k) if siblings else (1, 0)
        own = names[k] if names else "" if siblings else _own_name(arrays, path)
        name, unit = meaning.split_title(own or re.sub(r"\.(data|values)$", "", path))
        rates = variables.rates_of(arrays, path, size, settled)
        unit = unit or variables.units_of(arrays, path, size)[place]
        signals.append(Signal(name, arrays[path].ravel(), rates[place] if rates else None, unit))
    if not (names or any(_own_name(arrays, path) for path in series)):
        found.warnings.append(
            f"Took the variables {listed(series, 8)} for signals that were recorded together. "
            "--variable picks one."
        )
    if len({(signal.length, signal.rate) for signal in signals}) > 1:
        found.signals = signals
        return
    table = np.array([signal.data for signal in signals], dtype=np.float64)
    titles = [(signal.name, signal.unit) for signal in signals]
    _add_table(found, arrays, series[0], table, titles, signals[0].rate, request)


def _add_array(found: Found, arrays: Arrays, path: str, request: Request) -> None:
    array = np.atleast_2d(np.squeeze(arrays[path]))
    if array.ndim > 3:
        raise InputError(f"'{path}' has {array.ndim} dimensions; myowire reads up to three.")
    if array.ndim == 3:
        array = _joined_epochs(found, arrays, path, array)
    elif array.shape[0] > array.shape[1]:
        array = array.T
    count = len(array)
    check_size(*array.shape)
    names = variables.names_of(arrays, path, count) or [""] * count
    units = variables.units_of(arrays, path, count)
    titles = [
        (name, own or unit)
        for (name, own), unit in zip(map(meaning.split_title, names), units, strict=True)
    ]
    rates = variables.rates_of(arrays, path, count, request.rate is not None)
    table = array.astype(np.float64, copy=False)
    if rates and len(set(rates)) > 1:
        # The slower signals are padded to the length of the fastest, as in Delsys's export.
        for (name, unit), row, rate in zip(titles, table, rates, strict=True):
            found.signals.append(
                Signal(name, row[: round(len(row) * rate / max(rates))], rate, unit)
            )
        return
    _add_table(found, arrays, path, table, titles, rates[0] if rates else None, request)
    if meaning.says_other(last_part(path), "") and not (request.variable or any(names)):
        for signal in found.signals:
            signal.emg = False
            signal.why = f"its variable is called {path}"


def _add_table(
    found: Found,
    arrays: Arrays,
    path: str,
    table: Samples,
    titles: list[tuple[str, str]],
    rate: float | None,
    request: Request,
) -> None:
    """Add the table's signals, with a vector of times beside it as its clock."""
    clocks = [
        name
        for name, array in arrays.items()
        if is_numeric(array) and array.size == table.shape[1] and name != path
        if meaning.is_time(last_part(name)) and _is_about(arrays, name)
    ]
    # Epochs have no one clock, and a stated rate needs none.
    if clocks and not rate and not found.markers:
        table = np.vstack([arrays[clocks[0]].ravel(), table])
        titles = [meaning.split_title(last_part(clocks[0])), *titles]
    add_columns(found, table, titles, rate, request)


def _joined_epochs(found: Found, arrays: Arrays, path: str, array: NDArray[Any]) -> NDArray[Any]:
    """Epochs one after another as (channels, samples), each with a marker."""
    samples = int(np.argmax(array.shape))
    first, second = (axis for axis in range(3) if axis != samples)
    # EEGLAB has (channels, samples, epochs), and MNE has (epochs, channels, samples).
    channels, epochs = (second, first) if samples == 2 else (first, second)
    stated = [
        axis
        for axis in (channels, epochs)
        if variables.has_channel_count(arrays, path, array.shape[axis])
    ]
    if stated == [epochs]:
        channels, epochs = epochs, channels
    array = array.transpose(channels, epochs, samples)
    count, repeats, length = array.shape
    check_size(count, repeats * length)
    found.markers = [Marker(k * length, f"epoch {k + 1}") for k in range(repeats)]
    guess = "" if stated else " The file doesn't say which axis is the channels."
    found.warnings.append(
        f"Took '{path}' for {repeats} epochs of {count} channels and {length:,} samples, and "
        f"joined them. The time between epochs is not known.{guess}"
    )
    return array.reshape(count, -1)


def _ours(arrays: Arrays) -> Found:
    metadata = load_json(texts(arrays["myowire"])[0], "The file's metadata")
    grids, origin = restore(metadata)
    names = metadata["names"]
    scales: list[Scale | None] = [Scale(**scale) for scale in metadata["scales"]]
    scales = scales or [None] * len(names)
    rows = arrays["data"].reshape(len(names), -1)
    signals = [
        Signal(name, row, metadata["rate"], metadata["unit"], emg=True, scale=scale)
        for name, row, scale in zip(names, rows, scales, strict=True)
    ]
    for number, (name, rate, unit) in enumerate(metadata["aux"], 1):
        signals.append(Signal(name, arrays[f"aux{number}"].ravel(), rate, unit, emg=False))
    markers = [Marker(**marker) for marker in metadata["markers"]]
    return Found(signals, origin, markers=markers, grids=grids)
