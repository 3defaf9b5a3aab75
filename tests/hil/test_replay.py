"""Public recordings through the emulated board, by way of the pytest plugin."""

import edfio
import mne
import numpy as np
import pyedflib
import pytest

import myowire
from myowire.harness import assert_faithful, assert_no_loss

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
FAULTS = ["bytes", "drop:p=0.02", "reorder:p=0.02"]


@pytest.fixture
def source(request, recordings):
    recording = myowire.read(recordings / request.param)
    request.node.add_marker(pytest.mark.myowire(recording))
    return recording


@pytest.mark.myowire(link="tcp", speed="max", faults=FAULTS)
@pytest.mark.parametrize(
    "source",
    ["fatigue/biceps_repeated.h5", "muscles/walking_13.csv", "muscles/gait_16.c3d"],
    indirect=True,
)
def test_metrics_after_the_link_match_the_source(source, board):
    recording = board.read()
    assert (recording.rate, recording.names, recording.n_samples) == (
        source.rate,
        source.names,
        source.n_samples,
    )
    assert_no_loss(recording)
    assert_faithful(recording, source)
    after, before = (myowire.analyse(each, mains="off") for each in (recording, source))
    assert after.fatigue.verdict == before.fatigue.verdict
    assert len(before.methods) >= 4
    for method, field in (
        ("complexity", "sample_entropy"),
        ("bispectral", "nbe"),
        ("network", "adjacency"),
        ("spectral", "mdf"),
    ):
        if method in before.methods:
            np.testing.assert_allclose(
                *(getattr(r.methods[method], field) for r in (after, before)), 1e-3, 1e-4
            )


@pytest.mark.myowire(link="pty", speed="max")
@pytest.mark.parametrize("source", ["grid/vastus_lateralis.mat"], indirect=True)
def test_the_grid_gives_the_published_figures_and_opens_everywhere(source, board, tmp_path):
    path = tmp_path / "grid.bdf"
    assert myowire.record(board, path).lost == 0
    recording = myowire.read(path)
    assert (recording.n_samples, recording.layout.cells) == (66_560, source.layout.cells)
    assert_faithful(recording, source)
    with pyedflib.EdfReader(str(path)) as reader:
        outside = [reader.readSignal(63), edfio.read_bdf(path).signals[63].data]
    outside.append(1e6 * mne.io.read_raw_bdf(path, verbose="error").get_data([63])[0])
    assert (
        np.abs(np.array(outside)[:, :66_560] - source.data[63]).max() <= recording.scales[63].step
    )
    result = myowire.analyse(recording, mains="off")
    assert not result.skipped
    assert result.nmi.total[[0, -1]] == pytest.approx([1223.428, 1425.041], rel=1e-3)
    plateau = [
        getattr(result.bispectral, name)[3:13].mean()
        for name in ("f1", "f2", "nbe", "nbse", "negentropy")
    ]
    assert plateau == pytest.approx([8, 4, 0.55, 0.40, 0.03], rel=0.1)
    assert result.velocity.median == pytest.approx(4, rel=0.1)
    assert result.force.mean == pytest.approx(26, abs=1)
