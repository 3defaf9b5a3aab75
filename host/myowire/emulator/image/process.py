"""An emulator's process, which runs only as far as we let it.

A small bridge inside it connects to us on loopback, asks a question in one line, and stands still
until the answer's line comes. So the emulated clock, not the host's, decides what happens when.
`tick HEX` comes each emulated millisecond with what the UART sent, and is answered by `uart=HEX`.
Every other question is for the front end: see analogue.py and ads1299.py.
"""

import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from myowire.base.errors import MyowireError

Result = TypeVar("Result")

TICK_S = 0.001
_PATIENCE_S = 120  # of real time for one question; Renode needs 5 s to start on an idle machine
_LOOK_EVERY_S = 0.2  # whether the process still lives
_LOG_BYTES = 1500


class MissingEmulatorError(MyowireError):
    """simavr or Renode is not installed."""

    exit_code = 2


@dataclass(frozen=True)
class Launch:
    """How to start an emulator. With any of `fatal` in its output, it will never ask again."""

    name: str
    command: Sequence[str | Path]
    folder: Path
    environment: Mapping[str, str] | None = None
    fatal: Sequence[str] = ()


class Process:
    """Starts what `prepare` returns, given a scratch folder and our port, and runs to a tick.

    `answer` takes the words of a front end's question. Raises MyowireError if the emulator fails.
    """

    def __init__(
        self, prepare: Callable[[Path, int], Launch], answer: Callable[[list[str]], str]
    ) -> None:
        self._answer = answer
        self._unread = b""
        with ExitStack() as stack:
            scratch = tempfile.TemporaryDirectory(prefix="myowire-", ignore_cleanup_errors=True)
            folder = Path(stack.enter_context(scratch))
            self._log = folder / "log.txt"
            with socket.create_server(("127.0.0.1", 0)) as listener:
                self._launch = prepare(folder, listener.getsockname()[1])
                self._process = stack.enter_context(self._start())
                stack.callback(self._process.kill)
                listener.settimeout(_LOOK_EVERY_S)
                self._socket = stack.enter_context(self._await(listener.accept)[0])
            self._socket.settimeout(_LOOK_EVERY_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._sent = self._run_to_tick()
            self._resources = stack.pop_all()

    def tick(self, to_uart: bytes) -> bytes:
        """Hand these bytes to the UART, let one tick pass, and return what the UART sent."""
        self._say(f"uart={to_uart.hex()}" if to_uart else "")
        sent = self._sent + self._run_to_tick()
        self._sent = b""
        return sent

    def close(self) -> None:
        """End the process, and remove its files."""
        self._resources.close()

    def _start(self) -> "subprocess.Popen[bytes]":
        with self._log.open("wb") as log:
            try:
                return subprocess.Popen(
                    self._launch.command,
                    cwd=self._launch.folder,
                    env=self._launch.environment,
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,  # Ctrl-C is for us, and we close it
                )
            except OSError as error:
                raise MyowireError(f"Can't start {self._launch.name}: {error}.") from error

    def _run_to_tick(self) -> bytes:
        while (words := self._question())[0] != "tick":
            self._say(self._answer(words))
        return bytes.fromhex("".join(words[1:]))

    def _question(self) -> list[str]:
        while b"\n" not in self._unread:
            data = self._await(lambda: self._socket.recv(1 << 16))
            if not data:
                raise self._failure("stopped")
            self._unread += data
        line, _, self._unread = self._unread.partition(b"\n")
        return line.decode().split()

    def _say(self, answer: str) -> None:
        try:
            self._socket.sendall(answer.encode() + b"\n")
        except OSError as error:
            raise self._failure("stopped") from error

    def _await(self, call: Callable[[], Result]) -> Result:
        deadline = time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline:
            try:
                return call()
            except TimeoutError:
                if self._process.poll() is not None or self._has_given_up():
                    raise self._failure("stopped") from None
            except OSError as error:
                raise self._failure("stopped") from error
        raise self._failure(f"stood still for {_PATIENCE_S} s")

    def _has_given_up(self) -> bool:
        return any(words in self._said() for words in self._launch.fatal)

    def _said(self) -> str:
        text = self._log.read_bytes()[-_LOG_BYTES:].decode(errors="replace")
        lines = ("".join(filter(str.isprintable, line)).strip() for line in text.splitlines())
        return "\n".join(line for line in lines if line)

    def _failure(self, what: str) -> MyowireError:
        return MyowireError(f"{self._launch.name} {what}. It said:\n{self._said() or 'nothing'}")
