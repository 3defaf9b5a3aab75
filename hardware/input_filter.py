"""Simulates channel 1's and REF's inputs in ngspice, with the values of the generated circuit.

Usage: python -m hardware.input_filter FOLDER (the one that hardware.build wrote)
"""

import json
import math
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

MODULATOR_HZ = 1_024_000  # the ADC's digital filter passes this again, so only we can stop it

_NODES = {"E1P", "E1N", "ADC_IN1P", "ADC_IN1N", "GND", "AVDD", "AVSS"}
_DRIVES = {"pair": (0.5, -0.5), "single": (1.0, 0.0), "common": (1.0, 1.0)}
_REFERENCE_NODES = {"E_REF", "REF_IN", "REF_OUT", "SRB1", "GND", "AVDD", "AVSS"}
_MATCHING_CAPACITOR = "82p"
_PART_TOLERANCE = 0.01
_AMPLIFIER_HZ = 5.5e6  # the OPA376's bandwidth
# These three are assumed.
_AMPLIFIER_GAIN = 1e6
_AMPLIFIER_INPUT_PF = 13
_CHIP_INPUT_PF = 20


class Electrode(NamedTuple):
    """Its contact with the skin, as a resistance and a capacitance side by side."""

    ohms: float
    farads: float


ELECTRODES = {
    "ideal": Electrode(1, 1e-9),
    "gelled": Electrode(51e3, 47e-9),
    "small": Electrode(500e3, 4.7e-9),
}


def gain_db(folder: Path, drive: str, hertz: float, mismatch: float = 0.0) -> float:
    """The gain from the electrodes to the ADC.

    "pair" drives a bipolar pair, "single" one electrode as against the common reference, and
    "common" both alike. The positive side's parts are high by `mismatch`, the negative side's low.
    """
    positive, negative = _DRIVES[drive]
    output = "v(ADC_IN1P)" if drive == "single" else "v(ADC_IN1P) - v(ADC_IN1N)"
    sources = [f"VP E1P 0 dc 0 ac {positive}", f"VN E1N 0 dc 0 ac {negative}"]
    script = [f"ac lin 1 {hertz} {hertz}", f"let answer = db({output})"]
    return _run(_network(folder, mismatch) + sources, script)


def fault(folder: Path, volts: float) -> tuple[float, float]:
    """Volts at the ADC pin and amperes in the lead, with `volts` on an electrode."""
    deck = [*_network(folder, 0.0), f"VP E1P 0 dc {volts}", "VN E1N 0 dc 0"]
    pin, current = (_run(deck, ["op", f"let answer = {x}"]) for x in ("v(ADC_IN1P)", "-i(VP)"))
    return pin, current


def grid_mains_db(
    folder: Path, channels: int, electrode: Electrode, *, off: float = 0.0, buffered: bool = True
) -> float:
    """The gain at 60 Hz from the body's common mode to one channel, measured against REF.

    The channel's electrode has `off` more impedance than REF's, and its parts are 1 % high. The
    bias drive, which lowers the common mode itself, is left out. Without `buffered`, REF has only
    a channel's resistor and capacitor, and feeds every input itself.
    """
    deck = [*_network(folder, _PART_TOLERANCE), "VBODY body 0 dc 0 ac 1"]
    deck += _electrode("E1P", electrode, 1 + off) + _electrode("E_REF", electrode, 1)
    deck += [f"CCHIP ADC_IN1P 0 {_CHIP_INPUT_PF}p", f"CBUS SRB1 0 {channels * _CHIP_INPUT_PF}p"]
    for part in _parts(folder, "carrier", _REFERENCE_NODES, "REF_"):
        nets = _nets(part)
        if part["ref"].startswith("U") and buffered:
            deck += _follower(plus=nets[2], minus=nets[3], output=nets[0])
        elif part["ref"].startswith("U"):
            deck.append(f"VWIRE {nets[2]} {nets[0]} 0")
        elif buffered or part["value"] != _MATCHING_CAPACITOR:
            deck += _passive(part, f"{part['ref']}carrier", 1)
    return _run(deck, ["ac lin 1 60 60", "let answer = db(v(ADC_IN1P) - v(SRB1))"])


def _electrode(lead: str, electrode: Electrode, scale: float) -> list[str]:
    return [
        f"R{lead} body {lead} {electrode.ohms * scale}",
        f"C{lead} body {lead} {electrode.farads / scale}",
    ]


def _follower(plus: str, minus: str, output: str) -> list[str]:
    """An amplifier with one pole, not the maker's model."""
    return [
        f"CAMP {plus} 0 {_AMPLIFIER_INPUT_PF}p",
        f"GAMP 0 pole {plus} {minus} 1",
        f"RPOLE pole 0 {_AMPLIFIER_GAIN}",
        f"CPOLE pole 0 {1 / (2 * math.pi * _AMPLIFIER_HZ)}",
        f"EAMP {output} 0 pole 0 1",
    ]


def _nets(part: dict[str, Any]) -> list[str]:
    return [net for _, net in part["pins"]]


def _parts(folder: Path, board: str, nodes: set[str], prefix: str) -> list[dict[str, Any]]:
    """The board's parts that lie among `nodes`, with a pin on a net that starts with `prefix`."""
    parts = json.loads((folder / f"{board}.json").read_text(encoding="utf-8"))
    among = [part for part in parts if set(_nets(part)) <= nodes]
    return [part for part in among if any(net.startswith(prefix) for net in _nets(part))]


def _passive(part: dict[str, Any], name: str, scale: float) -> list[str]:
    if name.startswith("D"):
        low, high, middle = _nets(part)
        return [f"{name}A {low} {middle} clamp", f"{name}B {middle} {high} clamp"]
    return [f"{name} {' '.join(_nets(part))} {{{part['value'].removesuffix('R')} * {scale}}}"]


def _network(folder: Path, mismatch: float) -> list[str]:
    # A generic low-leakage diode, not the maker's model.
    lines = ["VDD AVDD 0 2.5", "VSS AVSS 0 -2.5", ".model clamp D(IS=1e-15 N=1.1 CJO=2p)"]
    for part in _parts(folder, "module", _NODES, "ADC_"):
        scale = 1.0
        if "ADC_IN1P" in _nets(part):
            scale += mismatch
        if "ADC_IN1N" in _nets(part):
            scale -= mismatch
        lines += _passive(part, part["ref"], scale)
    return lines


def _run(circuit: list[str], script: list[str]) -> float:
    deck = ["input network", *circuit, ".control", *script, "print answer", "quit", ".endc", ".end"]
    done = subprocess.run(["ngspice", "-b"], input="\n".join(deck), capture_output=True, text=True)
    if not (found := re.search(r"answer = (\S+)", done.stdout)):
        raise RuntimeError(f"ngspice gave no result:\n{done.stdout}{done.stderr}")
    return float(found[1])


def main(folder: Path) -> None:
    """Print the figures of the hardware page."""
    for drive in "pair", "single":
        for hertz in 500, MODULATOR_HZ:
            print(f"{drive} at {hertz:,} Hz: {gain_db(folder, drive, hertz):.2f} dB")
    print(f"common mode at 60 Hz, parts 1 % off: {gain_db(folder, 'common', 60, 0.01):.1f} dB")
    for name, electrode in ELECTRODES.items():
        for off in 0, 0.5:
            found = [
                grid_mains_db(folder, 64, electrode, off=off, buffered=buffered)
                for buffered in (True, False)
            ]
            print(
                f"64 channels against REF at 60 Hz, {name} electrodes {off:.0%} apart: "
                f"{found[0]:.1f} dB, or {found[1]:.1f} dB without the buffer"
            )
    pin, current = fault(folder, 50)
    print(f"50 V on an electrode: {pin:.2f} V at the ADC, {current * 1e3:.2f} mA")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
