"""A long recording is never held whole, and no work is done for nothing."""

import errno
import io
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import myowire
from myowire import MyowireError, Recording, analysis, simulate
from myowire.analysis import quality, rows
from myowire.metrics import store
from myowire.model.recording import SampleSource

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")


def test_the_methods_that_compare_channels_hold_a_few_rows_at_a_time(monkeypatch):
    part = np.random.default_rng(0).normal(size=(48, 40_000))
    source = SampleSource(part.shape, lambda start, stop, rows: part[rows, start:stop], [])
    recording = Recording(source, 1000)
    expected = myowire.analyse(recording, ["nmi", "network"], mains="off").to_json()
    monkeypatch.setattr(analysis, "_MOST_IN_MEMORY", 0)
    monkeypatch.setattr(store, "_MOST_IN_MEMORY", 0)
    monkeypatch.setattr(rows, "_WORKING_BYTES", 4 * part[0].nbytes)
    monkeypatch.setattr(rows, "_READ_AT_ONCE", 9999)
    tracemalloc.start()
    try:
        found = myowire.analyse(recording, ["nmi", "network"], mains="off", jobs=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found.to_json() == expected
    assert peak < part.nbytes / 2  # which the ranks alone would take


def test_a_full_disk_is_named(monkeypatch):
    class Full(io.BytesIO):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(store.tempfile, "TemporaryFile", lambda **_: Full())
    with pytest.raises(MyowireError, match=r"8 MB .* No space left on device.* TMPDIR"):
        store.FileRows((2, 1_000_000), np.int32)[0] = np.zeros(1_000_000)


def test_only_the_span_is_screened(monkeypatch):
    lengths = []
    screen = quality.screen
    monkeypatch.setattr(quality, "screen", lambda x, *a: lengths.append(len(x)) or screen(x, *a))
    myowire.analyse(simulate.grid("2x1", 6, 1000), ["spectral"], span="1:4")
    assert lengths == [3000, 3000]


def test_the_command_imports_none_of_scipys_slow_parts(tmp_path):
    myowire.write(simulate.grid("4x2", 12, 1100), tmp_path / "a.bdf")
    command = [sys.executable, "-X", "importtime", "-m", "myowire", "analyse", "a.bdf", "-o", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}
    assert "myowire.report.trial" in imported
    slow = [f"scipy.{name}." for name in ("signal", "stats", "interpolate", "linalg", "sparse")]
    assert not [name for name in imported if name.startswith(tuple(slow))]
