"""ESP32-S3. It has no hard pin interrupts, so its pulse counter shows each missed conversion."""

from esp32 import PCNT
from machine import ADC, SPI, Pin

from ..capture_irq import IrqCapture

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
}

_WRAP = 30000


def bus(config: "dict[str, Any]", selects: "list[Pin]") -> "tuple[SPI, IrqCapture]":
    sclk, mosi, miso = Pin(config["sclk"]), Pin(config["mosi"]), Pin(config["miso"])
    # 4 MHz is the fastest at which the chips decode commands byte after byte.
    spi = SPI(1, baudrate=4000000, polarity=0, phase=1, sck=sclk, mosi=mosi, miso=miso)
    drdy = Pin(config["drdy"], Pin.IN, Pin.PULL_UP)
    counter = PCNT(0, pin=drdy, falling=PCNT.INCREMENT, max=_WRAP)
    counter.start()
    return spi, IrqCapture(spi, selects, drdy, counter.value, _WRAP)


def adc(pin: int) -> ADC:
    return ADC(Pin(pin), atten=ADC.ATTN_11DB)
