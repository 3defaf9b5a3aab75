"""The Pico's capture: one state machine reads the chips, and another counts DRDY's falls."""

from array import array

import rp2
from machine import ADC, Pin
from uctypes import addressof

from .. import native
from ..ads1299 import CONVERSION_BYTES, VALUE_BYTES
from ..interfaces import Capture
from .pico2w_pio import counting_program, reading_program

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_READER_HZ = 30000000  # five cycles a bit: 6 MHz
_PIO0_RX0_DREQ = 4
_WRITE_ADDRESS_TRIGGER = 4 * 11  # AL2_WRITE_ADDR_TRIG, among a DMA channel's registers
_PUSH_COUNT = 0x4038  # the instruction in_(x, 24)
_COUNT_MASK = 0xFFFFFF
_TRIES = 4  # at a reading that no conversion cuts into


class _Pulses:
    """Counts DRDY's falls at the processor's own speed, whatever the reader is doing."""

    def __init__(self, drdy: int) -> None:
        self._machine = rp2.StateMachine(1, counting_program(drdy))
        self._machine.active(1)
        self._last = 0
        self._total = 0

    def clear(self) -> None:
        self.total()
        self._total = 0

    def total(self) -> int:
        self._machine.exec(_PUSH_COUNT)
        counter: int = self._machine.get()
        self._total += (self._last - counter) & _COUNT_MASK  # it counts down
        self._last = counter
        return self._total


class PioCapture(Capture):
    """The rows below `_rows` are each in the place of their conversion, or marked as missed.

    A conversion that comes while the last is still being read is lost, and spoils that one. Then
    the DMA's place in the ring no longer agrees with the number of falls, and `count` mends that.
    """

    def __init__(self, config: "dict[str, Any]", selects: "list[Pin]") -> None:
        Pin(config["drdy"], Pin.IN, Pin.PULL_UP)
        self._config = config
        self._selects = selects
        self._aux = [ADC(Pin(pin)) for pin in config["aux"][: len(config["aux_channels"])]]
        self._aux_at = CONVERSION_BYTES * len(selects)
        self._program = reading_program(len(selects), config["drdy"], VALUE_BYTES * len(self._aux))
        self._reader = rp2.StateMachine(0)
        self._pulses = _Pulses(config["drdy"])
        self._store: "Any" = rp2.DMA()  # the stubs lack its documented attributes
        self._rewind: "Any" = rp2.DMA()
        self._address = array("I", [0])  # of the ring
        self._ring = bytearray()
        self._stride = 0
        self._rows = 0
        self._unstamped = 0  # the place of the first row that lacks its auxiliary values
        self._running = False
        if self._aux:
            self._reader.irq(self._on_row, hard=True)

    def start(self, ring: bytearray, stride: int) -> None:
        """See `Capture`."""
        self._ring = ring
        self._stride = stride
        self._address[0] = addressof(ring)
        self._rows = 0
        Pin(self._config["mosi"], Pin.OUT, value=0)  # or the chips would read opcodes
        # At the ring's end one channel hands over to the other, which points it back at the start.
        self._rewind.config(
            read=self._address,
            write=addressof(self._store.registers) + _WRITE_ADDRESS_TRIGGER,
            count=1,
            ctrl=self._rewind.pack_ctrl(inc_read=False, inc_write=False),
        )
        self._pulses.clear()
        self._resume()
        self._running = True

    def stop(self) -> None:
        """See `Capture`. The pins go back to the bus in software."""
        self.count(0)
        self._running = False
        self._halt()
        Pin(self._config["sclk"], Pin.OUT, value=0)
        for select in self._selects:
            select.init(Pin.OUT, value=1)

    def count(self, limit: int) -> int:
        """See `Capture`."""
        if self._running:
            for _ in range(_TRIES):
                # A row's first byte is stored 2 us after DRDY falls, sooner than this can look.
                pulses = self._pulses.total()
                place = self._store.write - self._address[0]
                if self._pulses.total() == pulses:
                    self._account(pulses, place)
                    break
        return self._rows

    def _account(self, pulses: int, place: int) -> None:
        whole = pulses - 1 if place % self._stride else pulses
        if (place // self._stride - whole) % (len(self._ring) // self._stride) == 0:
            self._rows = whole
            return
        # Any row since the last look may be the spoilt one, or lie in another's place.
        self._halt()
        resumed = self._resume()
        ring_rows = len(self._ring) // self._stride
        for row in range(max(self._rows, resumed - ring_rows), resumed):
            self._ring[row % ring_rows * self._stride] = 0
        self._rows = resumed

    def _halt(self) -> None:
        self._reader.active(0)
        # An aborted channel may still chain, unless it is disabled first.
        self._store.ctrl = self._store.pack_ctrl(enable=False)
        self._store.active(0)

    def _resume(self) -> int:
        """Reads on from the next conversion, into that conversion's row. Returns its number."""
        self._reader.init(
            self._program,
            freq=_READER_HZ,
            in_base=Pin(self._config["miso"]),
            out_base=self._selects[0],
            sideset_base=Pin(self._config["sclk"]),
        )
        control = self._store.pack_ctrl(
            size=0, inc_read=False, treq_sel=_PIO0_RX0_DREQ, chain_to=self._rewind.channel
        )
        size = len(self._ring)
        row = self._pulses.total()
        place = row % (size // self._stride) * self._stride
        self._unstamped = place
        self._store.config(
            read=self._reader,
            write=self._address[0] + place,
            count=size - place,
            ctrl=control,
            trigger=True,
        )
        self._store.count = size  # for the later laps: the lap under way keeps its own count
        self._reader.active(1)
        return row

    def _on_row(self, _: "Any") -> None:
        """A hard interrupt, at the end of each row. It can't allocate."""
        ring = self._ring
        place = self._store.write - self._address[0]
        end = (place - place % self._stride) % len(ring)
        while self._unstamped != end:
            at = self._unstamped + self._aux_at
            for adc in self._aux:
                at = native.stamp(ring, at, adc.read_u16())
            self._unstamped = at % len(ring)
