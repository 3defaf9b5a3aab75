import numpy as np
import pytest

from myowire.harness import assert_faithful, assert_no_loss


def dead_channels(data):  # your code
    return np.flatnonzero(np.nanstd(data, axis=1) < 1).tolist()


@pytest.mark.myowire(link="tcp", faults=["drop:p=0.05", "unplug:at=0.5,for=0.5", "flat:channel=3"])
def test_finds_the_dead_channel_over_a_bad_link(board, emulator):
    recording = board.read(2)
    assert_no_loss(recording)
    assert_faithful(recording, emulator.truth.samples())
    assert dead_channels(recording.data) == [2]


def test_every_channel_is_alive(board):  # on your bench: pytest --myowire-device /dev/ttyACM0
    assert dead_channels(board.read(1).data) == []
