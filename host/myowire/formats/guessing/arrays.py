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
    wanted = request.variable
    # A struct or a cell array stands for what it holds.
    inside = [name for name in series if name.startswith((f"{wanted}.", f"{wanted}{{"))]
    if wanted and inside:
        series = inside
        wanted = None
    if wanted is None and len(series) > 1:
        if channels := _channels(arrays, series):
            _warn_of_others(channels, series, found.warnings)
            _add_vectors(found, arrays, channels, request)
            return found
        series = _likeliest(arrays, series, found.warnings)
    _add_array(found, arrays, series[choose(series, wanted, "variable")], request)
    return found


def _is_about(arrays: Arrays, name: str) -> bool:
    """Whether a variable holds times, rates or the like, and no signal."""
    if variables.is_description(name):
        return bool((arrays[name] >= 0).all())
    # An "x" that doesn't rise is a signal. Each epoch or channel may have times of its own.
    array = np.atleast_2d(np.squeeze(arrays[name]))
    if array.ndim > 2 or not meaning.is_time(last_part(name)):
        return False
    times = array.T if array.shape[0] > array.shape[1] else array
    return bool(np.mean(np.diff(times.astype(np.float64)) < 0) <= meaning.MOST_STEPS_BACK)


def _channels(arrays: Arrays, series: list[str]) -> list[str]:
    """The vectors that each have a title in one struct; or all, if they run side by side."""
    vectors = [name for name in series if np.squeeze(arrays[name]).ndim == 1]
    titled = [name for name in vectors if _own_name(arrays, name)]
    if titled:
        # Those in different structs may be of different trials.
        holders = {tuple(name.split(".")[:-2]) for name in titled}
        rest = [name for name in series if name not in titled]
        rivals = any(_claims_emg(arrays, name) and not _own_name(arrays, name) for name in rest)
        return titled if len(holders) == 1 and not rivals else []
    return series if vectors == series and len({arrays[name].size for name in series}) == 1 else []


def _own_name(arrays: Arrays, name: str) -> str:
    """The title in the struct that holds a vector, as Spike2 and Noraxon export them."""
    parent = name.rpartition(".")[0]
    keys = [f"{parent}.{key}" for key in ("title", "name", "label")]
    titles = [arrays[key] for key in keys if key in arrays and arrays[key].dtype.kind in "US"]
    return texts(titles[0])[0] if titles and titles[0].size == 1 else ""


def _likeliest(arrays: Arrays, series: list[str], warnings: list[str]) -> list[str]:
    """The one variable that holds the EMG, going by the names; or all of them, if that is unclear.

    Another of the same shape may be a second trial or a filtered copy, and leaves it unclear.
    """
    possible = [name for name in series if not meaning.says_other(_telling_part(name), "")]
    named = [name for name in possible if _claims_emg(arrays, name)]
    best = named or [name for name in possible if last_part(name).lower() in _GENERIC_NAMES]
    best = best or possible
    if len(best) != 1:
        return series
    chosen = arrays[best[0]]
    for other in (arrays[name] for name in possible if name not in best):
        if sorted(other.shape) == sorted(chosen.shape) or (other.size > chosen.size and not named):
            return series
    _warn_of_others(best, series, warnings)
    return best


def _telling_part(path: str) -> str:
    """A variable's own name; or its struct's, if its own is such as "data"."""
    parts = path.split(".")
    return parts[-2] if len(parts) > 1 and parts[-1].lower() in _GENERIC_NAMES else parts[-1]


def _claims_emg(arrays: Arrays, path: str) -> bool:
    """Whether the variable's name says EMG, or the labels in its own struct do."""
    if meaning.says_emg(_telling_part(path)):
        return True
    holder = path.rpartition(".")[0]
    beside = {name: array for name, array in arrays.items() if name.rpartition(".")[0] == holder}
    labels = variables.names_of(beside, path, min(arrays[path].shape)) if holder else None
    return any(meaning.says_emg(label) or meaning.says_muscle(label) for label in labels or [])


def _warn_of_others(taken: list[str], series: list[str], warnings: list[str]) -> None:
    if others := [name for name in series if name not in taken]:
        warnings.append(
            f"Read {listed(taken, 3)}, and not {listed(others, 8)}. --variable picks another."
        )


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
    if meaning.says_other(_telling_part(path), "") and not (request.variable or any(names)):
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
