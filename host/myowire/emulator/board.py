"""The real firmware among modelled parts. It does no I/O and reads no clock."""

import math
import random
from collections.abc import Iterable, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

from myowire.base.errors import InputError
from myowire.emulator.faults import Fault
from myowire.emulator.front_end import FrontEnd
from myowire.emulator.micropython import Interpreted
from myowire.emulator.ports import Bluetooth, UsbPort
from myowire.emulator.signal import Signal
from myowire.emulator.truth import Broken, Truth
from myowire.emulator.wire import Wire
from myowire.model.recording import Recording
from myowire.wire.messages import Flag
from myowire_device.config import DEFAULTS
from myowire_device.core import Firmware
from myowire_device.interfaces import TICKS_MASK, Hardware
from myowire_device.link_ble import BleLink

_OUTAGES = "stall", "unplug", "reboot"
_BUFFER_S = 4
_WRAP_AFTER_US = 3_000_000  # so that every run of any length sees the tick counter wrap


class EmulatedBoard:
    """Call `advance` as time passes, `receive` with the host's bytes, and `transmit` for ours.

    `config` overrides the firmware's configuration. `micropython` is an interpreter to run it in.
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
        config: Mapping[str, Any] | None = None,
        micropython: str | None = None,
        keep_truth: bool = True,
    ) -> None:
        if not speed > 0:
            raise InputError(f"The speed is {speed:g}; it must be above 0, or max.")
        if ble and micropython:
            raise InputError("The MicroPython interpreter has no radio. Use a pty or TCP.")
        self.faults, self.truth = [Fault.parse(fault) for fault in faults], Truth(keep_truth)
        self._signal = Signal(recording, loop=loop, seed=seed)
        self._speed, self._seed, self._ble, self._micropython = speed, seed, ble, micropython
        fitted, source = self._signal.config, self._signal.recording
        row_bytes = 27 * fitted["chips"] + 3 * len(fitted["aux_channels"])
        buffer = {"buffer_bytes": math.ceil(_BUFFER_S * source.rate * 8 / 7) * row_bytes}
        self.config: dict[str, Any] = (
            DEFAULTS | fitted | buffer | {"name": "myowire-emulator"} | dict(config or {})
        )
        self.config["flags"] |= 0 if speed == 1 else int(Flag.UNPACED)
        for fault in self.faults:
            if fault.settings.get("channel", 0) > source.n_channels:
                raise InputError(f"The fault {fault.name} names a channel beyond the last.")
        self._wire, self._boots = Wire(self.faults, self.truth, seed), random.Random(seed)
        self._pending = [f for f in self.faults if f.name in _OUTAGES]
        self._until = dict.fromkeys(("deaf", *_OUTAGES), -math.inf)
        self._now = self._clock = self._elapsed = 0.0
        self._started_at: float | None = None
        self._greeted = self.connected = False
        self._boot()

    def _boot(self) -> None:
        config, self._clock = self.config, 0.0
        parts = config | {"top_rate": config["top_rate"][0] / config["top_rate"][1]}
        timing = lambda: self._clock, self._speed, self._seed
        self._front = front = FrontEnd(self._signal, parts, self.faults, self.truth, *timing)
        self.port = port = Bluetooth(self._send) if self._ble else UsbPort(self._send)
        link = port if isinstance(port, UsbPort) else BleLink(port, config, self._ticks_us)
        if not self._ble:
            link.rate = config["usb_rate"]
        bus = front.bus
        pins = [chip.select for chip in bus.chips], bus.start, bus.reset
        hardware = Hardware(bus, *pins, front, link, self._ticks_us, bus.sleep_us)
        for number in range(len(config["aux_channels"])):
            hardware.aux.append(SimpleNamespace(read_u16=partial(self._aux_reading, number)))
        hardware.marker = SimpleNamespace(value=lambda: int(not self._active("marker")))
        hardware.battery = SimpleNamespace(read_u16=self._battery_reading)
        hardware.serial = f"emulated-{self._seed}"
        arguments = config, hardware, self._boots.getrandbits(32)
        self.firmware = (
            Interpreted(self._micropython, *arguments)
            if self._micropython
            else Firmware(*arguments)
        )

    @property
    def rejected(self) -> list[str]:
        """What the firmware did that an ADS1299 would not accept."""
        return self._front.bus.rejected

    @property
    def present(self) -> bool:
        """False while it is unplugged or out of range."""
        rebooting = self._ble and self._now < self._until["reboot"]
        return self._now >= self._until["unplug"] and not rebooting

    def inject(self, spec: str) -> None:
        """Add a fault from now on. Its `at` counts from now, and is 0 unless given."""
        given = Fault.parse(spec)
        delay = given["at"] if "at=" in spec else 0
        self.faults.append(
            fault := Fault(given.name, {**given.settings, "at": self._elapsed + delay})
        )
        self._pending += [fault] * (fault.name in _OUTAGES)

    def _active(self, name: str) -> list[Fault]:
        return [f for f in self.faults if f.name == name and f.active(self._elapsed)]

    def _ticks_us(self) -> int:
        return (int(self._clock * 1e6) - _WRAP_AFTER_US) & TICKS_MASK

    def _aux_reading(self, number: int) -> int:
        return self._signal.aux_reading(number, max(self._front.rows - 1, 0))

    def _battery_reading(self) -> int:
        millivolts = min((fault["mv"] for fault in self._active("battery")), default=4020)
        return math.ceil(millivolts * 65535 / int(self.config["battery_full_scale_mv"]))

    def _send(self, packet: bytes) -> bool:
        taken = self.connected and self._now >= self._until["stall"] and self._wire.has_room()
        if taken:
            self._wire.send(packet)
        return taken

    def connect(self, mtu: int = 247) -> bool:
        """A host opens the link. Returns whether the board took it."""
        self.disconnect()
        self.connected, self._greeted = self.present and self.port.connect(mtu), False
        return self.connected

    def disconnect(self) -> None:
        self.connected = False
        self.port.disconnect()
        self._wire.clear()

    def receive(self, data: bytes) -> None:
        if not self._greeted:  # a pty gives no other sign that it was opened
            self._greeted = True
            for fault in (fault for fault in self.faults if fault.name == "deaf"):
                self._until["deaf"] = self._now + fault["for"]
            for fault in self._active("garbage"):
                self._wire.babble(int(fault["bytes"]))
        if self.connected and self._now >= max(self._until["deaf"], self._until["reboot"]):
            self._wire.from_host(data)

    def transmit(self) -> list[bytes]:
        return self._wire.for_host()

    def advance(self, now: float) -> None:
        """Run the firmware at `now`, in seconds from 0, until it has nothing more to do."""
        drift = sum(fault["ppm"] for fault in self._active("drift")) / 1e6
        self._clock += (now - self._now) * (1 + drift)
        self._now = self._wire.now = now
        self._keep_time()
        if now < self._until["reboot"]:
            return
        for data in self._wire.for_board():
            self.port.deliver(data)
        for _ in range(400):
            rows = self._front.rows
            if self.firmware.finished or not (self.firmware.poll() or self._front.rows > rows):
                break
            if self._speed != 1:
                self._keep_time()
        if self._started_at is None and self.truth.lengths:
            self._started_at = now

    def _keep_time(self) -> None:
        front = self._front
        if self._speed != 1:
            self._elapsed = sum(self.truth.lengths) / self._signal.recording.rate
        elif self._started_at is not None:
            self._elapsed = self._now - self._started_at
        self._wire.elapsed = self._elapsed
        if not front.rows:
            front.time_before = self._elapsed if len(self.truth.lengths) > 1 else 0
        for fault in [f for f in self._pending if self.truth.lengths and f["at"] <= self._elapsed]:
            self._pending.remove(fault)
            self.truth.note(Broken(fault.name, self._elapsed))
            self._until[fault.name] = self._now + fault["for"]
            if not self.present:
                self.disconnect()
            if fault.name == "reboot":
                self.close()
                self._boot()
                if self.connected:
                    self._wire.babble(16)

    def close(self) -> None:
        if isinstance(self.firmware, Interpreted):
            self.firmware.close()
