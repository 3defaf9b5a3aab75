"""Writes a recording as a MATLAB v5 file."""

from pathlib import Path

from myowire.base.errors import InputError
from myowire.formats.writers.numpy_files import to_arrays
from myowire.model.recording import Recording

_MOST_VALUES = 1 << 28  # 2 GB of doubles, the most that a v5 variable holds


def write(recording: Recording, path: Path) -> None:
    """Write the same variables as an .npz has. Raises InputError if they are too large."""
    from scipy.io import savemat

    if recording.n_channels * recording.n_samples >= _MOST_VALUES:
        raise InputError("A MATLAB v5 variable holds under 2 GB. Write BDF or NPZ instead.")
    arrays = to_arrays(recording)
    arrays["names"] = arrays["names"].astype(object)  # a cell array
    savemat(path, arrays)
