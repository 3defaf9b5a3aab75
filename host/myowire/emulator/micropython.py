"""Runs the firmware in a real MicroPython interpreter, whose hardware calls come back here."""

import json
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import myowire_device
from myowire.base.errors import InputError, MyowireError
from myowire_device.interfaces import Hardware


def find_interpreter(name: str) -> str:
    found = shutil.which(name) or shutil.which(name, path=Path(sys.executable).parent)
    if not found:
        raise InputError(f"There is no program '{name}'. Give the path of MicroPython's unix port.")
    return found


class Interpreted:
    """Stands in for `Firmware`. `myowire_device/bridge.py` is the other end."""

    def __init__(self, program: str, config: dict[str, Any], hardware: Hardware, boot: int) -> None:
        home = json.dumps(str(Path(myowire_device.__file__).parent.parent))
        script = f"import sys; sys.path.append({home}); import myowire_device.bridge as b; b.run()"
        heap = f"heapsize={2 * config['buffer_bytes'] + (4 << 20)}"
        self._process: Any = subprocess.Popen(
            [find_interpreter(program), "-X", heap, "-c", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for us, and we close it
        )
        self._hardware, self.finished = hardware, False
        self._ring, self._stride, self._copied = bytearray(), 1, 0
        self._call([config, boot, hardware.link.rate, hardware.serial])

    def poll(self) -> bool:
        sent, self.finished = self._call(True)
        return bool(sent)

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            pass

    def _call(self, value: Any) -> Any:
        data = b""
        try:
            while True:
                self._process.stdin.write(json.dumps([value, len(data)]).encode() + b"\n" + data)
                self._process.stdin.flush()
                (name, *arguments), size = json.loads(line := self._process.stdout.readline())
                if name == "done":
                    return arguments
                value, data = self._serve(name, arguments, self._process.stdout.read(size))
        except (OSError, ValueError) as error:
            said = (locals().get("line", b"") + self._process.stdout.read()).decode(
                errors="replace"
            )
            raise MyowireError(f"The MicroPython interpreter stopped. {said}") from error

    def _serve(self, name: str, arguments: list[Any], data: bytes) -> tuple[Any, bytes]:
        hardware = self._hardware
        match name:
            case "pin":
                pins = [hardware.start, hardware.reset, hardware.marker, *hardware.selects]
                return pins[arguments[0]].value(*arguments[1:]), b""
            case "adc":
                return [hardware.battery, *hardware.aux][arguments[0]].read_u16(), b""
            case "ticks_us" | "sleep_us":
                return getattr(hardware, name)(*arguments), b""
            case "spi_write":
                return hardware.spi.write(data), b""
            case "spi_read":
                hardware.spi.readinto(buffer := bytearray(arguments[0]), 0)
                return None, bytes(buffer)
            case "read":
                count = hardware.link.read_into(memoryview(buffer := bytearray(arguments[0])))
                return count, bytes(buffer[:count])
            case "write":
                return hardware.link.write(memoryview(data)), b""
            case "start":
                self._ring, self._stride, self._copied = bytearray(arguments[0]), arguments[1], 0
                hardware.capture.start(self._ring, self._stride)
            case "stop":
                hardware.capture.stop()
            case "count":
                # The new rows up to the ring's end; the other side asks again for the rest.
                rows, room = hardware.capture.count(arguments[0]), len(self._ring) // self._stride
                first = max(self._copied, rows - room)
                self._copied = min(rows, first - first % room + room)
                at = first % room * self._stride
                fresh = bytes(self._ring[at : at + (self._copied - first) * self._stride])
                return [at, self._copied, rows, hardware.capture.ended], fresh
        return None, b""
