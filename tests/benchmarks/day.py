"""An emulated day of eight channels under mixed faults, recorded and compared with its source.

It takes the number of hours as an argument, and needs 110 MB of temporary disk for each.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import myowire
from myowire.emulator import direct
from myowire.harness import Emulator, assert_faithful
from myowire.model.recording import SampleSource
from myowire_device.interfaces import Link
from tests.benchmarks.common import resident_mb

RATE = 1000
CHANNELS = 8
PERIOD = 100_003  # samples; a prime, so that no shift by frames or buffers can pass as right
MOST_GROWTH_MB = 5
ALWAYS = [
    "bytes:p=0.000003",
    "drop:p=0.01",
    "corrupt:p=0.01",
    "repeat:p=0.01",
    "reorder:p=0.01",
    "drift:ppm=100",
]
# One of these comes every five minutes, in turn. The board's buffer holds 4 s.
EPISODES = [
    "unplug:for=2",
    "burst:ms=300,for=100",
    "stall:for=3",
    "unplug:for=9",
    "delay:ms=80,for=100",
    "bandwidth:bytes=15000,for=20",
    "stall:for=12",
    "drop:p=0.5,for=30",
]
EPISODE_SAMPLES = 300 * RATE


def main(path, hours):
    # Frames of 0.2 s in place of 16 ms, so that the day passes in minutes.
    direct.STEP_S = 0.0937
    Link.latency_ms = 150
    part = np.random.default_rng(0).normal(0, 80, (CHANNELS, PERIOD))
    memory = []
    began = time.process_time()

    def read(start, stop, channels):
        return part[np.ix_(channels, np.arange(start, stop) % PERIOD)]

    def watch(health):
        if health.samples > (len(memory) + 0.5) * EPISODE_SAMPLES:
            emulator.inject(EPISODES[len(memory) % len(EPISODES)])
            board.mark(f"episode {len(memory)}")
            marked.append(emulator.truth.lengths[-1])
            memory.append(resident_mb())

    source = myowire.Recording(part, RATE)
    marked = []
    with Emulator(source, link="virtual", faults=ALWAYS, loop=True, keep_truth=False) as emulator:
        board = emulator.connect()
        health = myowire.record(board, path, hours * 3600, progress=watch)
    recording = myowire.read(path)
    total = round(hours * 3600 * RATE)
    assert recording.n_samples == health.samples == total
    assert_faithful(recording, myowire.Recording(SampleSource((CHANNELS, total), read), RATE))
    missing = sum(int(np.isnan(piece).any(axis=0).sum()) for _, piece in recording.pieces())
    assert missing == sum(gap.length for gap in recording.gaps) == health.lost > 0
    markers = [marker.sample for marker in recording.markers if marker.kind == "marker"]
    worst_ms = np.abs(np.subtract(markers, marked)).max() * 1000 / RATE
    early = memory[min(len(EPISODES), len(memory) - 1)]
    print(
        f"None of {total:,} samples wrong; {health.recovered:,} recovered. "
        f"{health.lost:,} reported lost, and {missing:,} missing from the file."
    )
    print(f"All {len(markers)} markers kept, the worst {worst_ms:.0f} ms from its true sample.")
    print(
        f"Memory, emulator included: {early:.1f} MB after each kind of fault had come once, "
        f"{memory[-1]:.1f} MB at the end, {max(memory):.1f} MB at most."
    )
    print(f"{time.process_time() - began:.0f} processor seconds.")
    assert max(memory) - early < MOST_GROWTH_MB, "the memory grew"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "day.bdf"), float(sys.argv[1]) if sys.argv[1:] else 24)
