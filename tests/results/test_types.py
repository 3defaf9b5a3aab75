"""What an editor and mypy see of the results, in a user's script."""

import os
import re
import subprocess
import sys

import pytest

from tests.support.golden import ROOT

START = """
import myowire
from myowire import study

result = myowire.analyse("trial.bdf")
comparison = myowire.compare("before.bdf", "after.bdf")
group = study.run("study.csv", "out")
"""
FLOATS = r"numpy\.ndarray\[.*numpy\.dtype\[numpy\.float64\]\]"
TYPES = {
    "result.nmi.total": FLOATS,
    "result.grids[0].spectral.mdf": FLOATS,
    "result.quality.state": r"list\[str\]",
    "result.fatigue.summary": "str",
    "result.warnings": r"list\[str\]",
    "comparison.names": r"list\[str\]",
    "comparison.network['degree'].change": FLOATS,
    "group.tests[0].p": "float",
    "group.values[0].value": "float",
    "group.failed": r"dict\[str, str\]",
}
TYPOS = "result.nmi.totl", "result.nmii", "comparison.netwrk", "group.tests[0].pp"


def test_mypy_finds_real_types_and_catches_typos(tmp_path):
    pytest.importorskip("mypy")
    lines = [START, *(f"reveal_type({field})" for field in TYPES), *TYPOS]
    (tmp_path / "script.py").write_text("\n".join(lines))
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "script.py"],
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": os.pathsep.join([str(ROOT / "host"), str(ROOT / "device")])},
        capture_output=True,
        text=True,
    )
    revealed = re.findall(r'Revealed type is "(.*)"', done.stdout.replace("builtins.", ""))
    for (field, wanted), found in zip(TYPES.items(), revealed, strict=True):
        assert re.fullmatch(wanted, found), field
    missing = re.findall(r'error: .* has no attribute "(\w+)"', done.stdout)
    assert missing == [typo.rpartition(".")[2] for typo in TYPOS]
    assert done.stdout.count(": error: ") == len(TYPOS)
