"""From an address to a connected board. A new kind of source is one line in a table here."""

import re
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from myowire.acquire.board import Board
from myowire.base.errors import InputError
from myowire.base.files import StrPath, check_target
from myowire.links import Link, usb
from myowire.links.serial_port import SerialLink
from myowire.sources.brainflow import BrainFlow, Shim
from myowire.sources.capture import CapturingLink, ReplayLink
from myowire.sources.cyton import Cyton
from myowire.sources.driver import Driver
from myowire.sources.lsl import Inlet, Lsl
from myowire.sources.packets import Packets
from myowire.sources.protocol.playback import session_for
from myowire.sources.text.source import TextLines
from myowire.wire.packet import description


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
    "brainflow": Shim,
}
_PROTOCOLS: dict[str, Callable[[Link], Driver]] = {
    "myowire": session_for,
    "cyton": Cyton,
}
# These two need more than a link.
_TEXT = "text"
_PACKET = "packet"
_PREFIXES = (*_PROTOCOLS, _TEXT, _PACKET)


def is_address(text: str) -> bool:
    """False for what can only be a file."""
    # Windows would open a COM port to say whether it is a file.
    if re.fullmatch(r"(?i)(\\\\\.\\)?COM[0-9]+(@[0-9]+)?|[a-z][a-z0-9]+://.*", text):
        return True
    named = text.partition(":")[0] in (*_LINKS, *_PREFIXES) and ":" in text
    path = Path(text)
    return not path.is_file() and (named or text.startswith("/dev/") or path.is_char_device())


def takes_packet(address: str) -> bool:
    """Whether the address needs the description of a packet."""
    return address.startswith(f"{_PACKET}:")


def default_address(packet: StrPath | None = None) -> str:
    """The address of the one USB serial port that could be a board, which may send `packet`.

    Raises `LinkError` if there is none, and `InputError` with a list if there are several.
    """
    port = usb.only_board()
    return port if packet is None else f"{_PACKET}:{port}"


def link_to(address: str) -> Link:
    """The link for an address, not yet open. With no port, it is the one USB serial port.

    Raises `InputError` for a malformed address or several such ports, and `LinkError` for none.
    """
    scheme, colon, rest = address.partition(":")
    if colon and scheme in _PREFIXES:
        link = link_to(usb.only_board() + rest if re.fullmatch(r"(@[0-9]+)?", rest) else rest)
        if isinstance(link, Inlet | Shim):
            raise InputError(f"{link.address} carries no bytes, so leave out '{scheme}:'.")
        link.protocol = scheme
        return link
    if not address or (colon and not rest and scheme != "emu"):
        raise InputError(f"The address '{address}' is incomplete. 'myowire devices' lists boards.")
    if colon and scheme in _LINKS:
        return _LINKS[scheme](rest)
    return SerialLink(address)


def _driver_maker(link: Link, packet: StrPath | None) -> Callable[[Link], Driver]:
    """What makes the driver, given `link` or a link that wraps it."""
    if packet is not None and link.protocol != _PACKET:
        raise InputError(f"--packet is for an address that starts with {_PACKET}:.")
    if isinstance(link, Inlet):
        return lambda _: Lsl(link)
    if isinstance(link, Shim):
        return lambda _: BrainFlow(link)
    set_baud = link.suggest_baud if link.takes_baud else None
    if link.protocol == _TEXT:
        return lambda wrapped: TextLines(wrapped, set_baud)
    if link.protocol != _PACKET:
        return _PROTOCOLS[link.protocol]
    if packet is None:
        raise InputError(
            f"An address with {_PACKET}: needs --packet, with a TOML file that describes the "
            f"packet or one of {', '.join(description.shipped())}."
        )
    described = description.load(packet)
    return lambda wrapped: Packets(wrapped, described, set_baud)


def files_read_by(address: str, packet: StrPath | None = None) -> list[Path]:
    """The files that `connect` would read. Not even `force` lets anything replace them."""
    played = re.search(r"(?:^|:)(?:emu|capture):(.+)|^brainflow:.*,file=(.+?)(?:,\w+=|$)", address)
    names = [*played.groups(), packet] if played else [packet]
    return [Path(name) for name in names if name and Path(name).is_file()]


def _refuse_to_overwrite(capture: Path, address: str, packet: StrPath | None) -> None:
    if capture.exists() and any(capture.samefile(file) for file in files_read_by(address, packet)):
        raise InputError(f"{capture} is being read, so the capture can't go there.")


def connect(
    address: str | Link | None = None,
    *,
    packet: StrPath | None = None,
    capture: StrPath | None = None,
    compress: bool | None = None,
    patience: float = 30,
    force: bool = False,
    **settings: float | None,
) -> Board:
    """Open a board, apply `settings` such as rate and gain, and return it.

    With no address it is the one USB serial port that could be a board. `packet` is the name or
    the file of the description for a `packet:` address. `capture` names a file for the raw bytes,
    which `force` may overwrite. `compress` is by default on for slow links. A stream fails after
    `patience` seconds without a sample.

    Raises `InputError` for a wrong address or setting, `LinkError` if the link can't be opened,
    and `BoardError` if the board is silent or can't be understood.
    """
    if address is None:
        address = default_address(packet)
    link = link_to(address) if isinstance(address, str) else address
    make_driver = _driver_maker(link, packet)
    resources = ExitStack()
    if capture is not None:
        if isinstance(link, Inlet | Shim):
            raise InputError(f"{link.address} has no raw bytes to capture.")
        named = address if isinstance(address, str) else link.address
        _refuse_to_overwrite(Path(capture), named, packet)
        link = CapturingLink(link, check_target(capture, force=force))
        resources.callback(link.finish)
    driver = make_driver(link)
    driver.patience = patience
    driver.compress = compress
    with ExitStack() as on_failure:
        board = on_failure.enter_context(closing(Board(driver, resources)))
        board.configure(**settings)
        on_failure.pop_all()
    return board
