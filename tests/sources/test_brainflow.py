"""BrainFlow's synthetic and playback boards, which need no device and no network."""

import numpy as np
import pytest

import myowire
from myowire.base.errors import InputError, LinkError

brainflow = pytest.importorskip("brainflow")


def test_the_synthetic_board_is_recorded_and_labelled(tmp_path):
    with myowire.connect("brainflow:synthetic") as board:
        myowire.record(board, tmp_path / "a.bdf", 0.4)
    recording = myowire.read(tmp_path / "a.bdf")
    assert (recording.data.shape, recording.rate, recording.unit) == ((16, 100), 250, "uV")
    assert recording.origin.simulated
    assert "Accel1" in recording.aux
    assert (np.nanstd(recording.data, axis=1) > 1).all()


def test_a_played_file_comes_back_whole_with_its_losses(tmp_path):
    table = np.zeros((32, 400))
    table[0] = np.arange(400) % 256
    table[1:17] = np.random.default_rng(0).normal(0, 50, (16, 400)).round(6)
    table[30] = 1.7e9 + np.arange(400) / 250
    played = np.delete(table, np.s_[254:259], axis=1)
    np.savetxt(tmp_path / "a,b.csv", played.T, "%.6f", "\t")
    address = f"brainflow:playback,file={tmp_path / 'a,b.csv'},master_board=synthetic"
    with myowire.connect(address) as board:
        recording = board.read()
    assert (recording.n_samples, recording.gaps) == (400, [(254, 5)])
    assert np.nanmax(np.abs(recording.data - table[1:17])) < 0.012


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("sinthetic", "no board 'sinthetic'. It has .*synthetic"),
        ("synthetic,colour=red", "takes serial_port"),
        ("-1,timeout=soon", "whole number"),
        ("playback,file=a.csv", "needs master_board"),
    ],
)
def test_a_wrong_address_is_refused(spec, cause):
    with pytest.raises(InputError, match=cause):
        myowire.connect(f"brainflow:{spec}")


def test_a_refusal_by_brainflow_is_passed_on(tmp_path):
    with pytest.raises(LinkError, match="INVALID_ARGUMENTS"):
        myowire.connect(f"brainflow:playback,file={tmp_path / 'none.csv'},master_board=-1")
