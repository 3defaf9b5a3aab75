"""Raspberry Pi Pico 2 W. PIO clocks each conversion out of the chips, and DMA stores it."""

import machine
from machine import ADC, Pin, SoftSPI

from ..interfaces import Capture, Hardware
from .pico2w_capture import PioCapture
from .pico2w_fast import DmaCrc, compress, gather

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
    "chip_read_us": 41,  # the program takes 40.2, and the chips' clock may be 2 % fast
    "pack_rows": 1,  # USB costs the processor far more for a byte than packing does
}

_COMMAND_HZ = 500000


class _Battery:
    """The one ADC also reads the auxiliary inputs, from an interrupt, which must not cut in."""

    def __init__(self, pin: int) -> None:
        self._adc = ADC(Pin(pin))

    def read_u16(self) -> int:
        state = machine.disable_irq()
        reading = self._adc.read_u16()
        machine.enable_irq(state)
        return reading


def bus(config: "dict[str, Any]", selects: "list[Pin]") -> "tuple[Any, Capture]":
    """The bus for the chips' commands, and the capture of their conversions."""
    # Commands are few and slow. A bus in software leaves the pins free for the PIO to take.
    spi = SoftSPI(
        baudrate=_COMMAND_HZ,
        polarity=0,
        phase=1,
        sck=Pin(config["sclk"]),
        mosi=Pin(config["mosi"]),
        miso=Pin(config["miso"]),
    )
    return spi, PioCapture(config, selects)


def battery(pin: int) -> "Any":
    """The ADC on the battery's divider."""
    return _Battery(pin)


def finish(hardware: Hardware) -> None:
    """Times the marker by its interrupt, and takes the work on each byte off the interpreter."""
    if hardware.marker is not None:
        hardware.marker.irq(hardware.note_marker, Pin.IRQ_FALLING, hard=True)
    hardware.gather = gather
    hardware.compress = compress
    checksum = DmaCrc()
    if checksum.works():
        hardware.crc32 = checksum.of
