"""The Pico 2 W carrier: supplies, the shared clock, the reference and bias leads, and inputs."""

from skidl import POWER, Net

from hardware.circuit.parts import capacitor, decouple, header, part, resistor
from hardware.circuit.stack import SLOTS, Bus, bus_connectors, clamp, electrode_input
from hardware.circuit.symbols import pico_2_w

# The chip selects are consecutive, so that one PIO instruction drives them all.
GPIO = {
    "SCLK": 2,
    "DIN": 3,
    "DOUT": 4,
    "DRDY": 5,
    "START": 6,
    "RESET": 7,
    **{f"CS{slot}": 7 + slot for slot in range(1, SLOTS + 1)},
    "MARKER": 16,
    "AUX1": 26,
    "AUX2": 27,
    "BATTERY": 28,
}


def carrier(bus: Bus) -> None:
    """Add the carrier to the circuit."""
    bus_connectors(bus)
    nets = bus | {name: Net(name) for name in ("VSYS", "MARKER", "AUX1", "AUX2", "BATTERY")}
    _pico(nets)
    _battery(nets)
    _analogue_supplies(nets)
    _clock(nets)
    _body_leads(nets)
    _side_inputs(nets)


def _pico(nets: Bus) -> None:
    pico = pico_2_w()
    wiring = {f"GP{number}": nets[name] for name, number in GPIO.items()}
    wiring |= {"GND": nets["GND"], "AGND": nets["GND"], "3V3": nets["DVDD"], "VSYS": nets["VSYS"]}
    wiring["GP2"] = Net("SCLK_OUT")
    resistor("33R", wiring["GP2"], nets["SCLK"])  # ringing on the stack would clock twice
    for pin in pico.pins:
        if pin.name in wiring:
            wiring[pin.name] += pin
        else:
            pin.do_erc = False
    # A missing chip then reads as zeros. Weaker pull-downs don't hold an RP2350 input (erratum E9).
    for name in "DOUT", "START", "RESET":
        resistor("8K2", nets[name], nets["GND"])


def _battery(nets: Bus) -> None:
    """One protected lithium cell. There is no charger, so nothing invites charging while worn."""
    cell = Net("CELL")
    switched = Net("CELL_SWITCHED")
    footprint = "Connector_JST:JST_PH_S2B-PH-K_1x02_P2.00mm_Horizontal"
    socket = part("Connector_Generic", "Conn_01x02", "JST", "S2B-PH-K-S", footprint)
    cell += socket[1]
    nets["GND"] += socket[2]
    header("POWER SWITCH", [cell, switched])
    # With the Pico's own diode from VBUS, this keeps USB from feeding the cell.
    diode = part("Device", "D_Schottky", "Nexperia", "PMEG2020EJ,115", "Diode_SMD:D_SOD-323F")
    switched += diode["A"]
    nets["VSYS"] += diode["K"]
    nets["VSYS"].drive = nets["GND"].drive = POWER
    resistor("100K", switched, nets["BATTERY"])
    resistor("100K", nets["BATTERY"], nets["GND"])
    capacitor("100n", nets["BATTERY"], nets["GND"])


def _analogue_supplies(nets: Bus) -> None:
    """+2.5 V and -2.5 V, from feedback voltages of +1.2 V and -1.22 V."""
    supply = part("Regulator_SwitchedCapacitor", "LM27762", "Texas Instruments", "LM27762DSSR")
    pins = {pin.name: pin for pin in supply.pins}
    local = {name: Net(f"PUMP_{name}") for name in ("C+", "C-", "CP", "FB+", "FB-")}
    for name, net in local.items():
        net += pins[name]
    nets["VSYS"] += pins["VIN"]
    nets["DVDD"] += pins["EN+"], pins["EN-"]
    nets["GND"] += pins["GND"], pins["PAD"]
    nets["GND"] += pins["PGOOD"]  # an open drain, which the datasheet wants grounded if unused
    pins["PGOOD"].do_erc = False
    capacitor("1u", local["C+"], local["C-"])
    for rail, sign, upper in ("AVDD", "+", "110K"), ("AVSS", "-", "105K"):
        nets[rail] += pins[f"OUT{sign}"]
        resistor(upper, nets[rail], local[f"FB{sign}"])
        resistor("100K", local[f"FB{sign}"], nets["GND"])
    for net in nets["VSYS"], local["CP"], nets["AVDD"], nets["AVSS"]:
        capacitor("4.7u", net, nets["GND"])


def _clock(nets: Bus) -> None:
    """One 2.048 MHz clock for every chip, buffered because eight inputs exceed its 15 pF."""
    source = part("Oscillator", "ECS-2520MV-xxx-xx", "SiTime", "SiT8008BI-12-33E-2.048000")
    buffer = part(
        "74xGxx",
        "74LVC1G125",
        "Texas Instruments",
        "SN74LVC1G125DBVR",
        "Package_TO_SOT_SMD:SOT-23-5",
    )
    Net("CLK_RAW").connect(source["OUT"], buffer[2])
    driven = Net("CLK_OUT")
    driven += buffer[4]
    resistor("33R", driven, nets["CLK"])
    nets["DVDD"] += source[1], source["VDD"], buffer[5]
    nets["GND"] += source["GND"], buffer[1], buffer[3]
    decouple(nets["DVDD"], nets["GND"], "100n", "100n", "4.7u")


def _body_leads(nets: Bus) -> None:
    """Every chip sums into BIASINV, and the first chip's amplifier drives the body."""
    reference = Net("E_REF")
    bias = Net("E_BIAS")
    header("REF, BIAS", [reference, bias])
    _reference_buffer(nets, reference)
    resistor("1M", nets["BIASOUT"], nets["BIASINV"])
    capacitor("1.5n", nets["BIASOUT"], nets["BIASINV"])
    resistor("100K", nets["BIASOUT"], bias, size="1206_3216")
    clamp(nets, nets["BIASOUT"])


def _reference_buffer(nets: Bus, electrode: Net) -> None:
    """Mains cancels only if REF is loaded as one channel's electrode is, and not by 64 inputs."""
    lead = Net("REF_IN")
    driven = Net("REF_OUT")
    electrode_input(nets, electrode, lead)
    capacitor("82p", lead, nets["GND"])  # for a channel's 220 pF, in series with its N side's 100
    amplifier = part("Amplifier_Operational", "OPA376xxDBV", "Texas Instruments", "OPA376AIDBVR")
    output, negative_rail, plus, minus, positive_rail = (amplifier[pin] for pin in range(1, 6))
    lead += plus
    driven += output, minus
    nets["AVDD"] += positive_rail
    nets["AVSS"] += negative_rail
    resistor("100R", driven, nets["SRB1"])  # keeps it stable with over a nanofarad on the bus
    for rail in "AVDD", "AVSS":
        capacitor("100n", nets[rail], nets["GND"])


def _side_inputs(nets: Bus) -> None:
    """Two 0-3.3 V sensors, and a marker switch to ground."""
    for name in "AUX1", "AUX2", "MARKER":
        outside = Net(f"{name}_IN")
        header(name, [nets["DVDD"], outside, nets["GND"]])
        resistor("1K", outside, nets[name])
        capacitor("100n", nets[name], nets["GND"])
    resistor("10K", nets["MARKER"], nets["DVDD"])
