"""Reads the TOML files that users write, within limits of size and nesting."""

import tomllib
from typing import Any

from myowire.base.errors import InputError
from myowire.base.files import StrPath

MOST_BYTES = 1 << 18  # the largest honest file, a long protocol, is a few kB
MOST_DEPTH = 32  # no file of ours goes deeper than four
MOST_DOTS = 2000  # in one line: the parser's time and memory grow with the square of a dotted key


def load_toml(path: StrPath) -> dict[str, Any]:
    """Return the table in the TOML file at `path`.

    Raises InputError if the file can't be opened, is not TOML in UTF-8, or is beyond the limits.
    """
    try:
        with open(path, "rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Can't open {path}: {error.strerror}.") from error
    if len(content) > MOST_BYTES:
        raise InputError(f"{path} is larger than {MOST_BYTES // 1024} kB, the limit for TOML.")
    for number, line in enumerate(content.splitlines(), 1):
        if line.count(b".") > MOST_DOTS:
            raise InputError(
                f"Line {number} of {path} has more than {MOST_DOTS:,} dots, the limit for a line. "
                f"Keys may be nested {MOST_DEPTH} levels deep, and a list may take several lines."
            )
    too_deep = f"{path} is nested more than {MOST_DEPTH} levels deep, the limit for TOML."
    try:
        table = tomllib.loads(content.decode("utf-8-sig"))
    except RecursionError:
        raise InputError(too_deep) from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}.") from error
    if _deeper_than(table, MOST_DEPTH):
        raise InputError(too_deep)
    return table


def _deeper_than(value: object, levels: int) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    if not isinstance(value, list):
        return False
    return levels == 0 or any(_deeper_than(item, levels - 1) for item in value)
