"""Files that myowire can name but not read, so that the refusal says what they are."""

import re
from pathlib import Path

from myowire.base.errors import InputError
from myowire.base.tables import as_text

_EXPORT = "Export the recording as CSV, EDF or BDF from the program that made it."
_UNPACK = "Unpack it, and give the name of the recording in it."

# Text in which a table of numbers could be found by mistake.
_TEXT = (
    (r"<(\?xml|!doctype|html|[\w:]+[ >])", "XML or HTML"),
    (r'\{\s*"[^\n]*(?<![}\r])\r?(\n|$)|\{\s*\n|\[\s*[\[{"]', "JSON"),
    (r"\[\s*-?[0-9.]+\s*,(?![^\n]*\]\s*\n\[)", "JSON"),  # unless each line is a list
    (r"%PDF-", "a PDF document"),
    (r"\{\\rtf", "an RTF document"),
    (r"PathFileType\b", "a TRC file of marker positions, which has no EMG"),
)
_POINTERS = r"version https://git-lfs|(\.\./)*\.git/annex/|/annex/objects/"
_BINARY = (
    (b"\xd0\xcf\x11\xe0", "an old Office file", "Save a copy as .xlsx or CSV."),
    (b"PK\x03\x04", "a ZIP archive with no workbook in it, or one that is cut off", _UNPACK),
    (b"\x1f\x8b", "compressed with gzip", _UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (b"Rar!", "a RAR archive", _UNPACK),
    (b"PAR1", "a Parquet table", _EXPORT),
    (b"SQLite format", "an SQLite database", _EXPORT),
    (b"GDF ", "a GDF recording", _EXPORT),
    (b"\x80\x04\x95", "a Python pickle, which could run code", "Save the arrays as .npz."),
)
_ENDINGS = {
    ".smrx": "a 64-bit Spike2 file",
    ".hpf": "a Delsys HPF file",
    ".shpf": "a Delsys HPF file",
    ".adicht": "a LabChart document",
    ".tdf": "a BTS TDF file",
    ".fif": "an MNE FIF file",
}


def refuse_foreign(path: Path, head: bytes) -> None:
    """Raise InputError if the file is text of a kind that holds no table of samples."""
    text = as_text(head)
    if re.match(_POINTERS, text):
        raise InputError(f"{path} only points to a file in Git LFS or git-annex. Fetch that file.")
    for pattern, kind in _TEXT:
        if re.match(pattern, text, re.IGNORECASE):
            raise InputError(f"{path} is {kind}; myowire doesn't read that. {_EXPORT}")


def unknown_format(path: Path, head: bytes) -> InputError:
    """The error for a file that no reader claims."""
    for signature, kind, remedy in _BINARY:
        if head.startswith(signature):
            return InputError(f"{path} is {kind}; myowire doesn't read that. {remedy}")
    if path.suffix.lower() in _ENDINGS:
        kind = _ENDINGS[path.suffix.lower()]
        return InputError(f"{path} seems to be {kind}; myowire doesn't read that. {_EXPORT}")
    return InputError(f"{path} is in no format that myowire knows. {_EXPORT}")
