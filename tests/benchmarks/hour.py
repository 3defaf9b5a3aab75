"""An emulated hour of 64 channels with mixed faults, recorded and compared with its source."""

import tempfile
from pathlib import Path

import numpy as np

import myowire
from myowire import simulate
from myowire.harness import Emulator, assert_faithful
from myowire.model.recording import SampleSource
from tests.benchmarks.common import resident_mb

FAULTS = [
    "bytes",
    "drop:p=0.01",
    "corrupt:p=0.01",
    "repeat:p=0.01",
    "reorder:p=0.01",
    "drift:ppm=300",
]
FAULTS += ["burst:ms=300,at=200,for=300", "delay:ms=80,at=700,for=300", "stall:at=1200,for=3"]
FAULTS += ["unplug:at=1500,for=2", "unplug:at=2000,for=9", "bandwidth:bytes=300000,at=2500,for=30"]


def main(path):
    part = simulate.grid(duration=10.007, rate=2000).data
    memory = {}

    def read(start, stop, channels):
        return part[np.ix_(channels, np.arange(start, stop) % part.shape[1])]

    def watch(health):
        if (minute := health.samples // 120_000) not in memory:
            memory[minute] = resident_mb()

    with Emulator(
        myowire.Recording(part, 2000), link="virtual", faults=FAULTS, loop=True, keep_truth=False
    ) as emulator:
        health = myowire.record(emulator.connect(), path, 3600, progress=watch)
    recording = myowire.read(path)
    assert_faithful(recording, myowire.Recording(SampleSource((64, 7_200_000), read), 2000))
    assert sum(gap.length for gap in recording.gaps) == health.lost
    print(
        f"None of {health.samples:,} wrong; {health.recovered:,} recovered, {health.lost:,} lost."
    )
    print(
        f"Memory, emulator included: {memory[5]:.0f} MB at 5 minutes, "
        f"{memory[59]:.0f} MB at 59, {max(memory.values()):.0f} MB at most."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "hour.bdf"))
