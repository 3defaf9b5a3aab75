"""An emulated board on a link, for a test."""

import math
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from myowire.acquire.addresses import connect, link_to
from myowire.acquire.board import Board
from myowire.base.errors import InputError, MyowireError, require
from myowire.base.files import StrPath
from myowire.emulator.board import EmulatedBoard
from myowire.emulator.cyton import EmulatedCyton
from myowire.emulator.direct import DirectLink
from myowire.emulator.image.board import ImageBoard
from myowire.emulator.image.served import Served
from myowire.emulator.plain import PacketBoard, PlainBoard, TextBoard
from myowire.emulator.servers import PtyServer, TcpServer
from myowire.formats import read
from myowire.links import Link
from myowire.model.recording import Recording

_Device = EmulatedBoard | EmulatedCyton | PlainBoard | ImageBoard

_LINKS = ("direct", "virtual", "virtual-ble", "pty", "tcp", "ble")
_LIMITS = {
    "cyton": "The emulated Cyton runs in real time on a serial link",
    "text": "The emulated text board runs in real time, with no firmware",
    "packet": "The emulated packet board runs in real time, with no firmware",
    "image": "An image runs by its emulated clock on a serial link",
}


def _one_kind(**kinds: object) -> str:
    """Return the one kind of board that was asked for, or "" for our own firmware."""
    chosen = [kind for kind, value in kinds.items() if value is not None]
    if len(chosen) > 1:
        raise InputError(f"The emulator acts as one board, not as {' and '.join(chosen)}.")
    return chosen[0] if chosen else ""


def _refuse(kind: str, asked: Mapping[str, object]) -> None:
    for option, given in asked.items():
        if given:
            raise InputError(f"{_LIMITS[kind]}. It takes no {option}.")


def _pace(speed: float | str) -> float:
    try:
        return math.inf if speed == "max" else float(speed)
    except ValueError:
        raise InputError(f"The speed is '{speed}'; give a number, or max.") from None


def _serve(device: _Device, link: str, port: int, mtu: int) -> Any:
    """Return the server that offers `device` on this link, or None if the link needs none."""
    if link == "ble" and isinstance(device, EmulatedBoard | PlainBoard):
        require("bumble", "radio", "The emulated radio")
        from myowire.emulator.radio import RadioServer

        return RadioServer(device, mtu)
    served = Served(device) if isinstance(device, ImageBoard) else device
    if link == "pty":
        return PtyServer(served)
    if link == "tcp":
        return TcpServer(served, port)
    return None


class Emulator:
    """An emulated board on a link, until it is closed.

    Any program can open the `address` of a pty or TCP. "ble" serves bleak through `backend`.
    "direct" needs no port, and the "virtual" links add a made-up clock, so an hour takes seconds.

    `recording` is what the board samples, a simulated muscle by default. `faults` are strings such
    as "drop:p=0.05", made repeatable by `seed`. `speed` is a multiple of real time, or "max".
    `board` names a real board, whose buffer and link it then has. `config` overrides the firmware's
    settings. Raises InputError for a wrong option.

    In place of our firmware it can act as a Cyton, as a board that prints `text` in a style or by a
    template, or as one that sends the `packet` with this name or description. `image` is your own
    compiled firmware, an ELF file, to run on `mcu`. An image always goes by the emulated clock, and
    its recording always loops.
    """

    def __init__(
        self,
        recording: Recording | StrPath | None = None,
        *,
        link: str = "direct",
        faults: str | Iterable[str] = (),
        speed: float | str = 1,
        loop: bool = False,
        seed: int = 0,
        mtu: int = 247,
        port: int = 0,
        config: Mapping[str, Any] | None = None,
        micropython: str | None = None,
        cyton: bool = False,
        keep_truth: bool = True,
        image: StrPath | None = None,
        mcu: str | None = None,
        text: str | None = None,
        packet: StrPath | None = None,
        board: str | None = None,
    ) -> None:
        if link not in _LINKS:
            raise InputError(f"There is no link '{link}'. The links are {', '.join(_LINKS)}.")
        pace = _pace(speed)
        if (image is None) != (mcu is None):
            raise InputError("An image and its mcu, such as uno or stm32f4, go together.")
        ble = link.endswith("ble")
        kind = _one_kind(cyton=cyton or None, text=text, packet=packet, image=image)
        if kind:
            asked = {
                "speed": pace != 1,
                "micropython": micropython,
                "board": board,
                "config": config and kind != "cyton",
                "BLE link": ble and kind in ("cyton", "image"),
            }
            _refuse(kind, asked)
        self._protocol = kind if kind in ("cyton", "text", "packet") else "myowire"
        self._packet = packet
        source = recording if isinstance(recording, Recording | None) else read(recording)
        if isinstance(faults, str):
            faults = [faults]
        self._device: _Device
        if image is not None and mcu is not None:
            self._device = ImageBoard(
                Path(image), mcu, source, faults=faults, seed=seed, keep_truth=keep_truth
            )
        elif cyton:
            self._device = EmulatedCyton(source, faults=faults, seed=seed)
        elif text is not None:
            self._device = TextBoard(
                source, text, faults=faults, seed=seed, ble=ble, keep_truth=keep_truth
            )
        elif packet is not None:
            self._device = PacketBoard(
                source, packet, faults=faults, seed=seed, ble=ble, keep_truth=keep_truth
            )
        else:
            self._device = EmulatedBoard(
                source,
                faults=faults,
                speed=pace,
                loop=loop,
                seed=seed,
                ble=ble,
                board=board,
                config=config,
                micropython=micropython,
                keep_truth=keep_truth,
            )
        self.truth = self._device.truth
        virtual = kind == "image" or link.startswith("virtual")
        self._direct = DirectLink(self._device, virtual=virtual, mtu=mtu)
        self._direct.protocol = self._protocol
        with ExitStack() as stack:
            stack.callback(self._device.close)
            self._server = _serve(self._device, link, port, mtu)
            if self._server:
                stack.callback(self._server.close)
            self._resources = stack.pop_all()
        self.backend = getattr(self._server, "backend", None)
        self.address: str = (self._server or self._direct).address
        if self._protocol != "myowire":
            self.address = f"{self._protocol}:{self.address}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def link(self) -> Link:
        """The bytes, for a test that speaks the protocol itself."""
        if self.backend:
            from myowire.links.ble import BleLink

            link = BleLink(self._server.address.removeprefix("ble:"), self.backend, seconds=1)
            link.protocol = self._protocol
            return link
        return link_to(self.address) if self._server else self._direct

    def connect(self, **options: Any) -> Board:
        """Takes the options of `myowire.connect`. The board is closed with the emulator."""
        options.setdefault("packet", self._packet)
        return self._resources.enter_context(connect(self.link(), **options))

    def inject(self, fault: str) -> None:
        """Add a fault while the test runs. Its `at` counts from now, and is 0 unless given."""
        if isinstance(self._device, EmulatedCyton):
            raise InputError("The emulated Cyton takes its faults when it is made.")
        self._device.inject(fault)

    @property
    def error(self) -> Exception | None:
        """Whatever has stopped the serving thread. `close` raises it."""
        return getattr(self._server, "error", None)

    def close(self) -> None:
        """Stop the board and its link. Raises MyowireError if the emulator had failed."""
        self._resources.close()
        if self.error:
            raise MyowireError(f"The emulator failed: {self.error}") from self.error
