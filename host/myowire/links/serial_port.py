"""A serial port, or anything that pyserial has a URL for."""

import errno
import select
import socket
import time
from contextlib import suppress
from typing import Any

import serial
from serial.tools.list_ports import comports

from myowire.base.errors import InputError, LinkError
from myowire.links import Link

_POLL_S = 0.002


class SerialLink(Link):
    def __init__(self, address: str, baud: int = 115_200) -> None:
        """`PORT@BAUD` sets the speed, which USB boards ignore."""
        name, at, speed = address.rpartition("@")
        self.address, self._baud = (
            (name, int(speed)) if at and speed.isdecimal() else (address, baud)
        )
        self._port: Any = None

    def open(self) -> None:
        try:
            # With no timeout, an unplug can't take away bytes that a read has already gathered.
            self._port = serial.serial_for_url(
                self.address, self._baud, timeout=0, write_timeout=1, exclusive=True
            )
        except ValueError as error:
            raise InputError(
                f"'{self.address}' is no address that myowire knows: {error}."
            ) from error
        except Exception as error:  # OSError, or termios.error where there is one
            raise LinkError(_why_not(self.address, error)) from error
        if hasattr(self._port, "set_buffer_size"):
            self._port.set_buffer_size(1 << 20)  # Windows starts with 4 kB
        if connection := getattr(self._port, "_socket", None):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self, timeout: float) -> bytes:
        end, data = self.now() + timeout, b""
        while True:
            try:
                more: bytes = self._port.read(1 << 16)
            except Exception as error:
                if data:
                    return data  # the next read fails again
                raise LinkError(f"{self.address} went away. Check the cable.") from error
            data += more
            if len(data) >= 1 << 18 or (not more and (data or self.now() >= end)):
                return data
            if not more:
                self._await_bytes(end - self.now())

    def _await_bytes(self, seconds: float) -> None:
        try:
            select.select([self._port], [], [], max(seconds, 0))
        except (OSError, ValueError):  # Windows' ports and some URLs have nothing to wait on
            time.sleep(_POLL_S)

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except serial.SerialTimeoutException:
            pass  # the board isn't reading; a command that matters is sent again
        except Exception as error:
            raise LinkError(f"{self.address} went away. Check the cable.") from error

    def close(self) -> None:
        port, self._port = self._port, None
        if connection := getattr(port, "_socket", None):
            connection.close()  # pyserial would sleep, and leak a socket that was reset
            port.is_open = False
        with suppress(Exception):
            port.close()


def _why_not(address: str, error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)
    windows_busy = "PermissionError(13" in text  # Windows says "access is denied" for a busy port
    if code in (errno.EBUSY, errno.EAGAIN) or windows_busy:
        return f"{address} is in use by another program. Close that one, and try again."
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"You may not open {address}. On Linux, join the group that owns it "
            "(usually dialout) and log in again."
        )
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return f"There is no port {address}. Plug the board in; 'myowire devices' lists the ports."
    if isinstance(error.__context__, ConnectionRefusedError):
        return f"Nothing is listening at {address}. Start the board or the emulator first."
    return f"Can't open {address} as a serial port: {text}."


def ports() -> list[tuple[str, str]]:
    """Each port's address and description."""
    return [
        (port.device, "" if port.description == "n/a" else port.description)
        for port in sorted(comports())
    ]
