"""PhysioNet's WFDB records: a .hea header, and the signal files that it names."""

from pathlib import Path

from myowire.base.errors import InputError, require
from myowire.base.limits import check_metadata_size, check_unpacked
from myowire.base.tables import lines_of
from myowire.formats.found import Found, Request, Signal, check_size
from myowire.formats.libraries import without_deprecations

NAME = "WFDB"


def claims(path: Path, head: bytes) -> bool:
    """Whether the file is a header, or a signal file with its header beside it."""
    return path.suffix == ".hea" or (
        path.suffix in (".dat", ".mat") and path.with_suffix(".hea").is_file()
    )


def companions(path: Path) -> list[Path]:
    """The header, and the signal files or the segments that it names."""
    header = path.with_suffix(".hea")
    files = [header]
    for name in _named(header):
        segment = header.with_name(f"{name}.hea")
        files.append(header.with_name(name))
        if segment.is_file():
            files += [segment, *map(header.with_name, _named(segment))]
    return files


def _named(header: Path) -> list[str]:
    """The first word of each line after the record's own."""
    check_metadata_size(header.stat().st_size, header)
    lines = [line.split() for line in lines_of(header)]
    return [words[0] for words in lines if words and not words[0].startswith("#")][1:]


def read(path: Path, request: Request) -> Found:
    """The record's signals in their units. Raises InputError if a signal file is missing."""
    with without_deprecations():
        wfdb = require("wfdb", "formats", "A WFDB record")
    check_metadata_size(path.with_suffix(".hea").stat().st_size, path.with_suffix(".hea"))
    record_name = str(path.absolute().with_suffix(""))
    header = wfdb.rdheader(record_name)
    check_size(header.n_sig, header.sig_len or 0)
    files = [path.with_name(name) for name in getattr(header, "file_name", None) or []]
    for file in files:
        if not file.is_file():
            raise InputError(f"The samples of {path} are in {file.name}, which isn't beside it.")
    per_frame = sum(getattr(header, "samps_per_frame", None) or [header.n_sig])
    largest = max(files or path.parent.glob("*.dat"), key=lambda f: f.stat().st_size, default=path)
    check_unpacked(8 * per_frame * (header.sig_len or 0) // max(len(set(files)), 1), largest)
    record = wfdb.rdrecord(record_name, smooth_frames=False)
    rows = zip(
        record.sig_name, record.e_p_signal, record.samps_per_frame, record.units, strict=True
    )
    return Found(
        [Signal(name or "", row, float(record.fs * count), unit) for name, row, count, unit in rows]
    )
