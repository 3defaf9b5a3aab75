import json
import platform
from importlib import metadata

import numpy as np

import myowire
from myowire.metrics import instruction_set


def test_it_gives_the_versions_and_the_instruction_set(cli):
    about = json.loads(cli("about", "--json").out)
    assert about["myowire"] == myowire.__version__
    assert about["python"].endswith(platform.python_version())
    assert about["packages"]["numpy"] == np.__version__
    assert about["instruction_set"] == instruction_set()
    assert "h5py" in about["extras"]["formats"]
    assert "test" not in about["extras"]


def test_it_names_what_is_missing(cli, monkeypatch):
    def version(package):
        if package in ("pylsl", "h5py"):
            raise metadata.PackageNotFoundError(package)
        return "1.2"

    monkeypatch.setattr(metadata, "version", version)
    lines = [" ".join(line.split()) for line in cli("about").out.splitlines()]
    assert "extra lsl not installed" in lines
    assert any("h5py missing" in line and "ezc3d 1.2" in line for line in lines)


def test_it_still_reports_when_the_kernels_fail(cli, monkeypatch):
    monkeypatch.setenv("MYOWIRE_SIMD", "sse9")
    done = cli("about")
    assert done.code == 0
    assert "MYOWIRE_SIMD is 'sse9'" in done.out
