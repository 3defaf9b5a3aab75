"""BrainVision: a .vhdr header, a file of samples and a .vmrk file of markers.

Neo's reader needs a marker file and ignores the resolution of floats, so this reads them itself.
"""

import re
from pathlib import Path, PureWindowsPath

import numpy as np

from myowire.base.errors import InputError
from myowire.base.limits import check_metadata_size
from myowire.base.tables import Dialect, as_text, lines_of
from myowire.formats.found import Found, Request, Signal, check_size
from myowire.formats.guessing.clock import simplest
from myowire.formats.guessing.numbers import read_numbers
from myowire.model.recording import Marker, Samples

NAME = "BrainVision"
Sections = dict[str, dict[str, str]]

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def claims(path: Path, head: bytes) -> bool:
    """Whether the file is a header, or one of the other two with its header beside it."""
    return _header_of(path) != path or bool(re.match(r"Brain ?Vision .*Header File", as_text(head)))


def companions(path: Path) -> list[Path]:
    """The header, the samples and the markers."""
    header = _header_of(path)
    common = _sections(header).get("common infos", {})
    named = [_beside(header, common.get(key, "")) for key in ("datafile", "markerfile")]
    return [header, *filter(None, named)]


def _header_of(path: Path) -> Path:
    if path.suffix.lower() in (".eeg", ".dat", ".vmrk") and path.with_suffix(".vhdr").is_file():
        return path.with_suffix(".vhdr")
    return path


def read(path: Path, request: Request) -> Found:
    """The channels in their units, and the markers. Raises InputError without the samples."""
    path = _header_of(path)
    header = _sections(path)
    common = header["common infos"]
    if common.get("datatype", "TIMEDOMAIN") != "TIMEDOMAIN":
        raise InputError(f"{path} holds spectra, not samples.")
    count = int(common["numberofchannels"])
    check_size(count, 0)
    samples = _beside(path, common["datafile"])
    if samples is None:
        raise InputError(
            f"The samples of {path} are in {common['datafile']}, which isn't beside it."
        )
    found = Found([])
    rate = simplest(1e6 / float(common["samplinginterval"]), 1e-7)
    for number, row in enumerate(_stored(samples, header, count, found.warnings), 1):
        described = header.get("channel infos", {}).get(f"ch{number}", "")
        name, _, resolution, unit = (_fields(described) + [""] * 3)[:4]
        values = row.astype(np.float64) * float(resolution or 1)
        found.signals.append(Signal(name, values, rate, unit or "uV"))
    if markers := _beside(path, common.get("markerfile", "")):
        found.markers = _markers(markers, found.warnings)
    return found


def _sections(path: Path) -> Sections:
    check_metadata_size(path.stat().st_size, path)
    sections: Sections = {}
    entries: dict[str, str] = {}
    for line in lines_of(path):
        if heading := re.fullmatch(r"\[(.*)\]", line.strip()):
            entries = sections.setdefault(heading[1].lower(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            entries[key.strip().lower()] = value.strip()
    return sections


def _fields(entry: str) -> list[str]:
    return [field.replace(r"\1", ",") for field in entry.split(",")]


def _beside(header: Path, name: str) -> Path | None:
    """The named file in the header's folder; or its namesake, if the three were renamed."""
    named = PureWindowsPath(name)
    if not named.suffix:
        return None
    options = header.with_name(named.name), header.with_suffix(named.suffix)
    return next((path for path in options if path.is_file()), None)


def _stored(path: Path, header: Sections, count: int, warnings: list[str]) -> Samples:
    common = header["common infos"]
    multiplexed = common.get("dataorientation", "MULTIPLEXED") == "MULTIPLEXED"
    if common.get("dataformat") == "ASCII":
        text = header.get("ascii infos", {})
        dialect = Dialect(" ", text.get("decimalsymbol", "."))
        skip = int(text.get("skiplines", 0))
        first = int(text.get("skipcolumns", 0))
        if not multiplexed:
            rows = [dialect.split(line)[first:] for line in lines_of(path) if line.strip()]
            return np.array([[dialect.number(cell) for cell in row] for row in rows[skip:]], float)
        return read_numbers(path, dialect, skip, range(first, first + count))
    binary = header["binary infos"]
    order = ">" if binary.get("usebigendianorder") == "YES" else "<"
    words = np.fromfile(path, order + _TYPES[binary["binaryformat"]])
    length, spare = divmod(len(words), count)
    if spare or length < int(common.get("datapoints", 0)):
        if not multiplexed:
            raise InputError(f"{path} is cut off, so it is unclear where each channel starts.")
        warnings.append("The file is cut off. The samples that it holds were read.")
    return words[: length * count].reshape((count, length), order="F" if multiplexed else "C")


def _markers(path: Path, warnings: list[str]) -> list[Marker]:
    markers = []
    pauses = 0
    for entry in _sections(path).get("marker infos", {}).values():
        kind, text, position, length = (_fields(entry) + [""] * 3)[:4]
        sample = int(position) - 1
        if kind == "New Segment":
            if sample <= 0:
                continue
            pauses += 1
        points = int(length or 1)
        markers.append(Marker(sample, text or kind, points if points > 1 else 0))
    if pauses:
        warnings.append(f"The recording has {pauses + 1} segments, which are read as unbroken.")
    return markers
