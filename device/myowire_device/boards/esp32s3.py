"""ESP32-S3. It has no hard pin interrupts, so its pulse counter shows each missed conversion."""

from esp32 import PCNT
from machine import ADC, SPI, Pin

from ..capture_irq import IrqCapture
from ..interfaces import Hardware

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Clear of the strapping, USB, flash and PSRAM pins. The analogue inputs are on ADC1.
DEFAULTS: "dict[str, Any]" = {
    "name": "myowire-esp32s3",
    "sclk": 12,
    "mosi": 11,
    "miso": 13,
    "drdy": 14,
    "start": 15,
    "reset": 16,
    "cs": [10, 9, 8, 7],
    "marker": 17,
    "aux": [1, 2],
    "battery": 4,
    "rate": 1000,
    "buffer_bytes": 64000,
    "battery_full_scale_mv": 6200,
    "usb_rate": 11000,  # the stock build copies all output to a UART at 115200 baud
    "chip_read_us": 100,  # 54 on the bus, and an estimate for the calls around it
}

_SPI_HZ = 4000000  # the fastest at which the chips decode commands byte after byte
_WRAP = 30000  # the pulse counter has 15 bits and a sign


def bus(config: "dict[str, Any]", selects: "list[Pin]") -> "tuple[SPI, IrqCapture]":
    """The bus for the chips' commands, and the capture of their conversions."""
    spi = SPI(
        1,
        baudrate=_SPI_HZ,
        polarity=0,
        phase=1,
        sck=Pin(config["sclk"]),
        mosi=Pin(config["mosi"]),
        miso=Pin(config["miso"]),
    )
    drdy = Pin(config["drdy"], Pin.IN, Pin.PULL_UP)
    counter = PCNT(0, pin=drdy, falling=PCNT.INCREMENT, max=_WRAP)
    counter.start()
    aux = [_adc(pin) for pin in config["aux"][: len(config["aux_channels"])]]
    return spi, IrqCapture(spi, selects, drdy, counter.value, _WRAP, aux)


def battery(pin: int) -> ADC:
    """The ADC on the battery's divider."""
    return _adc(pin)


def finish(hardware: Hardware) -> None:
    """Times the marker by its interrupt."""
    if hardware.marker is not None:
        hardware.marker.irq(hardware.note_marker, Pin.IRQ_FALLING)


def _adc(pin: int) -> ADC:
    return ADC(Pin(pin), atten=ADC.ATTN_11DB)
