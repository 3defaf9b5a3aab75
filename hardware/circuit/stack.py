"""What the carrier and the modules share: the stacking bus and the electrode input."""

from skidl import Net

from hardware.circuit.parts import capacitor, header, part, resistor

SLOTS = 8
Bus = dict[str, Net]

# Two connectors keep the clocks away from the reference and the bias loop.
_DIGITAL = [
    *("DVDD", "GND", "CLK", "GND", "SCLK", "GND", "DIN", "DOUT", "DRDY", "START", "RESET", "GND"),
    *(f"CS{slot}" for slot in range(1, SLOTS + 1)),
]
_ANALOGUE = ["AVDD", "GND", "AVSS", "GND", "SRB1", "GND", "BIASINV", "GND", "BIASOUT", "GND"]


def new_bus() -> Bus:
    """The nets that run through the whole stack, by name."""
    return {name: Net(name) for name in dict.fromkeys(_DIGITAL + _ANALOGUE)}


def bus_connectors(bus: Bus) -> None:
    """Add one board's two stacking connectors."""
    for title, names in ("DIGITAL BUS", _DIGITAL), ("ANALOGUE BUS", _ANALOGUE):
        header(title, [bus[name] for name in names], rows=2, stacking=True)


def electrode_input(bus: Bus, electrode: Net, pin: Net) -> None:
    """Limit the current in both directions, clamp to the rails and shunt radio frequencies."""
    resistor("51K", electrode, pin, size="1206_3216")
    capacitor("100p", pin, bus["GND"])
    clamp(bus, pin)


def clamp(bus: Bus, net: Net) -> None:
    """Low-leakage diodes: an ordinary TVS would leak more than the 6 nA lead-off current."""
    diodes = part(
        "Device", "D_Dual_Series_AKC", "Nexperia", "BAV199,215", "Package_TO_SOT_SMD:SOT-23"
    )
    bus["AVSS"] += diodes[1]
    bus["AVDD"] += diodes[2]
    net += diodes[3]
