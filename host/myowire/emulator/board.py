"""The real firmware among modelled parts. It does no I/O and reads no clock."""

import math
import random
from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any

from myowire.base.errors import InputError
from myowire.emulator.faults import Fault
from myowire.emulator.front_end import FrontEnd
from myowire.emulator.known_boards import likeness
from myowire.emulator.micropython import Interpreted
from myowire.emulator.outages import Outages
from myowire.emulator.ports import Bluetooth, UsbPort
from myowire.emulator.signal import Signal
from myowire.emulator.truth import Truth
from myowire.emulator.wire import Wire
from myowire.model.recording import Recording
from myowire.wire.messages import Flag
from myowire_device.ads1299 import CONVERSION_BYTES, VALUE_BYTES
from myowire_device.config import DEFAULTS
from myowire_device.core import Firmware
from myowire_device.interfaces import TICKS_MASK, Hardware, Link
from myowire_device.link_ble import BleLink

_BUFFER_S = 4
_RING_OVER_HELD = 8 / 7  # the firmware keeps an eighth of its ring spare
_WRAP_AFTER_US = 3_000_000  # so that every run of any length sees the tick counter wrap
_MOST_POLLS = 400  # at one moment, so that a board that isn't paced lets the host have its turn
_BATTERY_MV = 4020
_BOOT_NOISE_BYTES = 16
_CATCH_UP_S = 0.05  # of its rate that a named board's USB can make up, when `advance` comes late


class EmulatedBoard:
    """Call `advance` as time passes, `receive` with the host's bytes, and `transmit` for ours.

    `board` names a real board, whose buffer, link and reading time it then has. `config` overrides
    the firmware's configuration. `micropython` is an interpreter to run it in. Raises InputError
    for options that don't go together.
    """

    def __init__(
        self,
        recording: Recording | None = None,
        *,
        faults: Iterable[str | Fault] = (),
        speed: float = 1,
        loop: bool = False,
        seed: int = 0,
        ble: bool = False,
        board: str | None = None,
        config: Mapping[str, Any] | None = None,
        micropython: str | None = None,
        keep_truth: bool = True,
    ) -> None:
        if not speed > 0:
            raise InputError(f"The speed is {speed:g}; it must be above 0, or max.")
        if ble and micropython:
            raise InputError("The MicroPython interpreter has no radio. Use a pty or TCP.")
        if board is not None and speed != 1:
            raise InputError(
                f"The board {board} has its limits only at speed 1; at any other the emulator "
                "waits for the host. A virtual link is fast and keeps them."
            )
        self.faults = [Fault.parse(fault) for fault in faults]
        self.truth = Truth(keep_truth)
        self._signal = Signal(recording, loop=loop, seed=seed)
        self._speed = speed
        self._seed = seed
        self._ble = ble
        self._micropython = micropython
        self.config: dict[str, Any] = self._own_config()
        if board is not None:
            chips = None if recording is None else self.config["chips"]
            self.config |= likeness(board, chips, ble=ble)
        self.config |= config or {}
        if speed != 1:
            self.config["flags"] |= int(Flag.UNPACED)
        channels = min(self._signal.recording.n_channels, 8 * self.config["chips"])
        for fault in self.faults:
            if fault.settings.get("channel", 0) > channels:
                raise InputError(f"The fault {fault.name} names a channel beyond the last.")

        self._wire = Wire(self.faults, self.truth, seed)
        self._boots = random.Random(seed)
        # The firmware keeps a radio to its rate itself.
        self._usb_rate: int = self.config["usb_rate"] if board is not None and not ble else 0
        self._usb_free_at = 0.0
        self._outages = Outages(self.faults, self.truth, self._wire)
        self._now = 0.0  # as `advance` was last told
        self._elapsed = 0.0  # seconds of streaming, by which faults are timed
        self._started_at: float | None = None
        self.connected = False
        self._boot()

    def _own_config(self) -> dict[str, Any]:
        """A board that suits the signal, with a deep buffer and a link without limit."""
        fitted = self._signal.config
        stride = CONVERSION_BYTES * fitted["chips"] + VALUE_BYTES * len(fitted["aux_channels"])
        rows = math.ceil(_BUFFER_S * self._signal.recording.rate * _RING_OVER_HELD)
        return DEFAULTS | fitted | {"name": "myowire-emulator", "buffer_bytes": rows * stride}

    def _boot(self) -> None:
        self._clock = 0.0  # the board's own seconds, which drift
        self._front = FrontEnd(
            self._signal,
            self.config,
            self.faults,
            self.truth,
            lambda: self._clock,
            self._speed,
            self._seed,
        )
        self.port: Bluetooth | UsbPort
        link: Link
        if self._ble:
            self.port = Bluetooth(self._send)
            link = BleLink(self.port, self.config, self._ticks_us)
        else:
            self.port = UsbPort(self._send)
            link = self.port
            link.rate = self.config["usb_rate"]
        bus = self._front.bus
        hardware = Hardware(
            bus,
            [chip.select for chip in bus.chips],
            bus.start,
            bus.reset,
            self._front,
            link,
            self._ticks_us,
            bus.sleep_us,
            marker=SimpleNamespace(value=self._marker_level),
            battery=SimpleNamespace(read_u16=self._battery_reading),
            serial=f"emulated-{self._seed}",
        )
        boot = self._boots.getrandbits(32)
        self.firmware: Firmware | Interpreted
        if self._micropython:
            self.firmware = Interpreted(self._micropython, self.config, hardware, boot)
        else:
            self.firmware = Firmware(self.config, hardware, boot)

    @property
    def rejected(self) -> list[str]:
        """What the firmware did that an ADS1299 would not accept."""
        return self._front.bus.rejected

    @property
    def present(self) -> bool:
        """False while it is unplugged or out of range."""
        rebooting = self._ble and self._now < self._outages.until["reboot"]
        return self._now >= self._outages.until["unplug"] and not rebooting

    def inject(self, spec: str) -> None:
        """Add a fault from now on. Its `at` counts from now, and is 0 unless given."""
        self._outages.add(Fault.parse(spec).injected(spec, self._elapsed))

    def _active(self, name: str) -> list[Fault]:
        return [f for f in self.faults if f.name == name and f.active(self._elapsed)]

    def _ticks_us(self) -> int:
        return (int(self._clock * 1e6) - _WRAP_AFTER_US) & TICKS_MASK

    def _marker_level(self) -> int:
        return 0 if self._active("marker") else 1

    def _battery_reading(self) -> int:
        millivolts = min((fault["mv"] for fault in self._active("battery")), default=_BATTERY_MV)
        return math.ceil(millivolts * 65535 / int(self.config["battery_full_scale_mv"]))

    def _send(self, packet: bytes) -> bool:
        stalled = self._now < self._outages.until["stall"] or self._now < self._usb_free_at
        if stalled or not (self.connected and self._wire.has_room()):
            return False
        if self._usb_rate:
            began = max(self._usb_free_at, self._now - _CATCH_UP_S)
            self._usb_free_at = began + len(packet) / self._usb_rate
        self._wire.send(packet)
        return True

    def connect(self, mtu: int = 247) -> bool:
        """A host opens the link. Returns whether the board took it."""
        self.disconnect()
        self.connected = self.present and self.port.connect(mtu)
        self._outages.note_opening()
        return self.connected

    def disconnect(self) -> None:
        """The link closes, and what was on its way is lost."""
        self.connected = False
        self.port.disconnect()
        self._wire.clear()

    def receive(self, data: bytes) -> None:
        """Take bytes from the host."""
        if self._outages.hears(self._now, self._elapsed) and self.connected:
            self._wire.from_host(data)

    def transmit(self) -> list[bytes]:
        """Return the packets that have reached the host since the last call."""
        return self._wire.for_host()

    def advance(self, now: float) -> None:
        """Run the firmware at `now`, in seconds from 0, until it has nothing more to do."""
        drift = sum(fault["ppm"] for fault in self._active("drift")) / 1e6
        self._clock += (now - self._now) * (1 + drift)
        self._now = now
        self._wire.now = now
        self._keep_time()
        if now < self._outages.until["reboot"]:
            return
        for data in self._wire.for_board():
            self.port.deliver(data)
        for _ in range(_MOST_POLLS):
            rows = self._front.rows
            if self.firmware.finished or not (self.firmware.poll() or self._front.rows > rows):
                break
            if self._speed != 1:
                self._keep_time()
        if self._started_at is None and self.truth.lengths:
            self._started_at = now

    def _keep_time(self) -> None:
        runs = self.truth.lengths
        if self._speed != 1:
            self._elapsed = sum(runs) / self._signal.recording.rate
        elif self._started_at is not None:
            self._elapsed = self._now - self._started_at
        self._wire.elapsed = self._elapsed
        if not self._front.rows:
            self._front.time_before = self._elapsed if len(runs) > 1 else 0
        if runs:
            for name in self._outages.begin_due(self._now, self._elapsed):
                self._suffer(name)

    def _suffer(self, outage: str) -> None:
        if not self.present:
            self.disconnect()
        if outage == "reboot":
            self.close()
            self._boot()
            if self.connected:
                self._wire.babble(_BOOT_NOISE_BYTES)

    def close(self) -> None:
        """End the interpreter, if there is one."""
        if isinstance(self.firmware, Interpreted):
            self.firmware.close()
