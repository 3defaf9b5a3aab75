"""Markers from other programs: lines on standard input or a loopback port, or an LSL stream."""

import codecs
import locale
import os
import select
import socket
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol, Self

from myowire.base.errors import InputError, LinkError, require, warn
from myowire.base.text import listed, plural

_MOST_LINE_BYTES = 400  # so that a file's annotation of 500 holds it, with what may be added
_MOST_A_SECOND = 50  # what a file's records have room for
_MOST_AT_ONCE = 1000
_MOST_CLIENTS = 32
_LAST_PORT = 65_535
_WAIT_S = 0.05
_READ_BYTES = 1 << 16
_CONSOLE_BYTES = 4096
_LSL_SEARCH_S = 5
_MOST_LSL_AGE_S = 60.0  # an older or a future stamp is from some other clock


class Markable(Protocol):
    """A `Board` or a `BoardGroup`."""

    def mark_ago(self, text: str, seconds: float) -> object:
        """Set a marker."""


class _Lines:
    """Cuts bytes into lines. It holds only the start of an unfinished one."""

    def __init__(self, take: Callable[[str], None]) -> None:
        self._take = take
        self._start = b""

    def feed(self, data: bytes) -> None:
        """No bytes mean the end, where an unfinished line counts too."""
        *lines, rest = (self._start + data).split(b"\n")
        self._start = rest[:_MOST_LINE_BYTES]
        if rest and not data:
            lines.append(rest)
        for line in lines:
            self._take(_decode(line[:_MOST_LINE_BYTES]))


def _decode(line: bytes) -> str:
    """UTF-8, or else the one of this computer's older encodings that makes the most letters."""
    may_end_in_mid_letter = len(line) == _MOST_LINE_BYTES
    with suppress(UnicodeDecodeError):
        decoder = codecs.getincrementaldecoder("utf-8-sig")()
        return decoder.decode(line, final=not may_end_in_mid_letter)
    readings = [line.decode(encoding, errors="replace") for encoding in _older_encodings()]
    return max(readings, key=lambda text: sum(map(str.isalpha, text)))


def _older_encodings() -> list[str]:
    """On Windows, programs write in the system's code page, and `echo` in the console's."""
    return [locale.getencoding(), "oem"] if sys.platform == "win32" else [locale.getencoding()]


class MarkerListener(ABC):
    """Sets markers from a thread, until it is closed. `address` says where it listens."""

    address: str

    def __init__(self, target: Markable) -> None:
        self._target = target
        self._closing = threading.Event()
        self._count = 0
        self._refused = 0
        self._allowance = float(_MOST_AT_ONCE)
        self._allowed_at = time.monotonic()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop listening. Warns if markers were refused for coming too fast."""
        self._closing.set()
        self._thread.join(1)  # Windows can't interrupt a read of standard input
        if self._refused:
            warn(
                f"{plural(self._refused, 'marker')} from {self.address} came faster than "
                f"{_MOST_A_SECOND} a second, and were left out."
            )

    @abstractmethod
    def _listen(self) -> None:
        """Take what comes within a short wait."""

    def _run(self) -> None:
        while not self._closing.is_set():
            self._listen()

    def _mark(self, text: str, age: float = 0) -> None:
        now = time.monotonic()
        earned = (now - self._allowed_at) * _MOST_A_SECOND
        self._allowance = min(self._allowance + earned, _MOST_AT_ONCE)
        self._allowed_at = now
        if self._allowance < 1:
            self._refused += 1
            return
        self._allowance -= 1
        self._count += 1
        self._target.mark_ago(text.strip() or f"Marker {self._count}", age)


class _StandardInput(MarkerListener):
    address = "standard input"

    def __init__(self, target: Markable) -> None:
        try:
            self._descriptor = sys.stdin.fileno()
        except (AttributeError, OSError, ValueError):
            raise InputError("There is no standard input to take markers from.") from None
        self._lines = _Lines(self._mark)
        super().__init__(target)

    def _listen(self) -> None:
        try:
            if sys.platform != "win32" and not _readable([self._descriptor]):
                return
            data = self._read()
        except OSError:  # as for a job in the background, which may come forward again
            self._closing.wait(_WAIT_S)
            return
        self._lines.feed(data)
        if not data:
            self._closing.set()

    def _read(self) -> bytes:
        """Unbuffered, so that it holds no lock at exit."""
        if sys.platform == "win32" and os.isatty(self._descriptor):
            # Python's own reader asks the console for Unicode, and gives UTF-8.
            with open(self._descriptor, "rb", buffering=0, closefd=False) as console:
                return console.read(_CONSOLE_BYTES)
        return os.read(self._descriptor, _READ_BYTES)


class _Port(MarkerListener):
    def __init__(self, target: Markable, port: int) -> None:
        try:
            self._server = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise LinkError(
                f"Can't listen for markers on port {port}: {error.strerror}. Choose another."
            ) from error
        self._server.setblocking(False)
        self.address = f"tcp:{self._server.getsockname()[1]}"
        self._clients: dict[socket.socket, _Lines] = {}
        super().__init__(target)

    def close(self) -> None:
        try:
            super().close()
        finally:
            for each in self._server, *self._clients:
                each.close()

    def _listen(self) -> None:
        has_room = len(self._clients) < _MOST_CLIENTS
        for ready in _readable([*self._clients, self._server] if has_room else [*self._clients]):
            if ready is self._server:
                with suppress(OSError):
                    self._clients[self._server.accept()[0]] = _Lines(self._mark)
            else:
                self._receive(ready)

    def _receive(self, client: socket.socket) -> None:
        data = b""
        with suppress(OSError):
            data = client.recv(_READ_BYTES)
        self._clients[client].feed(data)
        if not data:
            del self._clients[client]
            client.close()


class _LslStream(MarkerListener):
    def __init__(self, target: Markable, name: str) -> None:
        self.address = f"lsl:{name}"
        self._lsl = require("pylsl", "lsl", "An LSL stream")
        self._inlet = self._lsl.StreamInlet(
            self._find(name), processing_flags=self._lsl.proc_clocksync
        )
        try:
            self._inlet.open_stream(_LSL_SEARCH_S)
            self._inlet.time_correction(_LSL_SEARCH_S)  # the first estimate takes a while
        except RuntimeError as error:
            raise LinkError(f"Can't open {self.address}: {error}.") from error
        super().__init__(target)

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._inlet.close_stream()

    def _find(self, name: str) -> Any:
        for _ in range(_LSL_SEARCH_S):
            streams = self._lsl.resolve_streams(1.0)
            for stream in streams:
                if stream.name() != name:
                    continue
                if stream.nominal_srate():
                    raise InputError(f"{self.address} has a regular rate, so it is no markers.")
                return stream
        others = listed(sorted(stream.name() for stream in streams)) or "none"
        raise LinkError(f"There is no LSL stream called '{name}'. In reach: {others}.")

    def _listen(self) -> None:
        try:
            values, stamp = self._inlet.pull_sample(_WAIT_S)
        except UnicodeDecodeError:
            self._mark("(text that is not UTF-8)")
            return
        except RuntimeError:  # liblsl reconnects by itself, unless the stream has no source id
            warn(f"{self.address} went away, so no more markers will come from it.")
            self._closing.set()
            return
        if values is None:
            return
        age = self._lsl.local_clock() - stamp
        text = " ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in values)
        self._mark(text[:_MOST_LINE_BYTES], age if 0 <= age <= _MOST_LSL_AGE_S else 0)


def _readable(sources: list[Any]) -> list[Any]:
    return select.select(sources, [], [], _WAIT_S)[0]


def listen_for_markers(source: str, target: Markable) -> MarkerListener:
    """Set a marker on a `Board` or a `BoardGroup` for each line or LSL sample that comes.

    `source` is "-" for standard input, "tcp:PORT" on loopback (0 picks a free port), or
    "lsl:NAME". Returns a listener to close, or to use in a `with` block. Raises `InputError` for
    any other source, and `LinkError` if the port is taken or the stream can't be found.
    """
    kind, _, rest = source.partition(":")
    if source == "-":
        return _StandardInput(target)
    if kind == "tcp" and rest.isdecimal() and int(rest) <= _LAST_PORT:
        return _Port(target, int(rest))
    if kind == "lsl" and rest:
        return _LslStream(target, rest)
    raise InputError(f"Markers come from -, tcp:PORT or lsl:NAME; not from '{source}'.")
