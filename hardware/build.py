"""Checks the circuit's electrical rules, then writes netlists and parts lists.

Usage: python -m hardware.build FOLDER
"""

import csv
import json
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any


def check_rules(wire: Callable[[Any], None]) -> int:
    """The number of rule errors and warnings. SKiDL itself only prints them."""
    from skidl.logger import erc_logger

    _circuit(wire).ERC()
    return int(erc_logger.error.count + erc_logger.warning.count)


def assembled(modules: int) -> Callable[[Any], None]:
    """The carrier with modules on it. Only a whole stack shows who drives each bus line."""
    from hardware.circuit.carrier import carrier
    from hardware.circuit.module import module

    def wire(bus: Any) -> None:
        carrier(bus)
        for slot in range(1, modules + 1):
            module(bus, slot)

    return wire


def export(name: str, wire: Callable[[Any], None]) -> None:
    """Write one board's netlist, parts list and wiring into the working folder."""
    circuit = _circuit(wire)
    circuit.generate_netlist(file_=f"{name}.net", do_backup=False)
    references = defaultdict(list)
    for part in circuit.parts:
        order = part.fields["Manufacturer"], part.fields["MPN"], part.value, part.footprint
        references[order].append(part.ref)
    with open(f"{name}-parts.csv", "w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["Quantity", "Manufacturer", "Number", "Value", "Footprint", "References"])
        table.writerows([len(refs), *order, " ".join(refs)] for order, refs in references.items())
    wiring = [
        {
            "ref": part.ref,
            "value": part.value,
            "pins": [
                [pin.name, pin.net.name]
                for pin in sorted(part.pins, key=lambda pin: int(pin.num))
                if pin.net
            ],
        }
        for part in circuit.parts
    ]
    Path(f"{name}.json").write_text(json.dumps(wiring), encoding="utf-8")


def _circuit(wire: Callable[[Any], None]) -> Any:
    from hardware.circuit.stack import new_bus  # noqa: I001 (sets the symbol path for SKiDL)
    import skidl

    skidl.set_default_tool(skidl.KICAD6)
    circuit = skidl.Circuit()
    with circuit:
        wire(new_bus())
    for number, part in enumerate(circuit.parts):
        part.tag = str(number)  # else random, and KiCad would lose track of the parts
    return circuit


def main(folder: Path, stacks: Sequence[int] = ()) -> int:
    """Check stacks of these many modules, and export both boards to `folder`.

    By default they are the smallest and the largest. Returns the exit code.
    """
    # SKiDL drops log files wherever it is imported.
    folder.mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    from hardware.circuit.carrier import carrier
    from hardware.circuit.module import module
    from hardware.circuit.stack import SLOTS

    for modules in stacks or (1, SLOTS):
        if faults := check_rules(assembled(modules)):
            print(f"A stack of {modules} breaks {faults} electrical rules.", file=sys.stderr)
            return 1
    export("carrier", carrier)
    export("module", module)
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)))
