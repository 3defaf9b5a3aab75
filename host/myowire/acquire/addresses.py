"""From an address to a connected board. A new kind of source is one line in a table here."""

import re
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from myowire.acquire.board import Board
from myowire.base.errors import InputError
from myowire.base.files import StrPath, check_target
from myowire.links import Link
from myowire.links.serial_port import SerialLink
from myowire.sources.capture import CapturingLink, ReplayLink
from myowire.sources.cyton import Cyton
from myowire.sources.driver import Driver
from myowire.sources.lsl import Inlet, Lsl
from myowire.sources.protocol.playback import session_for
from myowire.sources.text_lines import TextLines


def _ble(name: str) -> Link:
    from myowire.links.ble import BleLink

    return BleLink(name)


def _emulator(path: str) -> Link:
    from myowire.emulator.board import EmulatedBoard
    from myowire.emulator.direct import DirectLink
    from myowire.formats import read

    return DirectLink(EmulatedBoard(read(path) if path else None, keep_truth=False))


_LINKS: dict[str, Callable[[str], Link]] = {
    "ble": _ble,
    "emu": _emulator,
    "capture": lambda path: ReplayLink(Path(path)),
    "lsl": Inlet,
}
_PROTOCOLS: dict[str, Callable[[Link], Driver]] = {
    "myowire": session_for,
    "cyton": Cyton,
    "text": TextLines,
}


def is_address(text: str) -> bool:
    """False for what can only be a file."""
    # Windows would open a COM port to say whether it is a file.
    if re.fullmatch(r"(?i)(\\\\\.\\)?COM[0-9]+(@[0-9]+)?|[a-z][a-z0-9]+://.*", text):
        return True
    named = text.partition(":")[0] in (*_LINKS, *_PROTOCOLS) and ":" in text
    path = Path(text)
    return not path.is_file() and (named or text.startswith("/dev/") or path.is_char_device())


def link_to(address: str) -> Link:
    scheme, colon, rest = address.partition(":")
    if not address or (colon and not rest and scheme != "emu"):
        raise InputError(f"The address '{address}' is incomplete. 'myowire devices' lists boards.")
    if colon and scheme in _PROTOCOLS:
        link = link_to(rest)
        link.protocol = scheme
        return link
    return _LINKS[scheme](rest) if colon and scheme in _LINKS else SerialLink(address)


def connect(
    address: str | Link,
    *,
    capture: StrPath | None = None,
    compress: bool | None = None,
    patience: float = 30,
    force: bool = False,
    **settings: float | None,
) -> Board:
    """Open a board and apply `settings`, such as rate and gain.

    `capture` names a file for the raw bytes, which `force` may overwrite. `compress` is by default
    on for slow links. A stream fails after `patience` seconds without a sample.
    """
    link, resources = link_to(address) if isinstance(address, str) else address, ExitStack()
    make_driver = _PROTOCOLS[link.protocol]
    if capture is not None:
        if isinstance(link, Inlet):
            raise InputError("An LSL stream has no raw bytes to capture.")
        link = CapturingLink(link, check_target(capture, force=force))
        resources.callback(link.finish)
    driver = Lsl(link) if isinstance(link, Inlet) else make_driver(link)
    driver.patience, driver.compress = patience, compress
    with ExitStack() as on_failure:
        board = on_failure.enter_context(closing(Board(driver, resources)))
        board.configure(**settings)
        on_failure.pop_all()
    return board
