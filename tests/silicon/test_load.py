"""The share of the emulated processor that streaming takes."""

import numpy as np
import pytest

import myowire
from tests.silicon.load import measure
from tests.silicon.signals import simulated_counts, to_counts


@pytest.mark.parametrize(
    ("channels", "plain", "compressed"), [(8, 0.13, 0.13), (32, 0.25, 0.25), (64, 0.37, 0.38)]
)
def test_the_load_at_2_khz(power_on, channels, plain, compressed):
    """The limits are a little above the figures in docs/firmware.md."""
    pico = power_on(simulated_counts(channels))
    loads = [measure(pico, compress)[0] for compress in (False, True)]
    print(f"{channels} channels: {loads[0]:.1%} plain, {loads[1]:.1%} compressed")
    assert loads[0] < plain
    assert loads[1] < compressed


@pytest.mark.parametrize("compress", [False, True])
def test_64_channels_keep_up_at_half_the_speed(power_on, compress):
    counts = simulated_counts(64)
    pico = power_on(counts)
    with myowire.connect(pico, compress=compress) as board:
        pico.call("slow", times=2)
        backlogs = []
        for block in board.stream(0.75):
            assert np.array_equal(
                to_counts(block.data), counts[:, block.start :][:, : block.length]
            )
            backlogs.append(pico.state.conversions - block.start)
    print(f"at most {max(backlogs)} samples behind")
    assert max(backlogs) < 200  # 0.1 s
