"""The MATLAB exports whose variables need a vendor's conventions to make sense."""

import re
from itertools import accumulate, groupby
from pathlib import Path

import numpy as np

from myowire.base.errors import InputError
from myowire.formats.found import Found, Request, Signal, choose
from myowire.formats.guessing import meaning
from myowire.formats.guessing.arrays import from_arrays
from myowire.formats.guessing.variables import Arrays, texts
from myowire.model.grids import KNOWN, shifted
from myowire.model.recording import Marker, Origin

_OTB = {"Data", "Description", "SamplingFrequency"}
_LABCHART = {"data", "datastart", "dataend", "titles", "samplerate"}
_MEGAWIN = {"sampfreq", "sources", "datablock1.data"}
_EEGLAB = {"data", "srate", "nbchan", "pnts", "trials"}


def read_export(arrays: Arrays, path: Path, request: Request) -> Found | None:
    """The signals of a known export, or None if these variables are of none."""
    names = set(arrays)
    if names >= _OTB and not request.variable:
        return _otb(arrays)
    if names >= _LABCHART:
        return _labchart(arrays, request)
    if names >= _MEGAWIN:
        blocks = [name for name in arrays if re.fullmatch(r"datablock\d+\.data", name)]
        block = blocks[choose(blocks, request.variable, "block")]
        found = from_arrays(arrays, Request(request.rate, request.channels, block))
        found.origin = Origin(format="MegaWin MATLAB export")
        return found
    for prefix in "", "EEG.":
        if names >= {prefix + name for name in _EEGLAB} and not request.variable:
            return _eeglab(arrays, prefix, path, request)
    holders = [name.removesuffix("trial{1}") for name in names if name.endswith("trial{1}")]
    if len(holders) == 1 and f"{holders[0]}label" in names and not request.variable:
        return _fieldtrip(arrays, holders[0], request)
    return None


def _otb(arrays: Arrays) -> Found:
    rate = float(arrays["SamplingFrequency"].item())
    found = Found([], Origin(format="OT Bioelettronica MATLAB export"))
    for title, column in zip(texts(arrays["Description"]), arrays["Data"].T, strict=True):
        parts = re.fullmatch(r"(.*?)\s*\[\s*([^\[]*)\]", title)
        name, unit = parts.groups() if parts else (title, "")
        signal = Signal(name, column, rate, unit)
        if not meaning.microvolts(unit) or "decomposition" in name.lower():
            signal.emg = False
        elif re.search(r"\(\d+\)$", name):
            signal.emg = True
            signal.why = "it is a numbered electrode"
        found.signals.append(signal)
    first = 0
    for prefix, group in groupby(re.sub(r"\s*\(\d+\)$", "", s.name) for s in found.signals):
        count = len(list(group))
        grid = KNOWN.get(prefix.rsplit(" ", 1)[-1])
        if grid and found.signals[first].emg and count == len(grid.channels):
            found.grids.append(shifted(grid, first))
        first += count
    return found


def _labchart(arrays: Arrays, request: Request) -> Found:
    """One vector holds all channels and blocks. Tables (channels, blocks) say where each is."""
    titles = texts(arrays["titles"])
    blocks = [str(k + 1) for k in range(arrays["datastart"].size // len(titles))]
    block = choose(blocks, request.variable or "1", "block")
    found = Found([], Origin(format="LabChart MATLAB export"))
    if len(blocks) > 1 and not request.variable:
        found.warnings.append(f"Read the first of {len(blocks)} blocks. --variable picks another.")

    def of_block(name: str, default: float) -> list[float]:
        if name not in arrays:
            return [default] * len(titles)
        return list(arrays[name].reshape(len(titles), -1)[:, block].astype(float))

    units = texts(arrays.get("unittext", np.array([])))
    starts = of_block("datastart", -1)
    ends = of_block("dataend", -1)
    rates = of_block("samplerate", 0)
    unit_numbers = of_block("unittextmap", -1)
    # Only the 16-bit export has these two.
    offsets = of_block("scaleoffset", 0)
    scales = of_block("scaleunits", 1)
    for k, title in enumerate(titles):
        if starts[k] > 0:  # -1 for a channel that is empty in this block
            stored = arrays["data"].ravel()[int(starts[k]) - 1 : int(ends[k])].astype(np.float64)
            unit = units[int(unit_numbers[k]) - 1] if unit_numbers[k] > 0 else ""
            found.signals.append(Signal(title, (stored + offsets[k]) * scales[k], rates[k], unit))
    return found


def _fieldtrip(arrays: Arrays, prefix: str, request: Request) -> Found:
    """Each trial is (channels, samples), and may have its own length."""
    pattern = re.compile(re.escape(prefix) + r"trial\{\d+\}")
    trials = [array for name, array in arrays.items() if pattern.fullmatch(name)]
    about = {key: arrays[prefix + key] for key in ("label", "fsample") if prefix + key in arrays}
    found = from_arrays(about | {"data": np.hstack(trials)}, request)
    found.origin = Origin(format="FieldTrip")
    starts = accumulate((trial.shape[1] for trial in trials[:-1]), initial=0)
    found.markers = [Marker(start, f"epoch {number}") for number, start in enumerate(starts, 1)]
    found.warnings.append(f"Joined {len(trials)} epochs. The time between them is not known.")
    return found


def _eeglab(arrays: Arrays, prefix: str, path: Path, request: Request) -> Found:
    """A .set file. Its samples may be in an .fdt file beside it."""
    name = prefix + "data"
    if arrays[name].dtype.kind == "U":
        shape = [int(arrays[prefix + key].item()) for key in ("nbchan", "pnts", "trials")]
        samples = path.with_suffix(".fdt")
        if not samples.is_file():
            raise InputError(f"The samples of {path} are in {samples.name}, which isn't beside it.")
        arrays = {**arrays, name: np.fromfile(samples, "<f4").reshape(shape, order="F")}
    found = from_arrays(arrays, Request(request.rate, request.channels, name))
    found.origin = Origin(format="EEGLAB")
    for signal in found.signals:
        signal.unit = signal.unit or "uV"  # as EEGLAB always has it
    return found
