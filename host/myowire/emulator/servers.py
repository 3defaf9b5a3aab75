"""Serves an emulated board on a pty or on loopback TCP, from a thread."""

import os
import select
import shutil
import socket
import sys
import tempfile
import threading
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

from myowire.base.errors import InputError, LinkError
from myowire.emulator.device import Device

_LISTEN_S = 0.005  # between looks for a host
_IDLE_S = 0.003  # between turns of a board that has nothing to send


class Server(ABC):
    """Serves from the moment it is made. `error` is whatever has stopped its thread."""

    address: str

    def __init__(self, device: Device) -> None:
        self._device = device
        self._stopping = threading.Event()
        self._unsent = b""
        self._channel: Any = None  # the connection or the pty, while there is one
        self.error: Exception | None = None
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @abstractmethod
    def _listen(self) -> None:
        """Set `_channel` if a host can be served."""

    @abstractmethod
    def _read(self) -> bytes: ...

    @abstractmethod
    def _write(self, data: bytes) -> int: ...

    def _hang_up(self) -> None:
        channel = self._channel
        self._channel = None
        self._unsent = b""
        if channel:
            channel.close()
        self._device.disconnect()

    def _serve(self) -> None:
        device = self._device
        began = time.perf_counter()
        try:
            while not self._stopping.is_set():
                device.advance(time.perf_counter() - began)
                if self._channel and not device.connected:
                    self._hang_up()
                if not self._channel:
                    self._stopping.wait(_LISTEN_S)
                    self._listen()
                    continue
                try:
                    self._exchange()
                except OSError:
                    self._hang_up()
        except Exception as error:
            self.error = error
        finally:
            self._hang_up()

    def _exchange(self) -> None:
        pause = _IDLE_S
        if not self._unsent:
            self._unsent = b"".join(self._device.transmit())
        if self._unsent:
            with suppress(BlockingIOError):
                written = self._write(self._unsent)
                self._unsent = self._unsent[written:]
            if not self._unsent:
                pause = 0  # the board may have more at once
        writing = [self._channel] if self._unsent else []
        readable, _, _ = select.select([self._channel], writing, [], pause)
        if readable:
            self._device.receive(self._read())

    def close(self) -> None:
        """Hang up, and wait for the thread to end."""
        self._stopping.set()
        self._thread.join()


class TcpServer(Server):
    """One host at a time, as on a serial port."""

    def __init__(self, device: Device, port: int = 0) -> None:
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise LinkError(
                f"Can't listen on port {port}: {error.strerror}. Choose another."
            ) from error
        self._listener.setblocking(False)
        self.address = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        super().__init__(device)

    def _listen(self) -> None:
        with suppress(BlockingIOError):
            self._channel = self._listener.accept()[0]
            self._channel.setblocking(False)
            self._channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._device.connect()

    def _read(self) -> bytes:
        data: bytes = self._channel.recv(4096)
        if not data:
            raise ConnectionResetError
        return data

    def _write(self, data: bytes) -> int:
        return int(self._channel.send(data))

    def close(self) -> None:
        super().close()
        self._listener.close()


class PtyServer(Server):
    """The address is a symbolic link, so that it outlives an unplug as a real port's name does."""

    _folder: str
    _far_end: int

    def __init__(self, device: Device) -> None:
        if sys.platform == "win32":
            raise InputError("Windows has no pty. Use --link tcp.")
        self._folder = tempfile.mkdtemp(prefix="myowire-")
        self.address = os.path.join(self._folder, "board")
        self._far_end = -1
        super().__init__(device)
        while not (self._channel or self.error):
            time.sleep(0.001)

    def _listen(self) -> None:
        import tty

        if sys.platform != "win32" and self._device.connect():
            near_end, self._far_end = os.openpty()  # held open, or reads fail between hosts
            tty.setraw(self._far_end)
            os.set_blocking(near_end, False)
            os.symlink(os.ttyname(self._far_end), self.address)
            self._channel = os.fdopen(near_end, "r+b", buffering=0)

    def _read(self) -> bytes:
        return self._channel.read(4096) or b""

    def _write(self, data: bytes) -> int:
        return self._channel.write(data) or 0

    def _hang_up(self) -> None:
        if self._channel:
            os.unlink(self.address)
            os.close(self._far_end)
        super()._hang_up()

    def close(self) -> None:
        super().close()
        shutil.rmtree(self._folder, ignore_errors=True)
