"""The eight-channel ADS1299 module. All modules are alike; shunts give each its slot."""

from skidl import Net, Part

from hardware.circuit.parts import capacitor, decouple, header, resistor
from hardware.circuit.stack import SLOTS, Bus, bus_connectors, electrode_input
from hardware.circuit.symbols import ads1299

_TIED = {
    "AVDD": ("AVDD", "AVDD1", "BIASIN"),
    "AVSS": ("AVSS", "AVSS1", "VREFN"),
    "DVDD": ("DVDD", "PWDN"),
    # CLKSEL low takes the carrier's clock. Ground is mid-supply, so it is the bias reference.
    "GND": ("DGND", "RESV1", "DAISY_IN", "CLKSEL", "BIASREF"),
} | {name: (name,) for name in ("CLK", "SCLK", "DIN", "DOUT", "START", "RESET", "SRB1", "BIASINV")}

_TO_AVSS = {
    "VREFP": ("22u", "100n"),
    "VCAP1": ("100u",),
    "VCAP2": ("1u",),
    "VCAP3": ("1u", "100n"),
    "VCAP4": ("1u",),
}


def module(bus: Bus, slot: int | None = None) -> None:
    """Add one module. With a `slot` (from 1), its shunts are fitted as for that place."""
    prefix = "" if slot is None else f"M{slot}_"
    chip = ads1299()
    bus_connectors(bus)
    for net, names in _TIED.items():
        bus[net] += [pin for pin in chip.pins if pin.name in names]
    for name, values in _TO_AVSS.items():
        decouple(_net_on(chip, name, prefix), bus["AVSS"], *values)
    for rail in "AVDD", "AVSS", "DVDD":
        decouple(bus[rail], bus["GND"], "1u", "100n", "100n")
    decouple(bus["AVDD"], bus["AVSS"], "1u", "100n")  # at AVDD1, which feeds the charge pump
    for number in range(1, 5):
        resistor("10K", _net_on(chip, f"GPIO{number}", prefix), bus["GND"])
    chip["SRB2"].do_erc = False
    _inputs(bus, chip, prefix)
    _shunts(bus, chip, prefix, slot)


def _inputs(bus: Bus, chip: Part, prefix: str) -> None:
    electrodes = []
    for channel in range(1, 9):
        pair = [_net_on(chip, f"IN{channel}{side}", prefix) for side in "PN"]
        for side, pin in zip("PN", pair, strict=True):
            electrodes.append(Net(f"{prefix}E{channel}{side}"))
            electrode_input(bus, electrodes[-1], pin)
        capacitor("220p", *pair)
    header("ELECTRODES", electrodes, rows=2)


def _shunts(bus: Bus, chip: Part, prefix: str, slot: int | None) -> None:
    select, ready, bias = (_net_on(chip, name, prefix) for name in ("CS", "DRDY", "BIASOUT"))
    resistor("100K", select, bus["DVDD"])  # a module with no shunt stays off the bus
    choices = [(bus[f"CS{number}"], select) for number in range(1, SLOTS + 1)]
    first_only = [(bus["DRDY"], ready), (bus["BIASOUT"], bias)]
    header("SLOT", [net for pair in choices for net in pair], rows=2)
    header("FIRST", [net for pair in first_only for net in pair], rows=2)
    if slot is not None:
        for shared, own in [choices[slot - 1], *(first_only if slot == 1 else [])]:
            own.name = None  # SKiDL warns when two named nets join
            shared += own


def _net_on(chip: Part, pin: str, prefix: str) -> Net:
    net = Net(f"{prefix}ADC_{pin}")
    net += chip[pin]
    return net
