"""The plugin and scenario files, as another project would use them."""

import shutil
import subprocess
import sys

import pytest

from myowire import InputError
from myowire.harness import Emulator
from tests.support.golden import ROOT
from tests.support.tools import run

PYTEST = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
FAILING = """
import threading

def test_fails_while_streaming(board):
    board.start()
    assert False

def test_nothing_is_left_running():
    assert threading.active_count() == 1
"""


def test_the_example_on_a_bench_board_under_xdist(tmp_path):
    shutil.copytree(ROOT / "examples/ci_project", tmp_path, dirs_exist_ok=True)
    shutil.copy(tmp_path / "test_my_code.py", tmp_path / "test_again.py")
    with Emulator(link="pty") as bench:
        assert "2 passed, 2 skipped" in run(
            *PYTEST, "-n2", "--myowire-device", bench.address, cwd=tmp_path
        )
    assert len(bench.truth.lengths) == 2


def test_it_cleans_up_after_a_failure(tmp_path):
    (tmp_path / "test_it.py").write_text(FAILING)
    done = subprocess.run(PYTEST, cwd=tmp_path, capture_output=True, text=True)
    assert "1 failed, 1 passed" in done.stdout


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("myowire.pytest_plugin", "numpy"),
        ("myowire.cli", "numpy typer rich"),
        ("myowire.cli.record", "matplotlib scipy PySide6"),
        ("myowire.results.trial", "serial bleak matplotlib"),
        ("myowire.live", "PySide6 matplotlib"),
    ],
)
def test_imports_stay_light(module, heavy):
    loaded = run(sys.executable, "-c", f"import sys, {module}; print(*sys.modules)").split()
    assert not set(heavy.split()) & set(loaded)


def test_faults_repeat_with_their_seed():
    def broken(seed):
        with Emulator(link="virtual", faults=["drop:p=0.1", "bytes"], seed=seed) as emulator:
            emulator.connect(channels=8).read(1)
        return emulator.truth.broken

    assert broken(1) == broken(1) != broken(2)


@pytest.mark.parametrize("spec", ["melt", "drop:q=1", "drop:p=2", "hum:uv=x", "flat:channel=65"])
def test_a_bad_fault_is_refused(spec):
    with pytest.raises(InputError):
        Emulator(faults=[spec])


def test_a_folder_of_scenarios(tmp_path, cli):
    shutil.copytree(ROOT / "examples/scenarios", tmp_path, dirs_exist_ok=True)
    (tmp_path / "long.toml").write_text('duration = 8\nfaults = ["unplug:for=6"]')
    (tmp_path / "hum.toml").write_text(
        'faults = ["hum:uv=900"]\nanalysis.mains = "off"\nmetrics."spectral.rms".within = 0.01'
    )
    (tmp_path / "reboot.toml").write_text('duration = 3\nfaults = ["reboot"]\nmost_lost = 3000')
    (tmp_path / "typo.toml").write_text("fault = []")
    outcome = cli("scenarios", tmp_path, "--junit", tmp_path / "j.xml")
    junit = (tmp_path / "j.xml").read_text()
    assert (outcome.code, outcome.err.strip()) == (1, "Error: 3 of 5 failed: hum; long; typo.")
    assert all(
        cause in junit for cause in ("samples are lost", "against within = 0.01", "has 'fault'")
    )
