"""Raspberry Pi Pico 2 W. PIO clocks each conversion out of the chips, and DMA stores it."""

from array import array

import rp2
from machine import ADC, Pin, SoftSPI
from uctypes import addressof

from ..interfaces import Capture
from .pico2w_pio import program

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The selects must be consecutive pins.
DEFAULTS: "dict[str, Any]" = {
    "name": "myowire-pico2w",
    "sclk": 2,
    "mosi": 3,
    "miso": 4,
    "drdy": 5,
    "start": 6,
    "reset": 7,
    "cs": [8, 9, 10, 11, 12, 13, 14, 15],
    "marker": 16,
    "aux": [26, 27],
    "battery": 28,
    "usb_rate": 550000,
}

_PIO_HZ = 30000000  # five cycles a bit: 6 MHz, and 64 channels in 0.35 ms
_PIO0_RX0_DREQ = 4
_WRITE_ADDRESS_TRIGGER = 11  # AL2_WRITE_ADDR_TRIG, in a DMA channel's registers


class PioCapture(Capture):
    def __init__(self, config: "dict[str, Any]", selects: "list[Pin]") -> None:
        self._config, self._selects = config, selects
        self._spare = 3 * len(config["aux_channels"])
        self._program = program(len(selects), config["drdy"], self._spare)
        self._machine = rp2.StateMachine(0)
        self._store: "Any" = rp2.DMA()  # the stubs lack its documented attributes
        self._rewind: "Any" = rp2.DMA()
        self._base = array("I", [0])
        self._laps = self._rows = self._size = self._stride = 0
        self._running = False
        Pin(config["drdy"], Pin.IN, Pin.PULL_UP)

    def _on_lap(self, _: "Any") -> None:
        self._laps += 1

    def start(self, ring: bytearray, stride: int) -> None:
        config, store, rewind = self._config, self._store, self._rewind
        self._base[0], self._size, self._stride = addressof(ring), len(ring), stride
        self._laps = self._rows = 0
        Pin(config["mosi"], Pin.OUT, value=0)  # or the chips would read opcodes
        self._machine.init(
            self._program,
            freq=_PIO_HZ,
            in_base=Pin(config["miso"]),
            out_base=self._selects[0],
            sideset_base=Pin(config["sclk"]),
        )
        # At the ring's end one channel hands over to the other, which points it back at the start.
        rewind.config(
            read=self._base,
            write=addressof(store.registers) + 4 * _WRITE_ADDRESS_TRIGGER,
            count=1,
            ctrl=rewind.pack_ctrl(inc_read=False, inc_write=False),
        )
        control = store.pack_ctrl(
            size=0,
            inc_read=False,
            treq_sel=_PIO0_RX0_DREQ,
            chain_to=rewind.channel,
            irq_quiet=False,
        )
        store.irq(self._on_lap, hard=True)
        store.config(read=self._machine, write=ring, count=len(ring), ctrl=control, trigger=True)
        self._running = True
        self._machine.active(1)

    def stop(self) -> None:
        self._machine.active(0)
        self.count(0)
        self._running = False
        # An aborted channel may still chain or interrupt, unless it is disabled first.
        self._store.irq(None)
        self._store.ctrl = self._store.pack_ctrl(enable=False)
        self._store.active(0)
        Pin(self._config["sclk"], Pin.OUT, value=0)
        for select in self._selects:
            select.init(Pin.OUT, value=1)

    def count(self, limit: int) -> int:
        while self._running:
            laps, place = self._laps, self._store.write - self._base[0]
            if laps == self._laps:
                # Just after a wrap the interrupt may not have run yet. The count then stands still.
                rows = laps * (self._size // self._stride) + place % self._size // self._stride
                self._rows = max(self._rows, rows)
                break
        return self._rows


def bus(config: "dict[str, Any]", selects: "list[Pin]") -> "tuple[Any, Capture]":
    # Commands are few and slow. A bus in software leaves the pins free for the PIO to take.
    sclk, mosi, miso = Pin(config["sclk"]), Pin(config["mosi"]), Pin(config["miso"])
    spi = SoftSPI(baudrate=500000, polarity=0, phase=1, sck=sclk, mosi=mosi, miso=miso)
    return spi, PioCapture(config, selects)


def adc(pin: int) -> ADC:
    return ADC(Pin(pin))
