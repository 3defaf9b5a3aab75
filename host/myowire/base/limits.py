"""How large and how deeply nested a file may be. Each check comes before the memory is taken."""

import json
import re
import zipfile
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat

from myowire.base.errors import InputError

MOST_DEPTH = 32  # real files nest under ten deep
MOST_PARTS = 200_000  # variables or archive members; a struct of many trials has thousands
MOST_METADATA = 64 << 20  # bytes of JSON or XML

# Noise hardly compresses, so real EMG grows some tenfold at most when unpacked into doubles.
_MOST_GROWTH = 100
_ALWAYS_ALLOWED = 512 << 20

_JSON_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]')


def check_unpacked(size: int, path: Path) -> None:
    """Raise InputError if `size` bytes are more than a file as small as `path` may unpack to."""
    stored = path.stat().st_size
    limit = max(_ALWAYS_ALLOWED, _MOST_GROWTH * stored)
    if size > limit:
        raise InputError(
            f"{path} is {stored / 1e6:,.1f} MB, but would take at least {size / 1e6:,.0f} MB in "
            f"memory. The limit is {limit / 1e6:,.0f} MB for a file of its size. If it is a real "
            "recording, save a copy without compression."
        )


def check_depth(depth: int, what: object) -> None:
    """Raise InputError if `what`, a file or a part of one, nests beyond the limit."""
    if depth > MOST_DEPTH:
        raise InputError(f"{what} is nested too deeply; the limit is {MOST_DEPTH} levels.")


def check_parts(count: int, path: Path) -> None:
    """Raise InputError if a file has too many variables or members."""
    if count > MOST_PARTS:
        raise InputError(f"{path} has too many parts; the limit is {MOST_PARTS:,}.")


def check_metadata_size(size: int, what: object) -> None:
    """Raise InputError if `size` bytes are too many for a header or a sidecar."""
    if size > MOST_METADATA:
        raise InputError(f"{what} is too large; the limit is {MOST_METADATA >> 20} MB.")


def check_zip(archive: zipfile.ZipFile, path: Path) -> None:
    """Check the sizes that an archive states. `zipfile` never unpacks more than is stated."""
    check_parts(len(archive.infolist()), path)
    check_unpacked(sum(member.file_size for member in archive.infolist()), path)


def check_json(text: str, what: object) -> None:
    """Raise InputError if JSON text is too large or too deep to parse."""
    check_metadata_size(len(text), what)
    depth = 0
    for token in _JSON_TOKEN.finditer(text):
        if token[0] in ("[", "{"):
            depth += 1
            check_depth(depth, what)
        elif token[0] in ("]", "}"):
            depth = max(depth - 1, 0)


def load_json(text: str, what: object) -> Any:
    """Parse JSON within the limits. Raises InputError beyond them, and ValueError if invalid."""
    check_json(text, what)
    return json.loads(text)


def check_xml(source: bytes | IO[bytes], what: object) -> None:
    """Raise InputError if XML is too deep, or defines entities, which can expand without end.

    XML that is invalid passes, and is left for its parser to report.
    """
    depth = 0

    def enter(*_: object) -> None:
        nonlocal depth
        depth += 1
        check_depth(depth, what)

    def leave(*_: object) -> None:
        nonlocal depth
        depth -= 1

    def refuse(*_: object) -> None:
        raise InputError(f"{what} defines XML entities, which myowire doesn't expand.")

    parser = expat.ParserCreate()
    parser.StartElementHandler = enter
    parser.EndElementHandler = leave
    parser.EntityDeclHandler = refuse
    try:
        if isinstance(source, bytes):
            parser.Parse(source, True)
        else:
            parser.ParseFile(source)
    except expat.ExpatError:
        return


def load_xml(source: IO[bytes], what: object) -> ElementTree.Element:
    """Parse XML within the limits. Raises InputError beyond them, and ParseError if invalid."""
    content = source.read(MOST_METADATA + 1)
    check_metadata_size(len(content), what)
    check_xml(content, what)
    return ElementTree.fromstring(content)
