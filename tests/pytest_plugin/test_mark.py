"""The mark's options, through the installed plugin."""

from pathlib import Path

import pytest

from myowire import InputError
from myowire.harness import assert_faithful
from myowire.harness.source import source_from


@pytest.mark.myowire(link="virtual", faults="drop:count=1", layout="3x2", spacing=8)
def test_one_fault_and_a_layout(board, emulator):
    recording = board.read(0.5)
    assert (recording.n_channels, recording.layout.spacing) == (6, 8)
    assert [hit.fault for hit in emulator.truth.broken] == ["drop"]
    assert_faithful(recording, emulator.truth.samples())


@pytest.mark.myowire(link="virtual", channels="2-4", rate=1000)
def test_channels_and_a_rate(board):
    assert board.read(0.5).data.shape == (3, 500)


def test_one_number_for_the_channels_is_refused_as_ambiguous():
    with pytest.raises(InputError, match='"1-4"'):
        source_from({"channels": 4}, Path())
