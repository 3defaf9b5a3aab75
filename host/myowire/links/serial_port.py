"""A serial port, or anything that pyserial has a URL for."""

import errno
import select
import socket
import sys
import time
import warnings
from contextlib import suppress
from typing import Any

import serial

from myowire.base.errors import InputError, LinkError
from myowire.links import Link, host_time, usb
from myowire.links.emulated_clock import EmulatedClock

_POLL_S = 0.002
_READ_BYTES = 1 << 16
_MOST_BYTES = 1 << 18  # in one `read`, so that a flood can't keep it from returning
_BUFFER_BYTES = 1 << 20  # Windows starts with 4 kB
_SILICON_LABS = 0x10C4  # the USB vendor of the bridge on many ESP32 boards


class SerialLink(Link):
    """`PORT@BAUD` sets the speed, which USB boards ignore; otherwise it is `baud`.

    Once it has opened a USB port it opens only that unit again, under whatever name.
    """

    def __init__(self, address: str, baud: int = 115_200) -> None:
        name, at, speed = address.rpartition("@")
        is_given = bool(at) and speed.isdecimal()
        self.address = name if is_given else address
        self.takes_baud = not (is_given or address.lower().startswith("socket://"))
        self._baud = int(speed) if is_given else baud
        self._is_telnet = self.address.lower().startswith("rfc2217://")
        self._unit: usb.Unit | None = None
        self._port: Any = None
        self._clock = EmulatedClock()

    def open(self) -> None:
        """Raises `InputError` for a malformed address, and otherwise `LinkError`."""
        if self._unit:
            self.address = self._unit.find(self.address)
        try:
            self._port = self._open_port()
        except ValueError as error:
            raise InputError(
                f"'{self.address}' is no address that myowire knows: {error}."
            ) from error
        except Exception as error:  # OSError, or termios.error where there is one
            raise LinkError(_why_not(self.address, error)) from error
        if hasattr(self._port, "set_buffer_size"):
            self._port.set_buffer_size(_BUFFER_BYTES)
        if connection := getattr(self._port, "_socket", None):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._unit is None and "://" not in self.address:
            self._unit = usb.Unit.at(self.address)

    def _open_port(self) -> Any:
        if self._is_telnet:
            # pyserial's RFC 2217 client refuses a write timeout, and without a read timeout it
            # gives one byte a call. It also starts its thread in a deprecated way.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                return serial.serial_for_url(self.address, self._baud, timeout=1)
        # With no timeout, an unplug can't take away bytes that a read has already gathered.
        port = serial.serial_for_url(
            self.address, self._baud, timeout=0, write_timeout=1, exclusive=True, do_not_open=True
        )
        if not self._resets_on_opening():
            port.open()
            return port
        port.dtr = False
        port.rts = False
        port.open()
        port.dtr = True
        port.rts = True
        return port

    def _resets_on_opening(self) -> bool:
        """RTS without DTR resets an ESP32, and this driver passes through that state."""
        on_windows = sys.platform == "win32"
        unit = usb.Unit.at(self.address) if on_windows else None
        return bool(unit and unit.port.model and unit.port.model[0] == _SILICON_LABS)

    def suggest_baud(self, baud: int) -> None:
        if not self.takes_baud or baud == self._baud:
            return
        self._baud = baud
        if self._port:
            try:
                self._port.baudrate = baud
            except Exception as error:
                raise LinkError(f"Can't set {self.address} to {baud} baud: {error}.") from error

    def now(self) -> float:
        return self._clock.now()

    def read(self, timeout: float) -> bytes:
        return self._clock.take(self._read(timeout))

    def _read(self, timeout: float) -> bytes:
        end = host_time() + timeout
        data = b""
        while len(data) < _MOST_BYTES:
            try:
                more = self._take_what_waits()
            except Exception as error:
                if data:
                    return data  # the next read fails again
                raise LinkError(f"{self.address} went away. Check the cable.") from error
            if more:
                data += more
            elif data or host_time() >= end:
                break
            else:
                self._await_bytes(end - host_time())
        return data

    def _take_what_waits(self) -> bytes:
        if not self._is_telnet:
            return bytes(self._port.read(_READ_BYTES))
        if not self._port._thread.is_alive():  # the only sign that the server has hung up
            raise ConnectionResetError
        return bytes(self._port.read(self._port.in_waiting))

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
        self._clock.release()
        port = self._port
        self._port = None
        if connection := getattr(port, "_socket", None):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)  # which wakes the RFC 2217 client's thread
            connection.close()  # pyserial would sleep, and leak a socket that was reset
            port.is_open = False
        elif port is not None:
            with suppress(Exception):  # Windows would drop DTR first, which resets an ESP32
                port.rts = False
                port.dtr = False
        with suppress(Exception):
            port.close()


def _why_not(address: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    text = str(error)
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
