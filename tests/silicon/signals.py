"""What the emulated converters are fed, in their counts at gain 24."""

import numpy as np

from myowire import simulate

MICROVOLTS_A_COUNT = 4.5e6 / 24 / 2**23


def to_counts(microvolts):
    return np.rint(np.asarray(microvolts) / MICROVOLTS_A_COUNT).astype(np.int32)


def simulated_counts(channels):
    """Two seconds of a simulated muscle under a grid."""
    return to_counts(simulate.grid(duration=2, rate=2000, seed=0).data[:channels])


def random_counts(channels, samples=4000):
    """No two rows are alike, so a row in the wrong place shows."""
    return np.random.default_rng(0).integers(-3000, 3000, (channels, samples), dtype=np.int32)


def assert_right_or_lost(data, counts):
    """Every sample that came is the converters' for its place. Returns the places of the rest."""
    lost = np.isnan(data[0])
    expected = counts[: len(data), np.arange(data.shape[1]) % counts.shape[1]]
    assert np.array_equal(to_counts(data[:, ~lost]), expected[:, ~lost])
    return np.flatnonzero(lost)


def record(board, seconds, *actions):
    """Streams, calling each (time, action) as the samples reach that time. Returns the samples."""
    waiting = list(actions)
    blocks = []
    for block in board.stream(seconds):
        blocks.append(block.data)
        if waiting and block.start + block.length >= waiting[0][0] * board.info.rate:
            waiting.pop(0)[1]()
    assert not waiting
    return np.hstack(blocks)
