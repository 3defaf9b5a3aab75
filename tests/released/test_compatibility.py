"""What a release promised. Add to these files; never change or remove what is in them.

`files-1.json` holds a simulated recording, its wire capture and its results, packed as text.
`files-2.json` holds a simulated experiment, an agreement, and the settings files of version 0.2.
"""

import base64
import json
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest

import myowire
from myowire.harness import Emulator
from tests.released.surface import broken, pinned, surface

HERE = Path(__file__).parent
as_pinned = pytest.mark.skipif(sys.platform == "win32", reason="`emulate` has no pty by default")


@pytest.fixture
def stored(tmp_path):
    for packed in HERE.glob("files-*.json"):
        for name, lines in json.loads(packed.read_text()).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(zlib.decompress(base64.b64decode("".join(lines))))
    return tmp_path


def within(old, new, path):
    if isinstance(old, dict):
        for key in old.keys() - {"warnings", "skipped", "summary"}:  # the wording may improve
            within(old[key], new[key], f"{path}.{key}")
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            within(*pair, path)
    else:
        assert new == (pytest.approx(old, rel=1e-6) if isinstance(old, float) else old), path


def keys_in(value):
    if isinstance(value, dict):
        return {(key, *rest) for key, part in value.items() for rest in keys_in(part) | {()}}
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()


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
    old = json.loads((stored / "results.json").read_text())
    assert {"nmi", "network", "complexity", "topomap", "bispectral", "spectral", "fatigue"} < set(
        old
    )
    settings = {"nmi": {"window": 200}, "topomap": {"window": 0.5}}
    within(old, myowire.analyse(stored / "trial.bdf", settings=settings).to_json(), "results")


def test_an_experiment_goes_on_in_its_stored_folder(stored):
    folder = stored / "trials"
    before = {path: path.read_bytes() for path in folder.glob("S01/*.bdf")}
    for subject in "S01", "S02":
        options = {"subject": subject, "folder": folder, "fast": True, "channels": 1, "rate": 500}
        entries = myowire.experiment.run(stored / "protocol.toml", "emu:", **options)
        assert [entry.kind for entry in entries] == ["mvc", "hold", "question"]
    assert {path: path.read_bytes() for path in folder.glob("S01/*.bdf")} == before
    assert (folder / "study.csv").read_text().splitlines()[1:] == [
        "S01/S01-02-40.bdf,S01,40 %",
        "S02/S02-02-40.bdf,S02,40 %",
    ]


@pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
def test_a_trial_keeps_its_facts_and_its_results_keep_their_keys(stored):
    old = json.loads((stored / "results-2.json").read_text("utf-8"))
    new = myowire.analyse(stored / "trials/S01/S01-02-40.bdf", ["fatigue", "force"]).to_json()
    assert keys_in(old) <= keys_in(new)
    assert (old["force"]["target"], old["recording"]["details"]["impedance"]["kohm"]) == (40, [10])
    for key in "recording", "force":
        within(old[key], new[key], key)


@pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
def test_an_agreement_keeps_its_keys(stored):
    old = json.loads((stored / "agreement.json").read_text("utf-8"))
    reference = myowire.read(stored / "trial.bdf").select([0])
    new = myowire.agree(reference.crop(250, 2500), reference).to_json()
    assert keys_in(old) <= keys_in(new)
    assert [old["delay"], new["delay"]] == pytest.approx([0.5, 0.5], abs=5e-4)


@pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
def test_the_viewers_choices_still_apply(stored):
    result = myowire.analyse(
        stored / "trial.bdf", ["spectral"], settings=stored / "trial.settings.toml"
    )
    assert result.settings["span"] == [0.5, 4.5]
    assert np.isnan(result.spectral.trial_rms).tolist() == [False, False, True]


@pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
def test_a_packets_description_still_reads_its_board(stored):
    with Emulator(link="virtual", packet=stored / "packet.toml") as emulator:
        recording = emulator.connect().read(1)
    assert (recording.names, recording.rate, recording.unit) == (["Biceps", "Triceps"], 500, "uV")
    assert set(np.unique(recording.data % 1)) == {0, 0.5}
