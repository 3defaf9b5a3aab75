"""Simulates channel 1's input network in ngspice, with the values of the generated circuit.

Usage: python -m hardware.input_filter FOLDER (the one that hardware.build wrote)
"""

import json
import re
import subprocess
import sys
from pathlib import Path

MODULATOR_HZ = 1_024_000  # the ADC's digital filter passes this again, so only we can stop it

_NODES = {"E1P", "E1N", "ADC_IN1P", "ADC_IN1N", "GND", "AVDD", "AVSS"}
_DRIVES = {"pair": (0.5, -0.5), "single": (1.0, 0.0), "common": (1.0, 1.0)}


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


def _network(folder: Path, mismatch: float) -> list[str]:
    # A generic low-leakage diode, not the maker's model.
    lines = ["VDD AVDD 0 2.5", "VSS AVSS 0 -2.5", ".model clamp D(IS=1e-15 N=1.1 CJO=2p)"]
    for part in json.loads((folder / "module.json").read_text(encoding="utf-8")):
        ref, nets = part["ref"], [net for _, net in part["pins"]]
        side = ("ADC_IN1P" in nets) - ("ADC_IN1N" in nets)
        if not (set(nets) <= _NODES and any(net.startswith("ADC_") for net in nets)):
            continue
        if ref.startswith("D"):
            low, high, middle = nets
            lines += [f"{ref}A {low} {middle} clamp", f"{ref}B {middle} {high} clamp"]
        else:
            lines.append(f"{ref} {' '.join(nets)} {{{part['value']} * {1 + side * mismatch}}}")
    return lines


def _run(circuit: list[str], script: list[str]) -> float:
    deck = ["input network", *circuit, ".control", *script, "print answer", "quit", ".endc", ".end"]
    done = subprocess.run(["ngspice", "-b"], input="\n".join(deck), capture_output=True, text=True)
    if not (found := re.search(r"answer = (\S+)", done.stdout)):
        raise RuntimeError(f"ngspice gave no result:\n{done.stdout}{done.stderr}")
    return float(found[1])


def main(folder: Path) -> None:
    for drive in "pair", "single":
        for hertz in 500, MODULATOR_HZ:
            print(f"{drive} at {hertz:,} Hz: {gain_db(folder, drive, hertz):.2f} dB")
    print(f"common mode at 60 Hz, parts 1 % off: {gain_db(folder, 'common', 60, 0.01):.1f} dB")
    pin, current = fault(folder, 50)
    print(f"50 V on an electrode: {pin:.2f} V at the ADC, {current * 1e3:.2f} mA")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
