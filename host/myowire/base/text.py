"""Keeps text from a user, a file or a board as text, wherever it is shown."""

import re
import unicodedata
from collections.abc import Sequence

_INVISIBLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def printable(text: str) -> str:
    """Spell out control characters, so that the text can't drive a terminal."""
    if text.isprintable():
        return text
    return "".join(
        char.encode("unicode_escape").decode() if unicodedata.category(char) in _INVISIBLE else char
        for char in text
    )


def csv_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def file_name(text: str) -> str:
    """One path component that is safe on every system. Different texts may give the same one."""
    name = re.sub(r"[^\w.-]+", "_", text)[:60].strip("._-") or "unnamed"
    return "_" + name if _WINDOWS_DEVICE.fullmatch(name) else name


def why_windows_refuses(name: str) -> str:
    """Why no file can have this name on Windows; empty if one can."""
    if device := _WINDOWS_DEVICE.fullmatch(name.rstrip(" ")):
        return f"Windows keeps the name {device[1]} for a device"
    if mark := re.search(r'[<>:"|?*\x00-\x1f]', name):
        return f"Windows allows no {printable(mark[0])} in a file's name"
    return ""


def plain_spelling(text: str) -> str:
    """The same for texts that differ only in case, spaces, a final dot or the form of a letter."""
    return unicodedata.normalize("NFKC", text).casefold().replace(" ", "").rstrip(".")


def plural(count: int, noun: str) -> str:
    """Such as "1 gap" or "2,069 gaps"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str], most: int = 30) -> str:
    """The first `most` names with commas between, and a count of the rest."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def short_names(names: Sequence[str], most: int = 14) -> list[str]:
    """For axes and tiles. Long names tend to differ at the end, so that is what is kept."""
    return [printable(name if len(name) <= most else "…" + name[1 - most :]) for name in names]
