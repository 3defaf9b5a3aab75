"""What a release promised. Add to these files; never change or remove what is in them.

`files-1.json` holds a simulated recording, its wire capture and its results, packed as text.
"""

import base64
import json
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest

import myowire
from tests.released.surface import broken, pinned, surface

HERE = Path(__file__).parent
as_pinned = pytest.mark.skipif(sys.platform == "win32", reason="`emulate` has no pty by default")


@pytest.fixture
def stored(tmp_path):
    for name, lines in json.loads((HERE / "files-1.json").read_text()).items():
        (tmp_path / name).write_bytes(zlib.decompress(base64.b64decode("".join(lines))))
    return tmp_path


@as_pinned
def test_all_that_was_pinned_still_holds():
    assert list(broken(pinned(), surface())) == []


@as_pinned
def test_the_whole_surface_is_pinned():
    assert set(surface()) - set(pinned()) == set()


@pytest.mark.parametrize(
    ("now", "holds"),
    [
        ("f(a=0, b=1, new=2, *, c=3, newer=4)", True),
        ("f(a, new=2, b=1, *, c=3)", False),
        ("f(a, b=2, *, c=3)", False),
        ("f(a, b=1, *, c=3, needed)", False),
        ("f(a, b=1)", False),
        ("g(a, b=1, *, c=3)", False),
    ],
)
def test_a_signature_may_only_gain_what_is_optional(now, holds):
    assert (not list(broken(["f(a, b=1, *, c=3)"], [now]))) == holds


@pytest.mark.parametrize("name", ["trial.bdf", "trial.npz"])
def test_a_recording_and_its_capture_open_whole(stored, name):
    recording = myowire.read(stored / name)
    assert (recording.data.shape, recording.rate, recording.gaps) == ((3, 2500), 500, [(1000, 10)])
    assert (recording.names, recording.layout.spacing) == (["a", "µ b", "c"], 8)
    assert [marker.kind for marker in recording.markers] == ["battery", "marker", "fault"]
    assert recording.origin.simulated
    with myowire.connect(f"capture:{stored / 'trial.cap'}") as board:
        assert np.array_equal(board.read().data, recording.data, equal_nan=True)


@pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
def test_results_keep_every_key_and_value(stored):
    def within(old, new, path):
        if isinstance(old, dict):
            for key in old.keys() - {"warnings", "skipped", "summary"}:  # the wording may improve
                within(old[key], new[key], f"{path}.{key}")
        elif isinstance(old, list):
            for pair in zip(old, new, strict=True):
                within(*pair, path)
        else:
            assert new == (pytest.approx(old, rel=1e-6) if isinstance(old, float) else old), path

    old = json.loads((stored / "results.json").read_text())
    assert {"nmi", "network", "complexity", "topomap", "bispectral", "spectral", "fatigue"} < set(
        old
    )
    settings = {"nmi": {"window": 200}, "topomap": {"window": 0.5}}
    within(old, myowire.analyse(stored / "trial.bdf", settings=settings).to_json(), "results")
