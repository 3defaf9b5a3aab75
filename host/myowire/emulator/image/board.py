"""A compiled image as a board: its emulator, its front end, and the link with its faults."""

from collections import deque
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from myowire.base.errors import BoardError, InputError
from myowire.emulator.faults import Fault
from myowire.emulator.image import renode, simavr
from myowire.emulator.image.ads1299 import Ads1299
from myowire.emulator.image.analogue import AnaloguePins
from myowire.emulator.image.playback import FrontEnd, Source
from myowire.emulator.image.process import TICK_S, Process
from myowire.emulator.image.runs import ImageTruth, Listener
from myowire.emulator.image.targets import Avr, check_image, parse_target
from myowire.emulator.image.uart import Splitter
from myowire.emulator.outages import OUTAGES, Outages
from myowire.emulator.wire import Wire
from myowire.model.recording import Recording
from myowire.wire.decoder import Decoder
from myowire.wire.description import check_info
from myowire.wire.messages import CRC_BYTES, HEADER_BYTES, Flag, Info, seal

_ON_THE_WIRE = "drop", "corrupt", "repeat", "reorder", "bytes", "burst", "delay", "bandwidth"
_FAULTS = *_ON_THE_WIRE, "garbage", "deaf", *OUTAGES, "drift"
_ADAPTER_BYTES = 4096  # that wait while the link is held up; a UART can't be told to wait
_INFO_FLAGS_AT = 6  # in the payload


def _parse_fault(spec: str | Fault) -> Fault:
    fault = Fault.parse(spec)
    if fault.name not in _FAULTS:
        raise InputError(
            f"An image takes the faults {', '.join(_FAULTS)}, but not {fault.name}. "
            "Put a fault of the signal into the recording."
        )
    return fault


class ImageBoard:
    """Runs the ELF file `image` on `mcu`, and feeds it `recording`, or else a simulated muscle.

    It is a `Device`: time passes only in `advance`. Raises InputError for a wrong image, mcu or
    fault, and MyowireError if the emulator is missing or fails.
    """

    def __init__(
        self,
        image: Path,
        mcu: str,
        recording: Recording | None = None,
        *,
        faults: Iterable[str | Fault] = (),
        seed: int = 0,
        keep_truth: bool = True,
    ) -> None:
        self._image = image
        self._target = parse_target(mcu)
        check_image(image, self._target)
        self.faults = [_parse_fault(fault) for fault in faults]
        self.truth = ImageTruth(keep_truth)
        self.connected = False
        self._source = Source(recording, seed)
        self._seed = seed
        self._wire = Wire(self.faults, self.truth, seed)
        self._outages = Outages(self.faults, self.truth, self._wire)
        self._now = 0.0  # by the host's clock, as of the last tick
        self._started_at: float | None = None
        self._held = deque[bytes]()
        self._boots = 0
        self._boot()

    def _boot(self) -> None:
        seed = self._seed + self._boots  # the noise differs, so that a boot number made of it does
        self._boots += 1
        front_end: FrontEnd
        if isinstance(self._target, Avr):
            front_end = AnaloguePins(self._source, self._target.pins, seed)
            prepare = partial(simavr.prepare, self._image, self._target)
        else:
            front_end = Ads1299(self._source, seed)
            prepare = partial(renode.prepare, self._image, self._target)
        self._listener = Listener(front_end, self.truth)
        self._splitter = Splitter()
        self._decoder = Decoder()
        self._to_uart = b""
        self._process = Process(prepare, front_end.answer)

    @property
    def present(self) -> bool:
        """False while it is unplugged."""
        return self._now >= self._outages.until["unplug"]

    @property
    def _elapsed(self) -> float:
        """The faults' time: seconds since the first run began."""
        return 0.0 if self._started_at is None else self._now - self._started_at

    def inject(self, spec: str) -> None:
        """Add a fault from now on. Its `at` counts from now, and is 0 unless given."""
        self._outages.add(_parse_fault(spec).injected(spec, self._elapsed))

    def connect(self, mtu: int = 247) -> bool:
        """A host opens the link. Returns whether the board is there."""
        self.disconnect()
        self.connected = self.present
        self._outages.note_opening()
        return self.connected

    def disconnect(self) -> None:
        """The host has gone, and what was on its way is lost."""
        self.connected = False
        self._held.clear()
        self._wire.clear()

    def receive(self, data: bytes) -> None:
        """Take the host's bytes."""
        if self._outages.hears(self._now, self._elapsed) and self.connected:
            self._wire.from_host(data)

    def transmit(self) -> list[bytes]:
        """Return what has reached the host."""
        return self._wire.for_host()

    def advance(self, now: float) -> None:
        """Run the firmware up to `now`, in seconds from 0."""
        while self._now + (step := self._tick_seconds()) <= now:
            self._now += step
            self._wire.now = self._now
            self._wire.elapsed = self._elapsed
            self._begin_outages()
            if self._now >= self._outages.until["reboot"]:
                self._tick()
            while (
                self._held and self._now >= self._outages.until["stall"] and self._wire.has_room()
            ):
                self._wire.send(self._held.popleft())

    def close(self) -> None:
        """End the emulator."""
        self._process.close()

    def _tick_seconds(self) -> float:
        drifts = [f["ppm"] for f in self.faults if f.name == "drift" and f.active(self._elapsed)]
        return TICK_S / (1 + sum(drifts) / 1e6)

    def _tick(self) -> None:
        sent = self._process.tick(self._to_uart)
        for packet in self._splitter.feed(sent):
            self._forward(packet)
        # Commands wait a tick, so that a rewind for START comes before any row of the new run.
        self._to_uart = b"".join(self._wire.for_board())
        if self._to_uart:
            self._listener.to_board(self._to_uart)
        if self._started_at is None and self.truth.lengths:
            self._started_at = self._now

    def _forward(self, packet: bytes) -> None:
        for item in self._decoder.feed(packet):
            self._listener.from_board(item)
            if isinstance(item, Info):
                packet = self._labelled(item, packet)
        if self.connected and sum(map(len, self._held)) < _ADAPTER_BYTES:
            self._held.append(packet)

    def _labelled(self, info: Info, packet: bytes) -> bytes:
        """The firmware can't know that it is emulated, but the files made from it must say so."""
        payload = bytearray(packet[HEADER_BYTES:-CRC_BYTES])
        try:
            check_info(info)
        except BoardError:
            return packet
        if seal(Info.TYPE, bytes(payload)) != packet:  # it came inside damaged bytes
            return packet
        payload[_INFO_FLAGS_AT] |= Flag.EMULATED
        if self._source.simulated:
            payload[_INFO_FLAGS_AT] |= Flag.SIMULATED
        return seal(Info.TYPE, bytes(payload))

    def _begin_outages(self) -> None:
        if self._started_at is None:
            return
        for outage in self._outages.begin_due(self._now, self._elapsed):
            if outage == "unplug":
                self.disconnect()
            elif outage == "reboot":
                self.close()
                self._boot()
