"""docs/your-board.md, followed as a newcomer would: its tests, run by its workflow's steps."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from tests.support.docs import blocks
from tests.support.golden import ROOT
from tests.support.tools import run


@pytest.fixture
def project(tmp_path):
    (tmp_path / "sketch").mkdir()
    for name in "myowire.c", "myowire.h":
        shutil.copy(ROOT / "csrc/board" / name, tmp_path / "sketch")
    example = ROOT / "examples/arduino/MyowireAnalog/MyowireAnalog.ino"
    shutil.copy(example, tmp_path / "sketch/sketch.ino")
    (tests,) = blocks("your-board.md", "py")
    (tmp_path / "test_firmware.py").write_text(tests, encoding="utf-8")
    return tmp_path


def step(name):
    (workflow,) = blocks("your-board.md", "yaml")
    script = re.search(rf"name: {name}\n +run: \|?(.*\n(?: {{10}}.*\n)*)", workflow)[1]
    return ["bash", "-ec", textwrap.dedent(script)]


def push(project):
    run(*step("Build"), cwd=project)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        step("Test"), cwd=project, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )


def test_the_job_is_green(project):
    job = push(project)
    assert job.returncode == 0, job.stdout
    assert "3 passed" in job.stdout


def test_the_job_names_the_bug_that_the_guide_plants(project):
    sketch = project / "sketch/sketch.ino"
    reading = "analogRead(PINS[k])"
    text = sketch.read_text(encoding="utf-8")
    sketch.write_text(text.replace(reading, f"{reading} & ~15"), encoding="utf-8")
    job = push(project)
    print(job.stdout)
    assert "3 failed" in job.stdout
    assert re.search("bits 0.*3", job.stdout)
