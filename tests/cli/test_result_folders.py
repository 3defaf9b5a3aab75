"""What each command does to a folder that already holds something."""

import numpy as np
import pytest

import myowire
from myowire import Aux, Recording, simulate

RATE = 1000
COMMANDS = {
    "analyse": "analyse a.npz -o out --methods spectral,force",
    "compare": "compare a.npz b.npz -o out",
    "study": "study table.csv -o out --methods spectral",
}


def noise(seed):
    random = np.random.default_rng(seed)
    force = Aux(30 + random.normal(size=4 * RATE), RATE, "N")
    return Recording(random.normal(0, 50, (2, 4 * RATE)), RATE, aux={"Force": force})


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


@pytest.fixture(autouse=True)
def out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    myowire.write(noise(0), "a.npz")
    myowire.write(noise(1), "b.npz")
    table = "file,subject,condition\na.npz,S1,before\nb.npz,S1,after\n"
    (tmp_path / "table.csv").write_text(table, encoding="utf-8")
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.mark.parametrize("flags", ["", "--force"])
@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("force.csv", "analyse force.csv -o . --methods force"),
        ("comparison.csv", "compare comparison.csv b.npz -o ."),
        ("values.csv", "study table.csv -o . --methods force"),
    ],
    ids=["analyse", "compare", "study"],
)
def test_a_recording_with_the_name_of_a_result_is_kept(cli, tmp_path, name, command, flags):
    myowire.write(noise(2), name)
    (tmp_path / "table.csv").write_text(f"file,subject,condition\n{name},S1,a", encoding="utf-8")
    before = contents(tmp_path)
    outcome = cli(*command.split(), *flags.split())
    assert (outcome.code, name in outcome.err, "write over" in outcome.err) == (2, True, True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (COMMANDS["analyse"], "analyse b.npz -o {} --methods complexity --no-report"),
        (COMMANDS["compare"], "compare b.npz a.npz -o {} --no-report"),
        (COMMANDS["study"], "study table.csv -o {} --methods force"),
    ],
    ids=list(COMMANDS),
)
def test_a_rerun_replaces_the_results_whole_and_nothing_else(cli, out, first, second):
    assert cli(*first.split()).code == 0
    own = {"notes.txt": b"mine", "spectral_notes.csv": b"a,b\n1,2\n"}
    for name, content in own.items():
        (out / name).write_bytes(content)
    assert cli(*second.format("out").split()).code == 0
    assert cli(*second.format("fresh").split()).code == 0
    assert contents(out) == contents(out.with_name("fresh")) | own


@pytest.mark.parametrize("command", [*COMMANDS.values(), "demo -o out", "demo --paper nmi -o out"])
def test_someone_elses_report_is_kept(cli, out, command):
    (out / "report.html").write_bytes(b"mine")
    outcome = cli(*command.split())
    assert (outcome.code, "--force" in outcome.err) == (2, True)
    assert contents(out) == {"report.html": b"mine"}


def test_a_demo_replaces_the_results_of_an_earlier_analysis(cli, out, monkeypatch):
    cli(*COMMANDS["analyse"].split())
    assert (out / "force.csv").exists()
    short = simulate.grid("1x1", 3, RATE).replace(aux={})
    monkeypatch.setattr(simulate, "grid", lambda *_: short)
    assert cli("demo", "-o", "out").code == 0
    assert not (out / "force.csv").exists()
    assert b"simulated-trial.bdf" in (out / "report.html").read_bytes()
