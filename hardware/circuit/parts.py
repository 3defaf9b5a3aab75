"""Parts that can be ordered: a KiCad symbol, a footprint and a manufacturer's number each."""

from skidl import Net, Part

_CAPACITORS = {
    "82p": ("Murata", "GRM1885C1H820FA01D", "0603_1608"),
    "100p": ("Murata", "GRM1885C1H101FA01D", "0603_1608"),  # C0G, 1 %: a mismatch costs CMRR
    "220p": ("Murata", "GRM1885C1H221JA01D", "0603_1608"),
    "1.5n": ("Murata", "GRM1885C1H152JA01D", "0603_1608"),
    "100n": ("Murata", "GRM188R71H104KA93D", "0603_1608"),
    "1u": ("Murata", "GRM188R71C105KA12D", "0603_1608"),
    "4.7u": ("Murata", "GRM21BR71C475KA73L", "0805_2012"),
    "22u": ("Murata", "GRM21BR61C226ME44L", "0805_2012"),
    "100u": ("Murata", "GRM32ER61A107ME20L", "1210_3225"),
}


def part(library: str, symbol: str, maker: str, number: str, footprint: str = "") -> Part:
    """A part from one of KiCad's libraries, with the symbol's footprint unless one is given."""
    made = Part(library, symbol, value=number)
    made.footprint = footprint or made.footprint
    return ordered_as(made, maker, number)


def ordered_as(made: Part, maker: str, number: str) -> Part:
    """Note on a part what to order, and return it."""
    made.fields.update(Manufacturer=maker, MPN=number)
    return made


def resistor(value: str, one: Net, other: Net, size: str = "0603_1608") -> Part:
    """A 1 % resistor. `value` is as printed on it, such as 33R, 8K2 or 1M."""
    number = f"RC{size[:4]}FR-07{value}L"
    made = part("Device", "R", "Yageo", number, f"Resistor_SMD:R_{size}Metric")
    return _between(made, value, one, other)


def capacitor(value: str, one: Net, other: Net) -> Part:
    """A ceramic capacitor, of one of the values listed above."""
    maker, number, size = _CAPACITORS[value]
    made = part("Device", "C", maker, number, f"Capacitor_SMD:C_{size}Metric")
    return _between(made, value, one, other)


def decouple(one: Net, other: Net, *values: str) -> None:
    """Capacitors side by side."""
    for value in values:
        capacitor(value, one, other)


def header(name: str, nets: list[Net], rows: int = 1, *, stacking: bool = False) -> Part:
    """A 2.54 mm header with `nets` on its pins from pin 1."""
    length = len(nets) // rows
    symbol = f"Conn_{rows:02}x{length:02}" + ("_Odd_Even" if rows == 2 else "")
    family = "PinSocket" if stacking else "PinHeader"
    footprint = f"Connector_{family}_2.54mm:{family}_{rows}x{length:02}_P2.54mm_Vertical"
    style = "D" if rows == 2 else "S"
    number = f"ESQ-1{length:02}-14-G-{style}" if stacking else f"TSW-1{length:02}-07-G-{style}"
    made = part("Connector_Generic", symbol, "Samtec", number, footprint)
    made.value = name
    for pin, net in enumerate(nets, start=1):
        net += made[pin]
    return made


def _between(made: Part, value: str, one: Net, other: Net) -> Part:
    made.value = value
    one += made[1]
    other += made[2]
    return made
