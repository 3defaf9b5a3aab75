"""WAV files, whose samples are uncalibrated."""

import warnings
from pathlib import Path

import numpy as np

from myowire.formats.found import Found, Request, Signal, check_size
from myowire.model.recording import Scale

NAME = "WAV"


def claims(path: Path, head: bytes) -> bool:
    """Whether the file has the signature of WAV."""
    return head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE"


def read(path: Path, request: Request) -> Found:
    """Every channel as EMG; in counts, unless the file holds floats."""
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rate, data = wavfile.read(path)
    found = Found([])
    if any("EOF" in str(warning.message) for warning in caught):
        found.warnings.append("The file is cut off. The samples that it holds were read.")
    table = np.atleast_2d(data.T)
    check_size(*table.shape)
    unit = ""
    scale = None
    if data.dtype.kind != "f":
        limits = np.iinfo(data.dtype)
        # SciPy puts 24 bits at the top of 32.
        shift = 8 if data.dtype == np.int32 and not (table & 255).any() else 0
        table = table >> shift
        unit = "counts"
        scale = Scale(1, limits.min >> shift, limits.max >> shift)
    why = "a WAV file doesn't say what its channels are"
    found.signals = [Signal("", row, float(rate), unit, True, scale, why=why) for row in table]
    return found
