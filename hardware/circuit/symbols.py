"""The two parts for which KiCad 6 has no symbol."""

from skidl import SKIDL, TEMPLATE, Part, Pin

from hardware.circuit.parts import ordered_as

_KINDS = Pin.types

# TQFP-64, from pin 1 (TI SBAS499C).
_ADS1299 = [f"IN{channel}{side}" for channel in range(8, 0, -1) for side in "NP"] + [
    *("SRB1", "SRB2", "AVDD", "AVSS", "AVDD", "AVDD", "AVSS", "VREFP"),
    *("VREFN", "VCAP4", "NC", "VCAP1", "NC", "VCAP2", "RESV1", "AVSS"),
    *("DGND", "DIN", "PWDN", "RESET", "CLK", "START", "CS", "SCLK"),
    *("DAISY_IN", "GPIO1", "DOUT", "GPIO2", "GPIO3", "GPIO4", "DRDY", "DVDD"),
    *("DGND", "DVDD", "DGND", "CLKSEL", "AVSS1", "AVDD1", "VCAP3", "AVDD"),
    *("AVSS", "AVSS", "AVDD", "BIASREF", "BIASINV", "BIASIN", "BIASOUT", "NC"),
]
_ADS1299_KINDS = {
    ("AVDD", "AVSS", "DVDD", "DGND"): _KINDS.PWRIN,
    ("VCAP", "VREF", "GPIO", "SRB", "BIASINV"): _KINDS.PASSIVE,
    ("DRDY", "BIASOUT"): _KINDS.OUTPUT,
    ("DOUT",): _KINDS.TRISTATE,
    ("NC",): _KINDS.NOCONNECT,
}

_PICO = [
    *("GP0", "GP1", "GND", "GP2", "GP3", "GP4", "GP5", "GND", "GP6", "GP7"),
    *("GP8", "GP9", "GND", "GP10", "GP11", "GP12", "GP13", "GND", "GP14", "GP15"),
    *("GP16", "GP17", "GND", "GP18", "GP19", "GP20", "GP21", "GND", "GP22", "RUN"),
    *("GP26", "GP27", "AGND", "GP28", "ADC_VREF", "3V3", "3V3_EN", "GND", "VSYS", "VBUS"),
]
_PICO_KINDS = {
    ("GP",): _KINDS.BIDIR,
    ("GND", "AGND", "VSYS"): _KINDS.PWRIN,
    ("RUN", "ADC_VREF", "3V3_EN", "VBUS"): _KINDS.PASSIVE,
    ("3V3",): _KINDS.PWROUT,
}


def ads1299() -> Part:
    """A new converter, with no pin connected."""
    chip = _symbol("ADS1299", _ADS1299, _ADS1299_KINDS, "Package_QFP:TQFP-64_10x10mm_P0.5mm")
    return ordered_as(chip, "Texas Instruments", "ADS1299IPAG")


def pico_2_w() -> Part:
    """A new Pico, with no pin connected."""
    pico = _symbol("Pico_2_W", _PICO, _PICO_KINDS, "Module:RaspberryPi_Pico_Common_THT")
    return ordered_as(pico, "Raspberry Pi", "SC1633")


def _symbol(name: str, pins: list[str], kinds: dict[tuple[str, ...], int], footprint: str) -> Part:
    template = Part(tool=SKIDL, name=name, ref_prefix="U", dest=TEMPLATE, footprint=footprint)
    for number, pin in enumerate(pins, start=1):
        kind = next(
            (kind for starts, kind in kinds.items() if pin.startswith(starts)), _KINDS.INPUT
        )
        template += Pin(num=number, name=pin, func=kind)
    return template(value=name)
