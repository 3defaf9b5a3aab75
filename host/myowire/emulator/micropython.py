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

_SPARE_HEAP_BYTES = 4 << 20


def find_interpreter(name: str) -> str:
    """Return the path of a program, on the PATH or beside Python. Raises InputError if none."""
    found = shutil.which(name) or shutil.which(name, path=Path(sys.executable).parent)
    if not found:
        raise InputError(f"There is no program '{name}'. Give the path of MicroPython's unix port.")
    return found


class Interpreted:
    """Stands in for `Firmware`. `myowire_device/bridge.py` is the other end."""

    def __init__(self, program: str, config: dict[str, Any], hardware: Hardware, boot: int) -> None:
        home = json.dumps(str(Path(myowire_device.__file__).parent.parent))
        script = f"import sys; sys.path.append({home}); import myowire_device.bridge as b; b.run()"
        heap = f"heapsize={2 * config['buffer_bytes'] + _SPARE_HEAP_BYTES}"
        self._process: Any = subprocess.Popen(
            [find_interpreter(program), "-X", heap, "-c", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for us, and we close it
        )
        self._hardware = hardware
        # In the order of the bridge's numbers.
        self._pins = [hardware.start, hardware.reset, hardware.marker, *hardware.selects]
        self._ring = bytearray()  # ours, of which the interpreter has a copy
        self._stride = 1
        self._copied = 0  # rows
        self.finished = False
        self._call([config, boot, hardware.link.rate, hardware.serial])

    def poll(self) -> bool:
        """As `Firmware.poll`. Raises MyowireError if the interpreter has stopped."""
        sent, self.finished = self._call(True)
        return bool(sent)

    def close(self) -> None:
        """End the interpreter."""
        self._process.kill()
        with suppress(OSError), self._process:
            pass

    def _call(self, value: Any) -> Any:
        """Send a value, and serve the interpreter's requests until it is done."""
        process = self._process
        data = b""
        line = b""
        try:
            while True:
                process.stdin.write(json.dumps([value, len(data)]).encode() + b"\n" + data)
                process.stdin.flush()
                line = process.stdout.readline()
                (name, *arguments), size = json.loads(line)
                if name == "done":
                    return arguments
                value, data = self._serve(name, arguments, process.stdout.read(size))
        except (OSError, ValueError) as error:
            said = (line + process.stdout.read()).decode(errors="replace")
            raise MyowireError(f"The MicroPython interpreter stopped. {said}") from error

    def _serve(self, name: str, arguments: list[Any], data: bytes) -> tuple[Any, bytes]:
        hardware = self._hardware
        match name:
            case "pin":
                number, *level = arguments
                return self._pins[number].value(*level), b""
            case "battery":
                return hardware.battery.read_u16(), b""
            case "ticks_us":
                return hardware.ticks_us(), b""
            case "sleep_us":
                hardware.sleep_us(*arguments)
            case "spi_write":
                hardware.spi.write(data)
            case "spi_read":
                buffer = bytearray(*arguments)
                hardware.spi.readinto(buffer, 0)
                return None, bytes(buffer)
            case "read":
                buffer = bytearray(*arguments)
                count = hardware.link.read_into(memoryview(buffer))
                return count, bytes(buffer[:count])
            case "write":
                return hardware.link.write(memoryview(data)), b""
            case "start":
                size, self._stride = arguments
                self._ring = bytearray(size)
                self._copied = 0
                hardware.capture.start(self._ring, self._stride)
            case "stop":
                hardware.capture.stop()
            case "count":
                return self._fresh_rows(*arguments)
        return None, b""

    def _fresh_rows(self, limit: int) -> tuple[Any, bytes]:
        """The new rows up to the ring's end. The other side asks again for the rest."""
        capture = self._hardware.capture
        rows = capture.count(limit)
        ring_rows = len(self._ring) // self._stride
        first = max(self._copied, rows - ring_rows)
        lap_ends = first - first % ring_rows + ring_rows
        self._copied = min(rows, lap_ends)
        at = first % ring_rows * self._stride
        fresh = bytes(self._ring[at : at + (self._copied - first) * self._stride])
        return [at, self._copied, rows, capture.ended], fresh
