"""Files that hold named arrays: a person's own, or the ones that myowire writes."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.formats.common.table import signals_of
from myowire.formats.found import Found, Request, Signal, check_size, choose
from myowire.formats.guessing import meaning
from myowire.formats.guessing.clock import clock_of
from myowire.formats.metadata import restore
from myowire.model.recording import Marker, Scale

Arrays = Mapping[str, NDArray[Any]]

_RATE = re.compile(r"fs|fsamp|s_?rate|sr|sfreq|rate|freq|sampl\w*(rate|freq\w*)", re.IGNORECASE)
_NAMES = re.compile(r"(ch(annel)?_?)?(names|labels)|channels|muscles", re.IGNORECASE)


def texts(array: NDArray[Any]) -> list[str]:
    return [str(np.ravel(item)[0]).strip() if np.size(item) else "" for item in array.ravel()]


def from_arrays(arrays: Arrays, request: Request) -> Found:
    if "myowire" in arrays and request.variable in (None, "data"):
        return _ours(arrays)
    numeric = {name: a for name, a in arrays.items() if a.dtype.kind in "iuf"}
    last = {name: name.rsplit(".", 1)[-1] for name in arrays}
    series = [
        name
        for name, a in numeric.items()
        if a.size > 16 and np.squeeze(a).ndim <= 2 and not meaning.is_time(last[name])
    ]
    chosen = series[choose(series, request.variable, "variable")]
    table = np.atleast_2d(np.squeeze(numeric[chosen]))
    table = table.T if table.shape[0] > table.shape[1] else table
    check_size(*table.shape)
    found = Found([])
    rates = {
        float(a.item()) for n, a in numeric.items() if a.size == 1 and _RATE.fullmatch(last[n])
    }
    if len(rates) > 1 and request.rate is None:
        raise InputError(f"The file has the rates {sorted(rates)}. Say which with --rate.")
    rate, unit = min(rates, default=None), ""
    names = [""] * len(table)
    for name, array in arrays.items():
        if name not in numeric and _NAMES.fullmatch(last[name]) and array.size == len(table):
            names = texts(array)
        elif name not in numeric and last[name].lower() in ("unit", "units") and array.size == 1:
            unit = texts(array)[0]
        elif not rate and meaning.is_time(last[name]) and array.size == table.shape[1]:
            clock = clock_of(array.ravel().astype(np.float64), "", found.warnings)
            table, rate = (clock.spread(table), clock.rate) if clock else (table, None)
    titles = [(name, given or unit) for name, given in map(meaning.split_title, names)]
    found.signals = signals_of(
        table.astype(float, copy=False), titles, rate, request, found.warnings
    )
    return found


def _ours(arrays: Arrays) -> Found:
    metadata = json.loads(texts(arrays["myowire"])[0])
    grids, origin = restore(metadata)
    names, scales = metadata["names"], [Scale(**scale) for scale in metadata["scales"]]
    signals = [
        Signal(name, row, metadata["rate"], metadata["unit"], True, scales[k] if scales else None)
        for k, (name, row) in enumerate(
            zip(names, arrays["data"].reshape(len(names), -1), strict=True)
        )
    ]
    for k, (name, rate, unit) in enumerate(metadata["aux"], 1):
        signals.append(Signal(name, arrays[f"aux{k}"].ravel(), rate, unit, False))
    markers = [Marker(**marker) for marker in metadata["markers"]]
    return Found(signals, origin, markers=markers, grids=grids)
