import json
import math
import shutil

import pytest

from hardware import input_filter
from myowire.acquire import flash
from tests.hardware.conftest import ROOT

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs Debian's ngspice")

TWO_MODULES_IN_SLOT_1 = """
import sys
from hardware import build
from hardware.circuit.module import module
build.assembled = lambda n, whole=build.assembled: lambda bus: (whole(1)(bus), module(bus, 1))
sys.exit(build.main(build.Path(".")))
"""


def parts(folder, board):
    return json.loads((folder / f"{board}.json").read_text())


def resistors_on(folder, board, net):
    """Ohms from `net` to each of its neighbours."""
    found = {}
    for part in parts(folder, board):
        nets = {name for _, name in part["pins"]}
        if part["ref"].startswith("R") and net in nets:
            unit = next(letter for letter in part["value"] if letter in "RKM")
            ohms = float(part["value"].replace(unit, ".")) * {"R": 1, "K": 1e3, "M": 1e6}[unit]
            found[(nets - {net}).pop()] = ohms
    return found


@pytest.mark.parametrize("board", ["carrier", "module"])
def test_the_netlist_and_the_committed_parts_list_follow_the_circuit(built, board):
    netlist = (built / f"{board}.net").read_text()
    assert all(f'(ref "{part["ref"]}")' in netlist for part in parts(built, board))
    name = f"{board}-parts.csv"
    assert (ROOT / "hardware" / name).read_text() == (built / name).read_text()


def test_a_rule_error_fails_the_build(run_skidl):
    folder, done = run_skidl("-c", TWO_MODULES_IN_SLOT_1)
    assert done.returncode == 1
    assert "Pin conflict" in done.stderr
    assert not (folder / "module.net").exists()


@pytest.mark.parametrize(("board", "leads"), [("carrier", 2), ("module", 16)])
def test_each_electrode_meets_only_a_resistor_that_keeps_a_rail_under_50_microamps(
    built, board, leads
):
    pins = [net for part in parts(built, board) for _, net in part["pins"] if net.startswith("E")]
    assert len(set(pins)) == leads
    for net in set(pins):
        assert pins.count(net) == 2  # the connector and the resistor
        (ohms,) = resistors_on(built, board, net).values()
        assert 2.52 / ohms < 50e-6


def test_the_analogue_supply_is_within_the_ads1299s_range(built):
    high, low = (resistors_on(built, "carrier", f"PUMP_FB{sign}") for sign in "+-")
    avdd = 1.2 * (1 + high["AVDD"] / high["GND"])
    avss = -1.22 * (1 + low["AVSS"] / low["GND"])
    assert 4.75 < avdd - avss < 5.25
    assert abs(avdd + avss) < 0.05


@needs_ngspice
@pytest.mark.parametrize("drive", ["pair", "single"])
def test_the_filter_passes_emg_and_stops_the_modulator_frequency(built, drive):
    assert -0.1 < input_filter.gain_db(built, drive, 500) < 0
    assert input_filter.gain_db(built, drive, input_filter.MODULATOR_HZ) < -30


@needs_ngspice
def test_the_corner_is_where_the_formula_puts_it(built):
    corner = 1 / (2 * math.pi * 2 * 51e3 * (220e-12 + 100e-12 / 2))
    assert input_filter.gain_db(built, "pair", corner) == pytest.approx(-3.01, abs=0.05)


@needs_ngspice
def test_part_tolerances_leave_80_db_of_mains_rejection(built):
    assert -100 < input_filter.gain_db(built, "common", 60, mismatch=0.01) < -80


@needs_ngspice
def test_without_its_buffer_the_reference_would_let_mains_in_as_the_formula_says(built):
    channel = 100 + 20 + 1 / (1 / 220 + 1 / 100)
    reference = 100 + 64 * 20
    expected = 20 * math.log10(2 * math.pi * 60 * 51e3 * (reference - channel) * 1e-12)
    found = input_filter.grid_mains_db(built, 64, input_filter.ELECTRODES["ideal"], buffered=False)
    assert found == pytest.approx(expected, abs=0.2)


@needs_ngspice
@pytest.mark.parametrize("channels", [8, 64])
@pytest.mark.parametrize(("electrode", "most"), [("ideal", -70), ("gelled", -70), ("small", -60)])
def test_a_grid_of_any_size_rejects_mains(built, channels, electrode, most):
    assert input_filter.grid_mains_db(built, channels, input_filter.ELECTRODES[electrode]) < most


def test_the_supplys_unused_flag_is_grounded(built):
    (supply,) = [part for part in parts(built, "carrier") if part["value"].startswith("LM27762")]
    assert dict(supply["pins"])["PGOOD"] == "GND"


@needs_ngspice
@pytest.mark.parametrize("volts", [50, -50])
def test_the_clamps_hold_an_overload(built, volts):
    pin, current = input_filter.fault(built, volts)
    assert 2.5 < abs(pin) < 3.5
    assert abs(current) < 1e-3


def test_the_circuits_pins_are_the_firmwares(built):
    (pico,) = [
        part for part in parts(built, "carrier") if any(pin == "GP2" for pin, _ in part["pins"])
    ]
    wired = {net: int(pin[2:]) for pin, net in pico["pins"] if pin.startswith("GP") and net}
    pins = flash.boards()["pico2w"]
    nets = {"sclk": "SCLK_OUT", "mosi": "DIN", "miso": "DOUT"}
    nets |= {name: name.upper() for name in ("drdy", "start", "reset", "marker", "battery")}
    expected = {net: pins[name] for name, net in nets.items()}
    expected |= {
        f"{name.upper()}{k}": pin for name in ("cs", "aux") for k, pin in enumerate(pins[name], 1)
    }
    assert wired == expected
