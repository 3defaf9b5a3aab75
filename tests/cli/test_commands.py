import csv
import json
import re
import sys
from dataclasses import replace

import numpy as np
import pytest

import myowire
from myowire import Layout, Marker, simulate
from myowire.cli import COMMANDS
from tests.support.tools import MYOWIRE, run, serving, tool

HOSTILE = ["<script>alert(1)</script>", "=1+1", "\x1b[2J[red]", "$\\frac{$ 筋"]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(cli, name):
    outcome = cli(name, "--help")
    shown = " ".join(outcome.out.split())
    assert outcome.code == 0
    assert COMMANDS[name].summary[:-1] in shown
    assert f"myowire {name} {COMMANDS[name].example}" in shown


def test_the_demo(cli, tmp_path):
    outcome = cli("demo", "-o", tmp_path)
    assert outcome.out.startswith("Simulated signal. Signs of fatigue")
    results = json.loads((tmp_path / "results.json").read_text(), parse_constant=pytest.fail)
    shapes = {
        "nmi.per_channel": (10, 64),
        "network.adjacency": (64, 64),
        "complexity.mobility": (6, 64),
    }
    shapes |= {
        "topomap.rms": (9, 64),
        "topomap.hot": (8,),
        "bispectral.f1": (15, 64),
        "spectral.arv": (30, 64),
    }
    assert {
        key: np.shape(results[key.split(".")[0]][key.split(".")[1]]) for key in shapes
    } == shapes
    assert (results["recording"]["lost"], results["skipped"], results["warnings"]) == (0, {}, [])
    page = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<script>")[0]
    assert page.count("<figcaption>") >= 13
    assert not re.search("https?://", page)
    assert "--force" in cli("demo", "-o", tmp_path).err


def test_outside_text_stays_text(cli, tmp_path):
    source = simulate.grid(Layout.regular(2, 2), 6, 1000).replace(
        names=HOSTILE, markers=[Marker(0, HOSTILE[0])]
    )
    path = tmp_path / ("&lt.bdf" if sys.platform == "win32" else "<i>.bdf")
    myowire.write(source, path)
    shown = (
        cli("info", path).out
        + cli("analyze", path, "-o", tmp_path, "--methods", "fatigue,network").out
    )
    assert "\x1b" not in shown
    assert "[red]" in shown
    page = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<script>/**")[0]
    assert not re.search("<script>|<i>", page)
    with (tmp_path / "network_channel.csv").open(encoding="utf-8") as file:
        assert [row["channel"] for row in csv.DictReader(file)][:2] == [HOSTILE[0], "'=1+1"]


def test_simulate_emulate_record_and_convert(cli, tmp_path):
    for name in "ab":
        cli(
            "simulate",
            "-o",
            tmp_path / f"{name}.csv",
            "--layout",
            "2x2",
            "--duration",
            3,
            "--seed",
            5,
        )
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    options = (
        "--link",
        "tcp",
        "--speed",
        "max",
        "--channels",
        "1-3",
        "--layout",
        "3x1",
        "--spacing",
        8,
    )
    with serving(*MYOWIRE, "emulate", tmp_path / "a.csv", *options) as address:
        assert address.startswith("socket://127.0.0.1:")
        assert json.loads(cli("info", address, "--json").out)["channels"] == 3
        assert "6,144 samples, 0 lost" in cli("record", address, "-o", tmp_path / "c.bdf").out
    assert cli("convert", tmp_path / "c.bdf", tmp_path / "d.mat").code == 0
    facts = json.loads(cli("info", tmp_path / "d.mat", "--json").out)
    assert (facts["simulated"], facts["emulated"], facts["grids"][0]["spacing"]) == (True, True, 8)


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("analyse nothing.bdf -o out", 2, "doesn't exist"),
        ("analyse empty.bdf -o out", 2, "is empty"),
        ("analyse a.npz -o out --layout 8x8", 2, "only 2"),
        ("analyse a.npz -o out --methods nope", 2, "no method 'nope'"),
        ("analyse a.npz -o a.npz", 2, "output folder"),
        ("analyse a.npz -o out --settings a.npz", 2, "not valid TOML"),
        ("convert a.npz a.npz", 2, "--force"),
        ("convert a.npz b.xyz", 2, "can't write"),
        ("record ./ttyNone -o b.bdf", 1, "no port"),
        ("record emu: -o empty.bdf", 2, "--force"),
        ("record emu: -o b.csv", 2, "must end with .bdf"),
        ("record emu: -o b.bdf --gain 5", 2, "offers 1, 2, 4"),
        ("record emu: -o b.bdf --duration 0", 2, "above 0"),
        ("record nope://x -o b.bdf", 2, "no address"),
        ("emulate --speed fast", 2, "or max"),
        ("simulate -o b.bdf --duration -1", 2, "Can't simulate"),
        ("flash port --board nope", 2, "pico2w"),
        ("compare a.npz a.npz -o out", 2, "can't be compared: it needs 2.25 s"),
    ],
)
def test_bad_input_gets_one_message(cli, tmp_path, monkeypatch, arguments, code, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.bdf").touch()
    myowire.write(simulate.grid(Layout.regular(2, 1), 1), "a.npz")
    outcome = cli(*arguments.split())
    assert (outcome.code, outcome.out, outcome.err.count("Error:")) == (code, "", 1)
    assert cause in outcome.err
    assert not (tmp_path / "b.bdf").exists()


def test_the_bids_export_passes_the_official_validator(tmp_path):
    myowire.write(simulate.grid(Layout.regular(3, 2), 4, 100, rest=1), tmp_path / "dataset")
    found = json.loads(run(tool("bids-validator-deno"), tmp_path / "dataset", "--format", "json"))
    assert [issue for issue in found["issues"]["issues"] if issue["severity"] == "error"] == []
    assert found["summary"]["dataTypes"] == ["emg"]


def test_info_sums_up_the_impedances_that_a_file_keeps(cli, tmp_path):
    source = simulate.grid("3x1", 1, 1000)
    origin = replace(source.origin, details={"impedance": {"kohm": [12.2, None, 470.0]}})
    myowire.write(source.replace(origin=origin), tmp_path / "a.bdf")
    shown = cli("info", tmp_path / "a.bdf").out
    assert "Impedance: 12 to 470 kOhm, and no value for 1 electrode" in shown
